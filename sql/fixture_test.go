package sql_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/storage"
)

// stoppedClock makes NOW repeatable.
type stoppedClock struct{ device.Clock }

func (stoppedClock) Now() time.Time { return time.Date(2024, 2, 29, 13, 14, 15, 678901000, time.UTC) }

// fixture is a database in memory, which is checked when the test ends. It embeds its first client.
type fixture struct {
	*client
	fs      *device.MemFS
	workMem int64
	store   *storage.DB
	db      *sql.DB
	clients []*client
}

func newFixture(t testing.TB, workMem int64) *fixture {
	f := &fixture{fs: device.NewMemFS(), workMem: workMem}
	f.open(t)
	t.Cleanup(func() { f.close(t) })
	return f
}

func (f *fixture) open(t testing.TB) {
	var err error
	if f.store, err = storage.Open("db", storage.Options{FS: f.fs, PoolBytes: 64 << 20}); err != nil {
		t.Fatal(err)
	}
	if f.db, err = sql.Open(f.store, sql.Options{WorkMem: f.workMem, FS: f.fs, TempDir: "tmp", Clock: stoppedClock{device.RealClock()}}); err != nil {
		t.Fatal(err)
	}
	f.client = f.connect(t)
}

func (f *fixture) close(t testing.TB) {
	for _, c := range f.clients {
		if err := c.Close(); err != nil {
			t.Error(err)
		}
	}
	f.clients = nil
	if err := errors.Join(f.inspect(), f.db.Close(), f.store.Close()); err != nil {
		t.Error(err)
	}
}

// inspect verifies the idle database's trees, rows and indexes.
func (f *fixture) inspect() error {
	report, err := f.db.Check(context.Background(), sql.CheckOptions{Limit: 10})
	for _, p := range report.Problems {
		err = errors.Join(err, errors.New(p.String()))
	}
	return err
}

func (f *fixture) connect(t testing.TB) *client {
	c := &client{f.db.NewSession(), t}
	f.clients = append(f.clients, c)
	return c
}

// awaitWaits returns once the store has seen n lock waits.
func (f *fixture) awaitWaits(n int64) {
	for deadline := time.Now().Add(time.Minute); f.store.Stats().LockWaits < n; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			f.t.Fatalf("fewer than %d lock waits", n)
		}
	}
}

type client struct {
	*sql.Session
	t testing.TB
}

// start takes the path that shares plans across literals, if there are no arguments.
func (c *client) start(ctx context.Context, text string, args []sql.Value) (*sql.Result, error) {
	if len(args) == 0 {
		return c.Run(ctx, text)
	}
	stmt, err := c.Prepare(text)
	if err != nil {
		return nil, err
	}
	return stmt.Run(ctx, args)
}

// run returns the closed result and its rows, with cells between bars.
func (c *client) run(ctx context.Context, text string, args ...sql.Value) (*sql.Result, []string, error) {
	result, err := c.start(ctx, text, args)
	if err != nil {
		return nil, nil, err
	}
	var rows []string
	for result.Next() {
		cells := make([]string, len(result.Columns()))
		for i := range cells {
			cells[i] = result.Value(i).String()
		}
		rows = append(rows, strings.Join(cells, " | "))
	}
	return result, rows, result.Close()
}

func (c *client) try(text string, args ...sql.Value) ([]string, error) {
	_, rows, err := c.run(c.t.Context(), text, args...)
	return rows, err
}

func (c *client) must(text string, args ...sql.Value) []string {
	c.t.Helper()
	rows, err := c.try(text, args...)
	if err != nil {
		c.t.Fatalf("%.300s: %v", text, err)
	}
	return rows
}

func (c *client) expect(text string, want ...string) {
	c.t.Helper()
	if got := c.must(text); strings.Join(got, "\n") != strings.Join(want, "\n") {
		c.t.Errorf("%.300s\n got %q\nwant %q", text, got, want)
	}
}

// fillNumbers creates numbers(n) with 0 to count-1.
func (c *client) fillNumbers(count int64) {
	c.must("CREATE TABLE numbers (n INT PRIMARY KEY)")
	c.must("INSERT INTO numbers VALUES (0)")
	for have := int64(1); have < count; have *= 2 {
		c.must("INSERT INTO numbers SELECT n + ? FROM numbers WHERE n < ?", sql.Int(have), sql.Int(count-have))
	}
}

// code returns MySQL's number for err, or zero.
func code(err error) int {
	if e, ok := errors.AsType[*sql.Error](err); ok {
		return e.Code
	}
	return 0
}
