package tacet_test

import (
	"bufio"
	"cmp"
	"database/sql"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
)

func must(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

const clients = 8

func build(t *testing.T) string {
	binary := filepath.Join(t.TempDir(), "tacet.exe")
	if out, err := exec.Command("go", "build", "-o", binary, "./cmd/tacet").CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	return binary
}

// served is a running server.
type served struct {
	t       *testing.T
	db      *sql.DB
	startup time.Duration // with recovery
	kill    func()
	killed  chan struct{}
}

func serveWith(t *testing.T, binary, dir string, flags ...string) *served {
	cmd := exec.Command(binary, append([]string{"serve", dir, "--listen=127.0.0.1:0", "--log-format=json"}, flags...)...)
	cmd.Env = append(os.Environ(), "TACET_PASSWORD=secret")
	log, err := cmd.StderrPipe()
	began := time.Now()
	must(t, cmp.Or(err, cmd.Start()))
	s := &served{t: t, killed: make(chan struct{})}
	s.kill = sync.OnceFunc(func() {
		close(s.killed)
		_, _ = cmd.Process.Kill(), cmd.Wait() // which reports the signal
	})
	t.Cleanup(s.kill)
	var entry struct{ Address string }
	for lines := bufio.NewReader(log); entry.Address == ""; {
		line, err := lines.ReadBytes('\n')
		if err := cmp.Or(err, json.Unmarshal(line, &entry)); err != nil {
			t.Fatalf("%v: %s", err, line)
		}
	}
	s.startup = time.Since(began)
	go func() { _, _ = io.Copy(io.Discard, log) }()
	config, err := mysql.ParseDSN("root:secret@tcp(" + entry.Address + ")/main")
	must(t, err)
	config.Logger = &mysql.NopLogger{} // a kill breaks every connection
	connector, err := mysql.NewConnector(config)
	must(t, err)
	s.db = sql.OpenDB(connector)
	s.db.SetMaxIdleConns(clients + 1)
	t.Cleanup(func() { _ = s.db.Close() }) // the server is gone
	return s
}

type counters struct{ hits, misses float64 }

func (s *served) counters() (c counters) {
	for name, value := range map[string]*float64{"Ssd_hits": &c.hits, "Ssd_misses": &c.misses} {
		must(s.t, s.db.QueryRow("SHOW GLOBAL STATUS LIKE '"+name+"'").Scan(new(string), value))
	}
	return c
}
