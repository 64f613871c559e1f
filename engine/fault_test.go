package engine_test

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage"
)

var faultStride = flag.Int("faults.every", 0, "fail every nth I/O of the workload in turn; 1 is all, and 0 a few")

// shelf is the model of table shelf(id, tag, body), in which tag is id times the body's length.
type shelf map[int]string

func shelfBody(id, length int) string {
	return strings.Repeat(fmt.Sprintf("%07d.", id), length/8+1)[:length]
}

// shelfEdit is a statement, and what it does to the model.
type shelfEdit struct {
	query string
	apply func(shelf)
}

func stock(from, to, length int) shelfEdit {
	rows, values := shelf{}, []string{}
	for id := from; id < to; id++ {
		rows[id] = shelfBody(id, length)
		values = append(values, fmt.Sprintf("(%d,%d,'%s')", id, id*length, rows[id]))
	}
	return shelfEdit{"INSERT INTO shelf VALUES " + strings.Join(values, ","), func(s shelf) { maps.Copy(s, rows) }}
}

func relabel(every, length int) shelfEdit {
	body := shelfBody(every, length)
	return shelfEdit{fmt.Sprintf("UPDATE shelf SET body = '%s', tag = id * %d WHERE id %% %d = 0", body, length, every), func(s shelf) {
		for id := range s {
			if id%every == 0 {
				s[id] = body
			}
		}
	}}
}

func unstock(from, to int) shelfEdit {
	return shelfEdit{fmt.Sprintf("DELETE FROM shelf WHERE id >= %d AND id < %d", from, to), func(s shelf) {
		maps.DeleteFunc(s, func(id int, _ string) bool { return id >= from && id < to })
	}}
}

var errWrongAnswer = errors.New("wrong answer")

// readShelf reads the table through a sort that spills, and again through its index. It
// returns the rows that arrived before any failure as well.
func readShelf(db *sql.DB) (shelf, error) {
	rows, err := db.Query("SELECT id, tag, body FROM shelf ORDER BY body")
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	got, sum := shelf{}, 0
	for rows.Next() {
		var id, tag int
		var body string
		if err := rows.Scan(&id, &tag, &body); err != nil {
			return got, err
		}
		if _, twice := got[id]; twice || tag != id*len(body) {
			return got, fmt.Errorf("%w: row %d", errWrongAnswer, id)
		}
		got[id], sum = body, sum+tag
	}
	if err := rows.Err(); err != nil {
		return got, err
	}
	var indexed int
	err = db.QueryRow("SELECT COALESCE(SUM(tag), 0) FROM shelf FORCE INDEX (by_tag) WHERE tag >= 0").Scan(&indexed)
	if err == nil && indexed != sum {
		err = fmt.Errorf("%w: the index sums to %d, the rows to %d", errWrongAnswer, indexed, sum)
	}
	return got, err
}

// agrees reports whether a read, complete or failed, has returned nothing but the truth.
func (s shelf) agrees(got shelf, err error) bool {
	for id, body := range got {
		if s[id] != body {
			return false
		}
	}
	return !errors.Is(err, errWrongAnswer) && (err != nil || len(got) == len(s))
}

func shelfOptions(fs device.FS, tierMode string) engine.Options {
	o := engine.Options{
		FS: fs, Pool: engine.MiB, ACE: 8, CheckpointEvery: engine.MiB, WorkMem: engine.MiB,
		Logger: slog.New(slog.DiscardHandler),
	}
	if tierMode != "" {
		o.SSD, o.SSDSize, o.SSDMode = "/tier", 4*engine.MiB, tierMode
	}
	return o
}

// shelfDB is an open database and the model of its table.
type shelfDB struct {
	*testing.T
	engine *engine.Engine
	db     *sql.DB
	model  shelf
}

func openShelf(t *testing.T, o engine.Options, model shelf) (*shelfDB, error) {
	e, err := engine.Open("/db", o)
	if err != nil {
		return nil, err
	}
	return &shelfDB{t, e, e.DB(), maps.Clone(model)}, nil
}

// newShelf makes a table that is larger than the pool.
func newShelf(t *testing.T, o engine.Options) *shelfDB {
	s := must(openShelf(t, o, shelf{}))
	must(s.db.Exec("CREATE TABLE shelf (id INT PRIMARY KEY AUTO_INCREMENT, tag BIGINT, body MEDIUMTEXT, KEY by_tag (tag))"))
	s.ok(s.edit(stock(1, 500, 2500)))
	s.ok(s.edit(stock(500, 503, 20000)))
	return s
}

func (s *shelfDB) ok(err error) {
	if s.Helper(); err != nil {
		s.Fatal(err)
	}
}

func (s *shelfDB) edit(e shelfEdit) error {
	_, err := s.db.Exec(e.query)
	if err == nil {
		e.apply(s.model)
	}
	return err
}

func (s *shelfDB) verify() {
	s.Helper()
	if got, err := readShelf(s.db); err != nil || !s.model.agrees(got, nil) {
		s.Fatalf("read %d rows that differ from the model's %d, or failed: %v", len(got), len(s.model), err)
	}
}

func (s *shelfDB) close() error { return errors.Join(s.db.Close(), s.engine.Close()) }

// faultStep is one statement under autocommit, or else a transaction.
type faultStep struct {
	edits []shelfEdit
	end   string
}

var faultWorkload = sync.OnceValue(func() []faultStep {
	ddl := func(query string) faultStep { return faultStep{edits: []shelfEdit{{query, func(shelf) {}}}} }
	return []faultStep{
		{edits: []shelfEdit{stock(600, 640, 2000)}},
		{[]shelfEdit{relabel(9, 3000), unstock(100, 140), stock(2000, 2002, 30000)}, "COMMIT"},
		{[]shelfEdit{unstock(200, 230), relabel(50, 9000)}, "ROLLBACK"},
		ddl("CREATE INDEX extra ON shelf (tag, id)"),
		{edits: []shelfEdit{unstock(480, 502)}},
		ddl("DROP INDEX extra ON shelf"),
		{edits: []shelfEdit{stock(3000, 3001, 10)}},
	}
})

// attempt runs a step. If its commit is reported as unknown, it returns the other state that may be durable.
func (s *shelfDB) attempt(step faultStep) (maybe shelf, err error) {
	ctx := context.Background()
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	next := maps.Clone(s.model)
	if step.end != "" {
		must(conn.ExecContext(ctx, "BEGIN"))
	}
	for _, e := range step.edits {
		if _, err = conn.ExecContext(ctx, e.query); err == nil || step.end == "" {
			e.apply(next)
		} else if errors.Is(err, storage.ErrStopped) {
			step.end = "ROLLBACK"
		} // and any other failure has undone only its statement
	}
	if step.end != "" {
		_, err = conn.ExecContext(ctx, step.end)
	}
	switch {
	case step.end == "ROLLBACK":
	case err == nil:
		s.model = next
	case errors.Is(err, storage.ErrCommitUnknown):
		return next, err
	}
	return nil, err
}

type faultKind struct {
	name string
	ops  []device.Op
	err  error
}

var faultKinds = []faultKind{
	{"read", []device.Op{device.OpRead, device.OpOpen, device.OpStat, device.OpList, device.OpLock}, syscall.EIO},
	{"write", []device.Op{device.OpWrite, device.OpResize, device.OpRename, device.OpRemove}, syscall.EIO},
	{"full", []device.Op{device.OpWrite, device.OpResize, device.OpRename, device.OpMkdir}, syscall.ENOSPC},
	{"sync", []device.Op{device.OpSync, device.OpSyncDir}, syscall.EIO},
}

// oneFault fails the nth call of its kind.
type oneFault struct {
	faultKind
	n int

	mu       sync.Mutex
	calls    int
	op       device.Op
	path     string // where it struck
	resynced bool   // the file was synced again, as if that could make up for the failure
}

func (f *oneFault) ask(op device.Op, path string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.resynced = f.resynced || f.op == device.OpSync && op == f.op && path == f.path && strings.HasPrefix(path, "/db/") && !strings.HasSuffix(path, ".new")
	if !slices.Contains(f.ops, op) {
		return nil
	}
	if f.calls++; f.calls != f.n {
		return nil
	}
	f.op, f.path = op, path
	return f.err
}

// runFaulted recovers a database, works on it and closes it. It returns the states that may be durable.
func runFaulted(t *testing.T, o engine.Options, model shelf, cause error) []shelf {
	expect := func(err error) {
		// An index may be missing, because its creation failed.
		if t.Helper(); err != nil && !errors.Is(err, cause) && !errors.Is(err, &engine.Error{Code: 1091}) {
			t.Errorf("a failure that does not name its cause: %v", err)
		}
	}
	s, err := openShelf(t, o, model)
	if expect(err); err != nil {
		return []shelf{model}
	}
	var states []shelf
	for i, step := range faultWorkload() {
		maybe, err := s.attempt(step)
		if expect(err); maybe != nil {
			states = append(states, maybe)
		}
		if i == 3 {
			expect(s.engine.Checkpoint())
		}
	}
	got, err := readShelf(s.db)
	if expect(err); !s.model.agrees(got, err) {
		t.Errorf("a wrong answer of %d rows, with error %v", len(got), err)
	}
	expect(s.close())
	return append(states, s.model)
}

func TestEachIOFailsInTurn(t *testing.T) {
	if testing.Short() {
		t.Skip("opens a hundred databases")
	}
	modes := append([]string{""}, ssdext.ModeNames()...)
	const samples = 2
	for m, mode := range modes {
		t.Run(cmp.Or(mode, "untiered"), func(t *testing.T) {
			// The workload starts with a recovery, which has a transaction to roll back.
			image := device.NewMemFS()
			s := newShelf(t, shelfOptions(newFaultyDisk(image), mode))
			s.ok(s.engine.Checkpoint())
			loser := must(s.db.Begin())
			must(loser.Exec(unstock(1, 20).query))
			s.ok(s.edit(stock(550, 560, 1000)))
			image.Crash(0)
			_, _ = loser.Rollback(), s.close() // without power
			for _, kind := range faultKinds {
				t.Run(kind.name, func(t *testing.T) {
					// Background work moves the calls about a little, so the last ones may not occur.
					first, stride := 1, *faultStride
					calls := failOne(t, image, mode, s.model, &oneFault{faultKind: kind})
					if stride < 1 {
						stride = calls / samples
						first += stride * (m + 1) / (len(modes) + 1)
					}
					for n := first; n <= calls && !t.Failed(); n += stride {
						failOne(t, image, mode, s.model, &oneFault{faultKind: kind, n: n})
					}
					t.Logf("%d calls, every %d failed", calls, stride)
				})
			}
		})
	}
}

// failOne returns the number of calls that could have failed.
func failOne(t *testing.T, image *device.MemFS, mode string, model shelf, f *oneFault) int {
	defer func() {
		if t.Failed() {
			t.Logf("call %d failed: %s %s", f.n, f.op, f.path)
		}
	}()
	disk := newFaultyDisk(image.Crash(0))
	disk.setFault(f.ask)
	states := runFaulted(t, shelfOptions(disk, mode), model, f.err)
	if f.resynced {
		t.Error("a failed sync was tried again")
	}
	// In turn, nothing unsynced survives, all of it, and some.
	s, err := openShelf(t, shelfOptions(newFaultyDisk(disk.Crash(uint64(f.n%3))), mode), nil)
	if err != nil {
		t.Fatal(err)
	}
	got, err := readShelf(s.db)
	if err != nil || !slices.ContainsFunc(states, func(s shelf) bool { return s.agrees(got, nil) }) {
		t.Errorf("reopened with %d rows, which no acknowledged history leaves; error %v", len(got), err)
	}
	s.ok(errors.Join(check(s.engine), s.close()))
	return f.calls
}
