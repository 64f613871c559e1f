package promise

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestARecordOnlyGrows(t *testing.T) {
	file := filepath.Join(t.TempDir(), "api", "record")
	for _, step := range []struct {
		lines               string
		add                 bool
		wantError, wantFile string
	}{
		{"c a", false, "-record\n+ a\n+ c\n", ""},
		{"c a", true, "", "a\nc\n"},
		{"a c", false, "", "a\nc\n"},
		{"a b c", false, "-record\n+ b\n", "a\nc\n"},
		{"a", false, "\n- c\n", "a\nc\n"},
		{"a", true, "\n- c\n", "a\nc\n"},
		{"a b c2", true, "\n- c\n+ b\n+ c2\n", "a\nc\n"},
		{"a b c", true, "", "a\nb\nc\n"},
	} {
		err := check(file, strings.Fields(step.lines), step.add)
		text, _ := os.ReadFile(file) // absent at first
		if (err == nil) != (step.wantError == "") || err != nil && !strings.HasSuffix(err.Error(), step.wantError) || string(text) != step.wantFile {
			t.Errorf("%+v: the record is %q after: %v", step, text, err)
		}
	}
}
