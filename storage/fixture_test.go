package storage

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
)

var ctx = context.Background()

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func smallOptions(fs device.FS) Options {
	return Options{FS: fs, PoolBytes: 1 << 20, Tuning: buffer.Tuning{Concurrency: 8}, CheckpointBytes: 1 << 20}
}

// check returns the first fault that Check finds.
func (db *DB) check() error {
	_, err := db.Check(ctx, CheckOptions{})
	return err
}

// fixture is a database with one tree. It is checked at the end of the test.
type fixture struct {
	testing.TB
	db   *DB
	tree *Tree
}

func newFixture(t testing.TB, o Options) *fixture {
	f := &fixture{TB: t}
	f.open(o)
	t.Cleanup(func() { f.ok(errors.Join(f.db.check(), f.db.Close())) })
	return f
}

// seeded returns a fixture that holds the rows, written as "key=value".
func seeded(t testing.TB, rows ...string) *fixture {
	f := newFixture(t, smallOptions(device.NewMemFS()))
	f.commit(func(tx *Tx) {
		for _, row := range rows {
			key, value, _ := strings.Cut(row, "=")
			f.ok(tx.Insert(ctx, f.tree, []byte(key), []byte(value)))
		}
	})
	return f
}

func (f *fixture) open(o Options) {
	var err error
	f.db, err = Open("db", o)
	f.ok(err)
	f.tree, err = f.db.Tree(CatalogTree)
	f.ok(err)
}

func (f *fixture) ok(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) is(err, want error) {
	f.Helper()
	if !errors.Is(err, want) {
		f.Errorf("got error %v, want %v", err, want)
	}
}

func (f *fixture) begin() *Tx { return f.db.Begin(RepeatableRead) }

func (f *fixture) commit(work func(*Tx)) {
	tx := f.begin()
	work(tx)
	f.ok(tx.Commit())
}

func (f *fixture) insert(tx *Tx, key, value string) error {
	return tx.Insert(ctx, f.tree, []byte(key), []byte(value))
}

func (f *fixture) update(tx *Tx, key, value string) error {
	return tx.Update(ctx, f.tree, []byte(key), []byte(value))
}

func (f *fixture) delete(tx *Tx, key string) error { return tx.Delete(ctx, f.tree, []byte(key)) }

// lock returns the locked row's value, or an error's text.
func (f *fixture) lock(tx *Tx, key string, mode LockMode) string {
	value, found, err := tx.Lock(ctx, f.tree, []byte(key), mode)
	if err == nil && !found {
		err = ErrNotFound
	}
	if err != nil {
		return err.Error()
	}
	return string(value)
}

// blocked starts work, and returns once that waits for a lock.
func (f *fixture) blocked(work func() string) <-chan string {
	waits, result := f.db.lockWaits.Load(), make(chan string, 1)
	go func() { result <- work() }()
	for f.db.lockWaits.Load() == waits {
		if runtime.Gosched(); len(result) > 0 {
			f.Fatalf("got %q without waiting", <-result)
		}
	}
	return result
}

func (f *fixture) equal(got, want string) {
	f.Helper()
	if got != want {
		f.Errorf("got %.100q, want %.100q", got, want)
	}
}

// shows closes a view, after checking its rows by scan and by key.
func (f *fixture) shows(v *View, rows ...string) {
	f.Helper()
	defer v.Close()
	got, err := contents(v, f.tree, nil, nil)
	f.ok(err)
	want, c := map[string]string{}, v.Cursor(f.tree)
	defer c.Close()
	for _, row := range rows {
		key, value, _ := strings.Cut(row, "=")
		want[key] = value
		stored, _, err := c.Get([]byte(key))
		f.ok(err)
		f.equal(string(stored), value)
	}
	if !maps.Equal(got, want) {
		f.Errorf("got %.200s, want %.200s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

// holds checks the committed rows.
func (f *fixture) holds(rows ...string) {
	f.Helper()
	f.commit(func(tx *Tx) { f.shows(tx.Snapshot(), rows...) })
}

func contents(v *View, t *Tree, lo, hi []byte) (map[string]string, error) {
	c := v.Cursor(t)
	defer c.Close()
	rows := map[string]string{}
	var b Batch
	c.Scan(lo, hi)
	for more := true; more; {
		b.Reset()
		more = c.Read(&b, 1+len(rows)%200)
		for i := range b.Len() {
			key, value := b.Row(i)
			rows[string(key)] = string(value)
		}
	}
	return rows, c.Err()
}
