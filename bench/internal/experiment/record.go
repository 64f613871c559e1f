package experiment

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/engine"
)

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
