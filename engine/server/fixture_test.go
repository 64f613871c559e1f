package server_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/engine/server"
	"github.com/tacetdb/tacet/internal/leak"
)

func TestMain(m *testing.M) {
	_ = mysql.SetLogger(&mysql.NopLogger{})
	leak.Main(m)
}

const (
	password = "open sesame"
	// patience is how long a test waits for what should happen at once.
	patience = 30 * time.Second
)

// fixture is a server on a new database, which is checked when the test ends.
type fixture struct {
	testing.TB
	*server.Server
	engine *engine.Engine
	db     *sql.DB
	log    logBuffer
}

type logBuffer struct {
	sync.Mutex
	text strings.Builder
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.text.Write(p)
}

func (l *logBuffer) String() string {
	l.Lock()
	defer l.Unlock()
	return l.text.String()
}

func start(t testing.TB, o server.Options) *fixture {
	t.Helper()
	f := &fixture{TB: t}
	var err error
	// With a fixed batch, the disk is not measured in the background.
	f.engine, err = engine.Open(t.TempDir(), engine.Options{Pool: 16 * engine.MiB, ACE: 16, Sync: "off", Logger: slog.New(slog.NewTextHandler(&f.log, nil))})
	f.must(err)
	o.Listen, o.Password = "127.0.0.1:0", password
	f.Server, err = server.Start(f.engine, o)
	f.must(err)
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		if err := errors.Join(f.Shutdown(ctx), check(f.engine)); err != nil {
			t.Error(err)
		}
		if n := f.engine.Stats().SQL.Sessions; n != 0 {
			t.Errorf("%d sessions are left open", n)
		}
		if f.must(f.engine.Close()); strings.Contains(f.log.String(), "level=ERROR") {
			t.Errorf("the log has errors:\n%s", &f.log)
		}
	})
	f.db = f.open("")
	return f
}

func (f *fixture) must(err error) {
	if f.Helper(); err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) open(parameters string) *sql.DB {
	return f.openAs("root:"+password, "main?"+parameters)
}

func (f *fixture) openAs(login, path string) *sql.DB {
	db, err := sql.Open("mysql", fmt.Sprintf("%s@tcp(%s)/%s", login, f.Addr(), path))
	f.must(err)
	f.Cleanup(func() { f.must(db.Close()) })
	return db
}

func (f *fixture) exec(statements ...string) {
	f.Helper()
	for _, s := range statements {
		if _, err := f.db.Exec(s); err != nil {
			f.Fatalf("%.100s: %v", s, err)
		}
	}
}

// digits makes the table d, of 0 to 9, whose products with itself are as long as a test needs.
func (f *fixture) digits() {
	f.exec("CREATE TABLE d (n INT PRIMARY KEY)", "INSERT INTO d VALUES (0),(1),(2),(3),(4),(5),(6),(7),(8),(9)")
}

// product returns a FROM clause of 10^n rows, whose tables are d0, d1 and so on.
func product(n int) string {
	tables := make([]string, n)
	for i := range tables {
		tables[i] = fmt.Sprint("d d", i)
	}
	return " FROM " + strings.Join(tables, ", ")
}

// rows returns a result with commas between cells and semicolons between rows.
func (f *fixture) rows(db *sql.DB, query string, args ...any) string {
	f.Helper()
	rows, err := db.Query(query, args...)
	f.must(err)
	defer rows.Close()
	return f.readRows(rows)
}

func (f *fixture) readRows(rows *sql.Rows) string {
	f.Helper()
	var all []string
	for rows.Next() {
		names, err := rows.Columns()
		f.must(err)
		cells, targets := make([]string, len(names)), make([]any, len(names))
		for i := range targets {
			targets[i] = new(sql.NullString)
		}
		f.must(rows.Scan(targets...))
		for i, target := range targets {
			if cells[i] = "NULL"; target.(*sql.NullString).Valid {
				cells[i] = target.(*sql.NullString).String
			}
		}
		all = append(all, strings.Join(cells, ","))
	}
	f.must(rows.Err())
	return strings.Join(all, ";")
}

func (f *fixture) metric(name string) float64 {
	for _, m := range f.engine.Metrics() {
		if m.Name == name {
			return m.Value
		}
	}
	f.Fatalf("there is no metric %s", name)
	return 0
}

func (f *fixture) await(name string, want float64) {
	f.Helper()
	for end := time.Now().Add(patience); f.metric(name) != want; time.Sleep(2 * time.Millisecond) {
		if time.Now().After(end) {
			f.Fatalf("%s stays %v, want %v", name, f.metric(name), want)
		}
	}
}

func equal[T comparable](t testing.TB, got, want T) {
	if t.Helper(); got != want {
		t.Errorf("got  %.300s\nwant %.300s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func wantCode(t testing.TB, err error, code uint16) {
	t.Helper()
	if e, ok := errors.AsType[*mysql.MySQLError](err); !ok || e.Number != code {
		t.Errorf("got %v, want error %d", err, code)
	}
}

func check(e *engine.Engine) error {
	_, err := e.Check(context.Background(), engine.CheckOptions{})
	return err
}
