//go:build unix

package main

import (
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"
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
