package main

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	_ "github.com/go-sql-driver/mysql"
)

// installed is where .ci/run puts the clients that are not the system's.
const installed = "../../bin"

// clientPassword has characters that a client or a server might mistake for syntax.
const clientPassword = "s3cret 'é\\"

var (
	buildDir  string
	buildOnce = sync.OnceValues(func() ([]byte, error) { return exec.Command("go", "build", "-o", buildDir, ".").CombinedOutput() })
)

func TestMain(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "tacet"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(buildDir) }()
	m.Run()
}

// builtTacet returns the path of the command, which it builds once for all tests.
func builtTacet(t *testing.T) string {
	t.Helper()
	if out, err := buildOnce(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	return filepath.Join(buildDir, "tacet")
}

// An endpoint is a server that a test has started.
type endpoint struct {
	t     *testing.T
	port  string   // on 127.0.0.1, if it is Tacet
	login []string // options for MariaDB's clients
	db    *sql.DB
}

// serverLog keeps what a server logs, and announces the first port in it.
type serverLog struct {
	text      bytes.Buffer
	port      chan string
	announced bool
}

var loggedPort = regexp.MustCompile(`127\.0\.0\.1:([1-9]\d*)\D`)

func (l *serverLog) Write(p []byte) (int, error) {
	if l.text.Write(p); !l.announced {
		if match := loggedPort.FindStringSubmatch(l.text.String()); match != nil {
			l.announced = true
			l.port <- match[1]
		}
	}
	return len(p), nil
}

// serveClients runs tacet serve on a new directory until the test ends, when it must stop cleanly.
func serveClients(t *testing.T) *endpoint {
	t.Helper()
	if testing.Short() {
		t.Skip("it runs a real client")
	}
	cmd := exec.Command(builtTacet(t), "serve", filepath.Join(t.TempDir(), "db"), "--listen", "127.0.0.1:0")
	log := &serverLog{port: make(chan string, 1)}
	cmd.Env, cmd.Stderr = append(os.Environ(), "TACET_PASSWORD="+clientPassword), log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = cmd.Wait() // ProcessState has the outcome
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() }).Stop()
		if <-ended; !cmd.ProcessState.Success() || strings.Contains(log.text.String(), "panic") {
			t.Errorf("the server ended with %v:\n%s", cmd.ProcessState, &log.text)
		}
	})
	e := &endpoint{t: t}
	select {
	case e.port = <-log.port:
	case <-ended:
		t.FailNow()
	case <-time.After(time.Minute):
		t.Fatal("the server logged no address")
	}
	e.login = []string{"--no-defaults", "--host=127.0.0.1", "--port=" + e.port, "--user=root", "--password=" + clientPassword}
	var err error
	if e.db, err = sql.Open("mysql", e.dsn("main")); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = e.db.Close() })
	return e
}

func (e *endpoint) dsn(database string) string {
	return fmt.Sprintf("root:%s@tcp(127.0.0.1:%s)/%s", clientPassword, e.port, database)
}

// in returns the endpoint for use in a subtest.
func (e endpoint) in(t *testing.T) *endpoint {
	e.t = t
	return &e
}

// rows runs a statement, and returns each row with | between its cells. NULL is \N.
func (e *endpoint) rows(query string) (all []string) {
	e.t.Helper()
	check := func(err error) {
		if e.t.Helper(); err != nil {
			e.t.Fatalf("%s: %v", query, err)
		}
	}
	rows, err := e.db.QueryContext(e.t.Context(), query)
	check(err)
	defer rows.Close()
	for rows.Next() {
		names, err := rows.Columns()
		check(err)
		cells, targets, texts := make([]sql.NullString, len(names)), make([]any, len(names)), make([]string, len(names))
		for i := range cells {
			targets[i] = &cells[i]
		}
		check(rows.Scan(targets...))
		for i, cell := range cells {
			if texts[i] = cell.String; !cell.Valid {
				texts[i] = `\N`
			}
		}
		all = append(all, strings.Join(texts, "|"))
	}
	check(rows.Err())
	return all
}

// expect compares the rows of a query, with a semicolon between them.
func (e *endpoint) expect(query, want string) {
	e.t.Helper()
	if got := strings.Join(e.rows(query), ";"); got != want {
		e.t.Errorf("%s\n got %q\nwant %q", query, got, want)
	}
}

// A client is one run of an outside program.
type client struct {
	program   string
	args, env []string
	stdin     string
}

func (c client) try(t *testing.T) (stdout, stderr string, err error) {
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	defer cancel()
	var out, problems strings.Builder
	cmd := exec.CommandContext(ctx, c.program, c.args...)
	cmd.Env = append(append(os.Environ(), "LC_ALL=C.UTF-8"), c.env...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(c.stdin), &out, &problems
	err = cmd.Run()
	return out.String(), problems.String(), err
}

// run returns the output of a client, which must neither fail nor complain.
func (c client) run(t *testing.T) string {
	t.Helper()
	stdout, stderr, err := c.try(t)
	if err != nil || stderr != "" {
		t.Fatalf("%s %q: %v\n%s\n%s", c.program, c.args, err, stdout[max(len(stdout)-2000, 0):], stderr)
	}
	return stdout
}

func clientFile(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", "clients", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
