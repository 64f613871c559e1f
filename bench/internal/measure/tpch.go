package measure

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"sync/atomic"

	"github.com/tacetdb/tacet/bench/internal/tpchgen"
	"github.com/tacetdb/tacet/bench/tpch"
)

// TPCH is the TPC-H-like Workload. Its work is fixed, so its Comparison has no Duration.
type TPCH struct {
	Data tpch.Workload
	// Streams each run the 22 queries once.
	Streams int
	// Refresh adds a stream with a pair of refresh functions for each of the others.
	Refresh bool
}

// The warm-up draws other parameters than the measured run.
const (
	warmUpRound = iota
	measuredRound
)

// Validate reports a setting that is out of range.
func (t *TPCH) Validate() error { return cmp.Or(validStreams(t.Streams), t.Data.Validate()) }

func validStreams(streams int) error {
	const maxStreams = 1000
	if streams < 1 || streams > maxStreams {
		return fmt.Errorf("streams must be between 1 and %d, not %d", maxStreams, streams)
	}
	return nil
}

func (t *TPCH) refreshes() int {
	if t.Refresh {
		return t.Streams
	}
	return 0
}

// Describe implements Workload.
func (t *TPCH) Describe() Description {
	return Description{
		Summary: fmt.Sprintf("TPC-H-like (unaudited): scale %v, streams %d, pairs of refresh functions %d, warm-up 22 queries, seed %d",
			t.Data.Scale, t.Streams, t.refreshes(), t.Data.Seed),
		Scored: "query", Unit: "qpm",
		Settings: map[string]json.Number{
			"scale": number(t.Data.Scale), "streams": number(t.Streams), "refreshes": number(t.refreshes()), "seed": number(t.Data.Seed),
		},
	}
}

// Load implements Workload.
func (t *TPCH) Load(ctx context.Context, db *sql.DB, progress func(float64)) error {
	return t.Data.Load(ctx, db, progress)
}

// WarmUp implements Workload.
func (t *TPCH) WarmUp(ctx context.Context, db *sql.DB, progress func(float64)) error {
	return t.run(ctx, db, tpch.RunOptions{Streams: 1, Round: warmUpRound}, func(w Work) { progress(w.Share) })
}

// Run implements Workload.
func (t *TPCH) Run(ctx context.Context, db *sql.DB, done func(Work)) error {
	return t.run(ctx, db, tpch.RunOptions{Streams: t.Streams, Round: measuredRound, Refreshes: t.refreshes()}, done)
}

func (t *TPCH) run(ctx context.Context, db *sql.DB, o tpch.RunOptions, done func(Work)) error {
	var steps atomic.Int64
	all := float64(o.Streams*tpchgen.QueryCount + 2*o.Refreshes)
	o.Observe = func(outcome tpch.Outcome) {
		done(Work{Name: outcome.Name, Scored: outcome.IsQuery, Latency: outcome.Latency, Share: float64(steps.Add(1)) / all})
	}
	return t.Data.Run(ctx, db, o)
}

// Check implements Workload.
func (t *TPCH) Check(ctx context.Context, db *sql.DB) (violations []string, err error) {
	return t.Data.Check(ctx, db)
}
