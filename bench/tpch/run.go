package tpch

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
)

// Outcome is a finished query or refresh function.
type Outcome struct {
	// Name is Q01 to Q22, RF1 or RF2.
	Name string
	// IsQuery is false for a refresh function.
	IsQuery bool
	// Latency includes fetching the rows.
	Latency time.Duration
}

// RunOptions say how to drive a loaded database.
type RunOptions struct {
	// Streams, at least 1, each run the 22 queries once, at the same time.
	Streams int
	// Refreshes is the number of pairs of refresh functions that a further stream
	// runs meanwhile. Only one run on a database may have any.
	Refreshes int
	// Round gives successive runs on one database different parameters.
	Round uint16
	// Observe, if not nil, is called concurrently as each query or refresh function ends.
	Observe func(Outcome)
}

// Run is the throughput test of clause 5.3.4. Its work is fixed, so the end of ctx is an error.
func (w Workload) Run(ctx context.Context, db *sql.DB, o RunOptions) error {
	switch err := w.Validate(); {
	case err != nil:
		return err
	case o.Streams < 1:
		return fmt.Errorf("streams must be at least 1, not %d", o.Streams)
	case o.Refreshes < 0:
		return fmt.Errorf("a run cannot have %d refreshes", o.Refreshes)
	}
	timed := func(name string, isQuery bool, work func() error) error {
		start := time.Now()
		err := work()
		if err == nil && o.Observe != nil {
			o.Observe(Outcome{name, isQuery, time.Since(start)})
		}
		return err
	}
	g := w.generator()
	group, ctx := errgroup.WithContext(ctx)
	for stream := range o.Streams {
		group.Go(func() error {
			for _, q := range g.Stream(int(o.Round), stream) {
				if err := timed(q.Name, true, func() error { return q.Run(ctx, db) }); err != nil {
					return err
				}
			}
			return nil
		})
	}
	group.Go(func() error {
		for pair := range o.Refreshes {
			oldest := pair * g.RefreshSize()
			if err := timed("RF1", false, func() error { return w.refresh(ctx, db, oldest+g.Orders(), g.NewSales) }); err != nil {
				return fmt.Errorf("RF1: %w", err)
			}
			if err := timed("RF2", false, func() error { return w.refresh(ctx, db, oldest, g.OldSales) }); err != nil {
				return fmt.Errorf("RF2: %w", err)
			}
		}
		return nil
	})
	return group.Wait()
}

// ordersPerCommit is free to choose, as long as an order and its lines go together (clause 2.5.2).
const ordersPerCommit = 100

// refresh runs the statements for one set of orders, starting with the first.
func (w Workload) refresh(ctx context.Context, db *sql.DB, first int, statements func(from, to int) []string) error {
	for from, end := first, first+w.generator().RefreshSize(); from < end; from += ordersPerCommit {
		tx, err := db.BeginTx(ctx, nil)
		if err != nil {
			return err
		}
		for _, statement := range statements(from, min(from+ordersPerCommit, end)) {
			if _, err := tx.ExecContext(ctx, statement); err != nil {
				return errors.Join(err, tx.Rollback())
			}
		}
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	return nil
}

// Check returns what is inconsistent in an idle database, after whole pairs of
// refresh functions. It extends the condition of clause 3.3.2.1.
func (w Workload) Check(ctx context.Context, db *sql.DB) (violations []string, err error) {
	if err := w.Validate(); err != nil {
		return nil, err
	}
	want := w.generator().Orders()
	for _, c := range []struct{ what, query string }{
		{"orders", "SELECT COUNT(*) FROM orders"},
		{"orders with lines", "SELECT COUNT(*) FROM (SELECT DISTINCT l_orderkey FROM lineitem) AS l"},
		{"orders whose price is that of their lines", `SELECT COUNT(*) FROM orders, (
			SELECT l_orderkey, ROUND(SUM(l_extendedprice * (1 + l_tax) * (1 - l_discount)), 2) AS price
			FROM lineitem GROUP BY l_orderkey) AS l WHERE o_orderkey = l_orderkey AND o_totalprice = price`},
	} {
		var got int
		if err := db.QueryRowContext(ctx, c.query).Scan(&got); err != nil {
			return nil, fmt.Errorf("count %s: %w", c.what, err)
		}
		if got != want {
			violations = append(violations, fmt.Sprintf("there are %d %s instead of %d", got, c.what, want))
		}
	}
	return violations, nil
}
