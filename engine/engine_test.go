package engine_test

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/internal/leak"
)

func TestMain(m *testing.M) { leak.Main(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// open returns a database, in memory unless o says otherwise, that is checked when the test ends.
func open(t *testing.T, o engine.Options) (*engine.Engine, *sql.DB) {
	t.Helper()
	if o.FS == nil {
		o.FS = device.NewMemFS()
	}
	o.Pool = engine.MiB
	e := must(engine.Open("/db", o))
	db := e.DB()
	t.Cleanup(func() {
		if err := errors.Join(db.Close(), check(e), e.Close()); err != nil {
			t.Error(err)
		}
	})
	return e, db
}

type querier interface {
	QueryRow(string, ...any) *sql.Row
}

func number(t *testing.T, q querier, query string) (n int) {
	t.Helper()
	if err := q.QueryRow(query).Scan(&n); err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return n
}

func TestACEFollowsTheDisk(t *testing.T) {
	for _, c := range []struct {
		options engine.Options
		want    int
	}{
		{engine.Options{}, 16},
		{engine.Options{EmulateDisk: "sata"}, 9},
		{engine.Options{EmulateDisk: "sata", ACE: 3}, 3},
	} {
		if e, _ := open(t, c.options); e.Options().ACE != c.want {
			t.Errorf("%+v: batches of %d, want %d", c.options, e.Options().ACE, c.want)
		}
	}
}

func TestStatsAddUpAcrossTiers(t *testing.T) {
	e, db := open(t, engine.Options{SSD: "/tier", SSDSize: 8 * engine.MiB, EmulateDisk: "hdd", EmulateSSD: "sata"})
	e.SetDelays(false)
	const rows = 3000 // about three times the pool
	must(db.Exec("CREATE TABLE t (id INT PRIMARY KEY, filler VARCHAR(1000))"))
	for id := range rows {
		must(db.Exec("INSERT INTO t VALUES (?, ?)", id, strings.Repeat("x", 1000)))
	}
	if err := e.Checkpoint(); err != nil {
		t.Fatal(err)
	}
	before := e.Stats()
	for i := range rows {
		must(db.Exec("SELECT filler FROM t WHERE id = ?", i*997%rows))
	}
	after := e.Stats()
	misses := after.Storage.Pool.Misses - before.Storage.Pool.Misses
	fromSSD, fromDisk := after.IO.SSD.Reads-before.IO.SSD.Reads, after.IO.Disk.Reads-before.IO.Disk.Reads
	hits := after.SSD.Hits - before.SSD.Hits // a page that still awaits its admission is a hit without a read
	if fromSSD == 0 || fromDisk == 0 || misses != hits+fromDisk || fromSSD > hits || fromDisk != after.SSD.Misses-before.SSD.Misses {
		t.Errorf("%d misses, %d reads from the SSD and %d from the disk\n%+v", misses, fromSSD, fromDisk, after)
	}
	if before.Storage.Pool.Dirty != 0 || before.IO.WAL.Syncs < rows || before.IO.Disk.WriteBatches*2 > before.IO.Disk.Writes {
		t.Errorf("after the checkpoint: %+v", before)
	}
}

func TestCommitsSurviveAPowerCut(t *testing.T) {
	fs := device.NewMemFS()
	e := must(engine.Open("/db", engine.Options{FS: fs, WALDir: "/log", Pool: engine.MiB}))
	db := e.DB()
	must(db.Exec("CREATE TABLE t (id INT PRIMARY KEY)"))
	must(db.Exec("INSERT INTO t VALUES (1), (2)"))
	survivor := fs.Crash(0)
	if err := errors.Join(db.Close(), e.Close()); !errors.Is(err, device.ErrPowerCut) {
		t.Errorf("closing without power: %v", err)
	}
	if _, err := engine.Open("/db", engine.Options{FS: survivor}); err == nil {
		t.Fatal("opened without the log")
	}
	_, db = open(t, engine.Options{FS: survivor, WALDir: "/log"})
	if n := number(t, db, "SELECT COUNT(*) FROM t"); n != 2 {
		t.Errorf("%d rows, want 2", n)
	}
}

func TestCloseDuringCheckpoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fs := device.NewMemFS()
		o := engine.Options{FS: fs, Pool: engine.MiB}
		e := must(engine.Open("/db", o))
		proceed, results := make(chan struct{}), make(chan error, 2)
		fs.SetFault(func(op device.Op, path string) error {
			if op == device.OpSync && strings.HasSuffix(path, ".data") {
				<-proceed
			}
			return nil
		})
		for _, call := range []func() error{e.Checkpoint, e.Close} {
			go func() { results <- call() }()
			synctest.Wait()
		}
		close(proceed)
		if err := errors.Join(<-results, <-results); err != nil {
			t.Error(err)
		}
		if err := e.Checkpoint(); !errors.Is(err, engine.ErrClosed) {
			t.Errorf("a checkpoint after Close says %v", err)
		}
		open(t, o)
	})
}

func TestFailedOpenReleasesTheDirectory(t *testing.T) {
	fs := device.NewMemFS()
	must(fs.Open("/file", device.Create))
	if _, err := engine.Open("/db", engine.Options{FS: fs, WALDir: "/file"}); err == nil {
		t.Error("opened with a file for the log's directory")
	}
	open(t, engine.Options{FS: fs})
}

// cachedFS is a file system that refuses direct I/O.
type cachedFS struct{ device.FS }

type cachedFile struct{ device.File }

func (fs cachedFS) Open(path string, flags device.OpenFlag) (device.File, error) {
	file, err := fs.FS.Open(path, flags)
	if err != nil {
		return nil, err
	}
	return cachedFile{file}, nil
}

func (cachedFile) IsDirect() bool { return false }

func TestRefusedDirectIOIsLoggedOnce(t *testing.T) {
	for want, fs := range []device.FS{device.NewMemFS(), cachedFS{device.NewMemFS()}} {
		var log strings.Builder
		_, db := open(t, engine.Options{FS: fs, Logger: slog.New(slog.NewTextHandler(&log, nil))})
		must(db.Exec("CREATE TABLE t (id INT)"))
		if runtime.GOOS == "windows" {
			want = 0
		}
		if got := strings.Count(log.String(), "direct I/O"); got != want {
			t.Errorf("%T: logged %q", fs, &log)
		}
	}
}

func check(e *engine.Engine) error {
	_, err := e.Check(context.Background(), engine.CheckOptions{})
	return err
}
