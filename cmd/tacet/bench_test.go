package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestRunsAreSavedAndCompared(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the benchmark twice")
	}
	t.Chdir(t.TempDir())
	tacet := func(args string, status int, want string) string {
		t.Helper()
		var stdout, stderr strings.Builder
		got := run(t.Context(), strings.Fields(args), strings.NewReader(""), &stdout, &stderr)
		if got != status || !regexp.MustCompile(want).MatchString(stdout.String()+stderr.String()) {
			t.Fatalf("tacet %s: status %d, want %d and %s\n%s%s", args, got, status, want, &stdout, &stderr)
		}
		return stdout.String()
	}
	// The data fits the pool and no commit waits, so a busy disk cannot leave the window empty.
	const small = "bench tpcc --warehouses 1 --shrink 100 --warmup 0 --clients 2 --configs baseline --duration 500ms --emulate-disk optane --sync off"
	if err := os.WriteFile("b.json", []byte(tacet(small+" --json --policy arc", exitDone, "")), 0o600); err != nil {
		t.Fatal(err)
	}
	if files, _ := os.ReadDir("."); len(files) != 1 {
		t.Errorf("--json wrote %v", files)
	}
	tacet(small, exitDone, `The charts are in tacet-tpcc-\d{8}-\d{6}\.html`)
	pages, _ := filepath.Glob("*.html")
	both := "bench compare " + pages[0] + " b.json"
	tacet(both+" --out c.html", exitDone, `(?s)b.json: tacet `+small+` --policy arc\n.*The setups differ.*, arc\n.*baseline .*\dx.*in c.html`)
	tacet(both+" --json", exitDone, `^{\s+"format": "tacet-page-1",`)
	tacet("bench compare c.html c.json --out none", exitDone, "setups are the same")
	tacet(both+" --out "+pages[0], exitFailed, "one of the two runs")
	tacet("bench compare b.json c.csv", exitFailed, "c.csv is neither")
	tacet("bench compare b.json absent", exitFailed, "absent")
	tacet("bench compare b.json", exitUsage, "two arguments")
	// These end before the load would print its progress.
	tacet("bench tpch --out absent/run.html", exitFailed, "^tacet: cannot write the page")
	tacet("bench tpcc --out b.html", exitFailed, "^tacet: .*b.json exists")
	tacet("bench tpcc --repeat 0", exitUsage, "at least 1")
	tacet("bench tpcc --repeat 2 --configs ace --journal j", exitUsage, "no repeat")
	tacet("bench tpcc --trace t", exitUsage, "a trace records one run")
	tacet("bench tpch --export x --streams 1", exitUsage, "--streams has no effect with --export")
	tacet("bench erp --dsn me@/ --pool 9%", exitUsage, "--pool has no effect with --dsn")
}

func TestCommandLineRepeatsTheRunAndHidesTheDSN(t *testing.T) {
	cmd := tpchCommand()
	if err := cmd.ParseFlags([]string{"--dsn", "me:secret@/", "--refresh=false", "--wal-on-disk", "--dir", "it's $HOME", "--json"}); err != nil {
		t.Fatal(err)
	}
	if got, want := commandLine(cmd), `tpch --dsn "$DSN" --refresh=false --wal-on-disk --dir 'it'\''s $HOME'`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
