//go:build unix

package main

import (
	"database/sql"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/engine"
)

func TestBackupOfARunningServer(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the command")
	}
	check := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	tacet := func(status int, want string, args ...string) {
		t.Helper()
		var out strings.Builder
		if got := run(t.Context(), args, strings.NewReader(""), &out, &out); got != status || !strings.Contains(out.String(), want) {
			t.Errorf("tacet %s: status %d\n%s", args, got, &out)
		}
	}
	dir, dest := filepath.Join(t.TempDir(), "db"), t.TempDir()
	if _, err := os.Stat("/proc/self/fd"); err == nil {
		dir += strings.Repeat("b", 120) // too long for the address of a socket
	}
	check(os.Chmod(dest, 0o755))
	address, stop := startServe(t, dir, "--wal-dir", t.TempDir(), "--drain", "10ms")
	defer stop()
	password, err := keptPassword(filepath.Join(dir, passwordFile))
	check(err)
	db, err := sql.Open("mysql", "root:"+password+"@tcp("+address+")/main?multiStatements=true")
	check(err)
	defer db.Close()
	_, err = db.Exec("CREATE TABLE t (n INT); INSERT INTO t VALUES (1); BEGIN; INSERT INTO t VALUES (2)")
	check(err)

	tacet(exitFailed, "check a backup", "check", dir)
	tacet(exitDone, "The backup is in", "backup", dir, dest)
	tacet(exitFailed, "not empty", "backup", dir, dest)
	tacet(exitDone, "rows: 1, problems: 0", "check", dest)
	for _, path := range []string{dest, filepath.Join(dest, "tacet.data"), filepath.Join(dir, adminDir)} {
		info, err := os.Stat(path)
		if check(err); info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
	}
	data, err := os.OpenFile(filepath.Join(dest, "tacet.data"), os.O_WRONLY, 0)
	check(err)
	defer data.Close()
	_, err = data.WriteAt([]byte("damage"), 97*8192+100)
	check(err)
	tacet(exitFailed, `"page": 97`, "check", dest, "--json")
}

func TestBackupShowsProgress(t *testing.T) {
	defer func(every time.Duration) { progressEvery = every }(progressEvery)
	progressEvery = 0
	dir := t.TempDir()
	backUp := func(want ...string) {
		t.Helper()
		var stdout, stderr strings.Builder
		status := run(t.Context(), []string{"backup", dir, t.TempDir(), "--pool", "1MiB"}, strings.NewReader(""), &stdout, &stderr)
		for _, text := range want {
			if status != exitDone || stdout.Len() > 0 || !strings.Contains(stderr.String(), text) || strings.Contains(stderr.String(), "\x00") {
				t.Errorf("status %d, output %q, and no %q in %q", status, &stdout, text, &stderr)
			}
		}
	}
	e, err := engine.Open(dir, engine.Options{NoProbe: true, Pool: engine.MiB, CheckpointEvery: engine.MiB})
	if err != nil {
		t.Fatal(err)
	}
	// As a killed server leaves it.
	err = errors.Join(os.Mkdir(filepath.Join(dir, adminDir), 0o755), os.WriteFile(filepath.Join(dir, adminDir, adminSocket), nil, 0o600))
	stop, serveErr := serveBackups(e, dir, slog.New(slog.DiscardHandler))
	if err = errors.Join(err, serveErr); err == nil {
		backUp("pages copied: 0 of ")
		stop()
	}
	if err := errors.Join(err, e.Close()); err != nil {
		t.Fatal(err)
	}
	backUp("pages copied: 128 of ", "bytes of log read: ", "bytes of log copied: ")
}
