package engine_test

import (
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

// openOnDisk returns a database with the least memory. Its files are real, since those in memory would count as heap.
func openOnDisk(t *testing.T, dir string, o engine.Options) (*engine.Engine, *sql.DB) {
	o.Pool, o.WorkMem, o.Logger = engine.MiB, engine.MiB, slog.New(slog.DiscardHandler)
	e := must(engine.Open(dir, o))
	db := e.DB()
	t.Cleanup(func() {
		if err := errors.Join(db.Close(), check(e), e.Close()); err != nil {
			t.Error(err)
		}
	})
	return e, db
}

// hastyFS leaves its files in the kernel's cache.
type hastyFS struct{ device.FS }

type hastyFile struct{ device.File }

func (fs hastyFS) Open(path string, flags device.OpenFlag) (device.File, error) {
	f, err := fs.FS.Open(path, flags&^device.Direct)
	if err != nil {
		return nil, err
	}
	return hastyFile{f}, nil
}

func (hastyFile) Sync() error { return nil }

// bytesIn passes over a file that is renamed meanwhile.
func bytesIn(dir string) (total int64) {
	for _, entry := range must(os.ReadDir(dir)) {
		if info, err := entry.Info(); err == nil {
			total += info.Size()
		}
	}
	return total
}

func liveHeap() int64 {
	runtime.GC()
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

// heapGrowth returns the most by which the live heap was seen to exceed its size before work.
func heapGrowth(work func()) int64 {
	liveHeap() // a sync.Pool takes two collections to empty
	before, stop, peak := liveHeap(), make(chan struct{}), make(chan int64, 1)
	go func() {
		for most := before; ; {
			select {
			case <-time.After(40 * time.Millisecond):
				most = max(most, liveHeap())
			case <-stop:
				peak <- max(most, liveHeap())
				return
			}
		}
	}()
	func() {
		defer close(stop)
		work()
	}()
	return <-peak - before
}

func TestHugeTransactionTakesBoundedMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("writes 24 MB several times")
	}
	const rows, width, limit = 24000, 1000, 12 << 20
	o, dir, crashed := engine.Options{FS: hastyFS{device.OS()}, CheckpointEvery: 4 * engine.MiB}, t.TempDir(), t.TempDir()
	e, db := openOnDisk(t, dir, o)
	must(e.Devices(t.Context())) // outwaits the probe, which has buffers and files of its own
	must(db.Exec("CREATE TABLE t (id INT PRIMARY KEY, v INT, body TEXT, KEY (v))"))
	must(db.Exec("INSERT INTO t VALUES (0, 1, REPEAT('a', ?))", width))
	bounded := func(phase string, work func()) {
		grown := heapGrowth(work)
		if t.Logf("%s: %d KiB", phase, grown>>10); grown > limit {
			t.Errorf("%s: the heap grew by more than %d KiB", phase, limit>>10)
		}
	}
	isIntact := func(db *sql.DB) {
		t.Helper()
		var got string
		err := db.QueryRow("SELECT CONCAT_WS(' ', COUNT(*), SUM(v), SUM(body = REPEAT('a', ?))) FROM t", width).Scan(&got)
		if want := fmt.Sprint(rows, rows, rows); err != nil || got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
	bounded("insert and commit", func() {
		tx := must(db.Begin())
		for have := 1; have < rows; have *= 2 {
			must(tx.Exec("INSERT INTO t SELECT id + ?, v, body FROM t WHERE id < ?", have, rows-have))
		}
		must(0, tx.Commit())
	})
	tx := must(db.Begin())
	bounded("update", func() { must(tx.Exec("UPDATE t SET v = 2, body = REPEAT('b', ?)", width)) })
	bounded("read the old versions", func() { isIntact(db) })
	// The second checkpoint outwaits any in the background, so that the files are at rest.
	must(0, errors.Join(e.Checkpoint(), e.Checkpoint(), os.CopyFS(crashed, os.DirFS(dir))))
	bounded("roll back", func() { must(0, tx.Rollback()) })
	isIntact(db)
	bounded("recover", func() { _, db = openOnDisk(t, crashed, o) })
	isIntact(db)
}

// There is never a moment without an open snapshot, but each one ends.
func TestOverlappingReadersLetTheLogBeRecycled(t *testing.T) {
	if testing.Short() {
		t.Skip("writes 30 MB of log")
	}
	const rounds, limit = 60, 5 << 20
	dir := t.TempDir()
	e, db := openOnDisk(t, dir, engine.Options{FS: hastyFS{device.OS()}, CheckpointEvery: engine.MiB})
	body := func(round int) string { return strings.Repeat(string(rune('a'+round%26)), 2000) }
	must(db.Exec("CREATE TABLE t (id INT PRIMARY KEY, body TEXT)"))
	for id := range 100 {
		must(db.Exec("INSERT INTO t VALUES (?, ?)", id, body(0)))
	}
	sees := func(reader *sql.Tx, round int) {
		var count int
		if err := reader.QueryRow("SELECT COUNT(*) FROM t WHERE body = ?", body(round)).Scan(&count); err != nil || count != 100 {
			t.Errorf("the snapshot of round %d has %d of its rows: %v", round, count, err)
		}
	}
	var readers [3]*sql.Tx
	var most int64
	for round := range rounds + len(readers) {
		reader := &readers[round%len(readers)]
		if *reader != nil {
			sees(*reader, round-len(readers))
			must(0, (*reader).Commit())
		}
		if round < rounds {
			*reader = must(db.Begin())
			sees(*reader, round)
		}
		must(db.Exec("UPDATE t SET body = ?", body(round+1)))
		if round%2 == 0 { // so that the bound does not depend on how the background is scheduled
			must(0, e.Checkpoint())
		}
		most = max(most, bytesIn(filepath.Join(dir, "wal")))
	}
	written := e.Stats().Storage.WALBytes
	if t.Logf("%d KiB of log in at most %d KiB of files", written>>10, most>>10); most > limit || written < 4*limit {
		t.Errorf("want files within %d KiB, and four times that written", limit>>10)
	}
}
