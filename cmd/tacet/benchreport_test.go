package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBenchReport(t *testing.T) {
	dir := t.TempDir()
	report := func(args string, status int, wantOut, wantErr string) string {
		t.Helper()
		words := strings.Fields("bench report " + args)
		for i := range words {
			words[i] = strings.Replace(words[i], "DIR", dir, 1)
		}
		var stdout, stderr strings.Builder
		got := run(t.Context(), words, nil, &stdout, &stderr)
		if got != status || !strings.Contains(stdout.String(), wantOut) || !strings.Contains(stderr.String(), wantErr) {
			t.Errorf("%s: status %d\n%s\n%s", args, got, &stdout, &stderr)
		}
		return stdout.String()
	}
	report("--list", exitDone, "fd-estimator", "")
	report("ace --list --json", exitDone, "\"ace-reads\",\n      \"paper\": \"ace\"", "")
	report("ace-pol", exitUsage, "", "ace-pool")
	if err := os.WriteFile(filepath.Join(dir, "file"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	report("-o DIR/file/r.html", exitFailed, "", "file") // at once, or this would be the full run
	report("-o DIR/r.html --dir DIR/file", exitFailed, "", "file")
	if testing.Short() {
		return
	}
	printed := report("ace-pool --quick --json -o DIR/r.html --dir DIR", exitDone, `"reproduced"`, "1 of 1, ace-pool")
	if !json.Valid([]byte(printed)) {
		t.Errorf("printed %.200s", printed)
	}
	if files, err := os.ReadDir(dir); err != nil || len(files) != 4 {
		t.Errorf("the directory should gain the three files alone: %v, %v", files, err)
	}
}
