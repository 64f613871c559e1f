package measure

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/tacetdb/tacet/bench/tpcc"
)

// TPCC is the TPC-C-like Workload.
type TPCC struct {
	Data    tpcc.Workload
	Clients int
	// WarmUpTransactions is the length of the warm-up.
	WarmUpTransactions int
	// Journal is that of tpcc.RunOptions.
	Journal io.Writer
}

// Validate reports a setting that is out of range.
func (t *TPCC) Validate() error {
	const maxClients = 10_000
	switch {
	case t.Clients < 1 || t.Clients > maxClients:
		return fmt.Errorf("clients must be between 1 and %d, not %d", maxClients, t.Clients)
	case t.WarmUpTransactions < 0:
		return fmt.Errorf("the warm-up cannot be %d transactions", t.WarmUpTransactions)
	}
	return t.Data.Validate()
}

// Describe implements Workload.
func (t *TPCC) Describe() Description {
	shrunk := ""
	if t.Data.Shrink > 1 {
		shrunk = fmt.Sprintf(" at 1/%d size", t.Data.Shrink)
	}
	return Description{
		Summary: fmt.Sprintf("TPC-C-like (unaudited, no think times): warehouses %d%s, clients %d, warm-up %d transactions, seed %d",
			t.Data.Warehouses, shrunk, t.Clients, t.WarmUpTransactions, t.Data.Seed),
		Scored: "New-Order", Unit: "tpmC",
		Settings: map[string]json.Number{
			"warehouses": number(t.Data.Warehouses), "shrink": number(max(t.Data.Shrink, 1)),
			"clients": number(t.Clients), "warmup": number(t.WarmUpTransactions), "seed": number(t.Data.Seed),
		},
	}
}

// Load implements Workload.
func (t *TPCC) Load(ctx context.Context, db *sql.DB, progress func(float64)) error {
	return t.Data.Load(ctx, db, progress)
}

// WarmUp implements Workload.
func (t *TPCC) WarmUp(ctx context.Context, db *sql.DB, progress func(float64)) error {
	if t.WarmUpTransactions == 0 {
		return nil
	}
	var done atomic.Int64
	return t.Data.Run(ctx, db, tpcc.RunOptions{
		Clients: t.Clients, Transactions: t.WarmUpTransactions, Journal: t.Journal,
		Observe: func(tpcc.Outcome) { progress(float64(done.Add(1)) / float64(t.WarmUpTransactions)) },
	})
}

// Run implements Workload.
func (t *TPCC) Run(ctx context.Context, db *sql.DB, done func(Work)) error {
	return t.Data.Run(ctx, db, tpcc.RunOptions{
		Clients: t.Clients, Journal: t.Journal,
		Round: 1, // the warm-up's input again would find its pages cached
		Observe: func(o tpcc.Outcome) {
			done(Work{Scored: o.Kind == tpcc.NewOrder, Latency: o.Latency, Deadlocks: o.Deadlocks})
		},
	})
}

// Check implements Workload.
func (t *TPCC) Check(ctx context.Context, db *sql.DB) (violations []string, err error) {
	return t.Data.Check(ctx, db)
}
