// Package outside finds and starts the programs that tests compare Tacet with or connect to it.
//
// A test skips if its program is missing, unless CI is true: .ci/run installs them all.
package outside

import (
	"database/sql"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
	"time"

	_ "github.com/go-sql-driver/mysql" // registers the driver
)

// Missing ends a test that lacks something which .ci/run installs.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed", what)
	}
	t.Skipf("%s is not installed", what)
}

// Program returns the absolute path of the first of some names or paths that can be run.
func Program(t testing.TB, candidates ...string) string {
	t.Helper()
	for _, candidate := range candidates {
		if found, err := exec.LookPath(candidate); err == nil {
			if found, err = filepath.Abs(found); err == nil {
				return found
			}
		}
	}
	Missing(t, strings.Join(candidates, " or "))
	return ""
}

// MariaDB is a private server. Anyone who can reach its Unix socket may do anything.
type MariaDB struct {
	Socket string
	DB     *sql.DB
}

// StartMariaDB runs an empty server, with Tacet's default collation and any further options, until the test ends.
func StartMariaDB(t testing.TB, options ...string) *MariaDB {
	t.Helper()
	program := Program(t, "mariadbd", "/usr/sbin/mariadbd")
	self, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "mariadb") // a test's own directory may be too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	m := &MariaDB{Socket: filepath.Join(dir, "socket")}
	// Without grant tables it needs no installation.
	cmd := exec.CommandContext(t.Context(), program, append([]string{
		"--no-defaults", "--user=" + self.Username, "--datadir=" + dir, "--socket=" + m.Socket,
		"--skip-networking", "--skip-grant-tables", "--innodb-flush-log-at-trx-commit=0", "--innodb-log-file-size=8M",
		"--innodb-file-per-table=0", "--innodb-stats-persistent=0", "--character-set-server=utf8mb4", "--collation-server=utf8mb4_bin",
	}, options...)...)
	var log strings.Builder
	cmd.Stderr = &log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = cmd.Wait() // the end of the test kills it
	}()
	t.Cleanup(func() { <-ended })
	if m.DB, err = sql.Open("mysql", "root@unix("+m.Socket+")/?collation=utf8mb4_bin"); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = m.DB.Close() })
	for deadline := time.After(time.Minute); m.DB.Ping() != nil; {
		select {
		case <-ended:
			t.Fatalf("MariaDB ended:\n%s", &log)
		case <-deadline:
			t.Fatalf("MariaDB did not start: %v", m.DB.Ping())
		case <-time.After(50 * time.Millisecond):
		}
	}
	return m
}
