package trace

import (
	"errors"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
)

func TestANewerTraceIsRefusedByName(t *testing.T) {
	if _, err := Read(strings.NewReader("# Tacet trace, format 1\nr 1\n"), "old"); err != nil {
		t.Error(err)
	}
	_, err := Read(strings.NewReader("# Tacet trace, format 2\nr 1\n"), "new")
	if !errors.Is(err, device.ErrNewerFormat) || !strings.Contains(err.Error(), "format 2, and this Tacet reads format 1") {
		t.Errorf("got error %v", err)
	}
}
