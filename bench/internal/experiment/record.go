package experiment

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/engine"
)

// A database is loaded and closed. Runs use copies of it.
type database struct {
	dir   string
	pages int
}

// withEngine opens a database, with the delays off, for the time that use takes.
func withEngine(dir string, o engine.Options, use func(*engine.Engine, *sql.DB) error) error {
	o.Logger = slog.New(slog.DiscardHandler)
	e, err := engine.Open(dir, o)
	if err != nil {
		return err
	}
	e.SetDelays(false)
	db := e.DB()
	err = use(e, db)
	return errors.Join(err, db.Close(), e.Close())
}

// unmeasured are the options of an engine whose speed does not matter. A fixed batch spares it the calibration.
func unmeasured() engine.Options { return engine.Options{Pool: 64 * engine.MiB, ACE: 16, Sync: "off"} }

// load fills the database of that name, once in a run. A workload's Load method serves as fill.
func (e *env) load(ctx context.Context, name string, fill func(context.Context, *sql.DB, func(float64)) error) (database, error) {
	return cached(e, "load "+name, func() (d database, err error) {
		if d.dir, err = os.MkdirTemp(e.dir, "loaded-"); err != nil {
			return d, err
		}
		err = withEngine(d.dir, unmeasured(), func(en *engine.Engine, db *sql.DB) error {
			defer func() { d.pages = int(en.Stats().Storage.UsedPages) }()
			return fill(ctx, db, e.progress.share("loading "+name))
		})
		return d, err
	})
}

// copyOf returns a copy of d, which the caller may change or remove.
func (e *env) copyOf(d database) (_ database, err error) {
	original := os.DirFS(d.dir)
	if d.dir, err = os.MkdirTemp(e.dir, "copy-"); err != nil {
		return d, err
	}
	if err := os.CopyFS(d.dir, original); err != nil || e.size == tiny {
		return d, err
	}
	return d, syncFiles(d.dir)
}

// withCopy is withEngine on a copy of d, which is then removed.
func (e *env) withCopy(d database, o engine.Options, use func(*engine.Engine, *sql.DB) error) (err error) {
	if d, err = e.copyOf(d); err != nil {
		return err
	}
	return errors.Join(withEngine(d.dir, o, use), os.RemoveAll(d.dir))
}

// syncFiles keeps the kernel from writing out a copy during a measurement.
func syncFiles(dir string) error {
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(file.Sync(), file.Close())
	})
}

// record returns the pool's accesses while run works on a copy of d.
func (e *env) record(d database, o engine.Options, run func(*engine.Engine, *sql.DB) error) (_ *trace.Trace, err error) {
	dir, err := os.MkdirTemp(e.dir, "trace-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	o.Trace = filepath.Join(dir, "trace")
	if err := e.withCopy(d, o, run); err != nil {
		return nil, err
	}
	file, err := os.Open(o.Trace)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return trace.Read(file, "the recording")
}

// recorded is a workload's traces, one for each of env.seeds.
type recorded struct {
	traces []*trace.Trace
	// pages is the size of the loaded database.
	pages int
	// setup describes it for a Method.
	setup string
}

// share returns a percentage of the database, in pages.
func (r recorded) share(percent float64) int { return max(int(float64(r.pages)*percent/100), 1) }

// tpccData is the TPC-C database that experiments share.
func (e *env) tpccData(ctx context.Context) (tpcc.Workload, database, error) {
	w := tpcc.Workload{Warehouses: pick(e, 1, 1, 2), Shrink: pick(e, 50, 1, 1), Seed: e.seeds[0]}
	d, err := e.load(ctx, "TPC-C", w.Load)
	return w, d, err
}

// tpccTraces records one client, with other input for each repeat, once in a run. The traces have checkpoints.
func (e *env) tpccTraces(ctx context.Context) (recorded, error) {
	return cached(e, "TPC-C traces", func() (recorded, error) {
		w, d, err := e.tpccData(ctx)
		if err != nil {
			return recorded{}, err
		}
		return e.recordTPCC(ctx, w, d, pick(e, 60, 2000, 4000))
	})
}

func (e *env) recordTPCC(ctx context.Context, w tpcc.Workload, d database, transactions int) (recorded, error) {
	r := recorded{traces: make([]*trace.Trace, len(e.seeds)), pages: d.pages}
	r.setup = fmt.Sprintf("A trace of the engine running %d TPC-C-like transactions from one client; warehouses %d, %d pages",
		transactions, w.Warehouses, d.pages)
	return r, e.parallel(ctx, "recording TPC-C", len(e.seeds), func(ctx context.Context, i int) (err error) {
		r.traces[i], err = e.record(d, unmeasured(), func(_ *engine.Engine, db *sql.DB) error {
			return w.Run(ctx, db, tpcc.RunOptions{Clients: 1, Transactions: transactions, Round: uint16(i)})
		})
		return err
	})
}
