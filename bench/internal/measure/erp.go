package measure

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/bench/internal/erp"
)

// ERP is the star schema Workload of the TAC paper. Its work is fixed, so its Comparison has no Duration.
type ERP struct {
	Data erp.Workload
	// Streams each run the 12 queries once.
	Streams int
}

// Validate reports a setting that is out of range.
func (e *ERP) Validate() error { return cmp.Or(validStreams(e.Streams), e.Data.Validate()) }

// Describe implements Workload.
func (e *ERP) Describe() Description {
	return Description{
		Summary: fmt.Sprintf("Star schema: scale %v, streams %d, warm-up %d queries, seed %d", e.Data.Scale, e.Streams, erp.Queries, e.Data.Seed),
		Scored:  "query", Unit: "qpm",
		Settings: map[string]json.Number{"scale": number(e.Data.Scale), "streams": number(e.Streams), "seed": number(e.Data.Seed)},
	}
}

// Load implements Workload.
func (e *ERP) Load(ctx context.Context, db *sql.DB, progress func(float64)) error {
	return e.Data.Load(ctx, db, progress)
}

// WarmUp implements Workload.
func (e *ERP) WarmUp(ctx context.Context, db *sql.DB, progress func(float64)) error {
	return e.run(ctx, db, 1, warmUpRound, func(w Work) { progress(w.Share) })
}

// Run implements Workload.
func (e *ERP) Run(ctx context.Context, db *sql.DB, done func(Work)) error {
	return e.run(ctx, db, e.Streams, measuredRound, done)
}

func (e *ERP) run(ctx context.Context, db *sql.DB, streams, round int, done func(Work)) error {
	var steps atomic.Int64
	return e.Data.Run(ctx, db, streams, round, func(query string, latency time.Duration) {
		done(Work{Name: query, Scored: true, Latency: latency, Share: float64(steps.Add(1)) / float64(streams*erp.Queries)})
	})
}

// Check implements Workload.
func (e *ERP) Check(ctx context.Context, db *sql.DB) (violations []string, err error) {
	return e.Data.Check(ctx, db)
}
