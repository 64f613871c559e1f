// Package promise holds Tacet to the records in api/, which have a line for each thing that users
// may rely on. A record only grows.
package promise

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var record = flag.Bool("record", false, "add what is new to the records in api/")

// Check fails the test unless the file has exactly these lines. With -record it adds
// those that the file lacks, provided that all of the file's still hold.
func Check(t testing.TB, file string, lines []string) {
	t.Helper()
	if err := check(file, lines, *record); err != nil {
		t.Error(err)
	}
}

func check(file string, lines []string, add bool) error {
	text, err := os.ReadFile(file)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	recorded := strings.FieldsFunc(string(text), func(c rune) bool { return c == '\n' || c == '\r' })
	lines = slices.Compact(slices.Sorted(slices.Values(lines)))
	switch broken, added := lacking("- ", recorded, lines), lacking("+ ", lines, recorded); {
	case broken != "":
		return fmt.Errorf("an incompatible change: the lines with a minus are promised in %s\n%s%s", file, broken, added)
	case added == "":
		return nil
	case add:
		return errors.Join(os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, []byte(strings.Join(lines, "\n")+"\n"), 0o644))
	default:
		return fmt.Errorf("%s lacks these; to promise them for good, run: go test . ./cmd/tacet -run TestPromised -record\n%s", file, added)
	}
}

// lacking lists the lines that others does not have, each after a mark.
func lacking(mark string, lines, others []string) string {
	var list strings.Builder
	for _, line := range lines {
		if !slices.Contains(others, line) {
			list.WriteString(mark + line + "\n")
		}
	}
	return list.String()
}
