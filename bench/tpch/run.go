package tpch

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// Outcome is a finished query (Q01 to Q22) or refresh function (RF1, RF2).
type Outcome struct {
	Name    string
	IsQuery bool
	Latency time.Duration
}

// RunOptions describe one run.
type RunOptions struct {
	// Streams each run the 22 queries once, at the same time.
	Streams int
	// Round draws other parameters from the same seed.
	Round int
	// Refreshes is the number of pairs of refresh functions that a further stream
	// runs meanwhile. Only one run on a database may have any.
	Refreshes int
	// Observe is called concurrently.
	Observe func(Outcome)
}

// Steps returns the number of outcomes.
func (o RunOptions) Steps() int { return o.Streams*queryCount + 2*o.Refreshes }

// Run is the throughput test of clause 5.3.4.
func (w Workload) Run(ctx context.Context, db *sql.DB, o RunOptions) error {
	group, ctx := errgroup.WithContext(ctx)
	timed := func(name string, isQuery bool, work func() error) error {
		start := time.Now()
		if err := work(); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		o.Observe(Outcome{name, isQuery, time.Since(start)})
		return nil
	}
	for stream := range o.Streams {
		group.Go(func() error {
			for _, q := range w.stream(o.Round, stream) {
				if err := timed(q.name, true, func() error { return drain(ctx, db, q.text) }); err != nil {
					return err
				}
			}
			return nil
		})
	}
	group.Go(func() (err error) {
		for pair := 0; pair < o.Refreshes && err == nil; pair++ {
			oldest := pair * w.refreshSize()
			if err = timed("RF1", false, func() error { return w.refresh(ctx, db, oldest+w.orders(), w.newSales) }); err == nil {
				err = timed("RF2", false, func() error { return w.refresh(ctx, db, oldest, w.oldSales) })
			}
		}
		return err
	})
	return group.Wait()
}

func drain(ctx context.Context, db *sql.DB, text string) error {
	rows, err := db.QueryContext(ctx, text)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() { // which fetches the values
	}
	return rows.Err()
}

// ordersPerCommit is free to choose, as long as an order and its lines go together (clause 2.5.2).
const ordersPerCommit = 100

// refresh runs the statements for one set of orders, starting with the first.
func (w Workload) refresh(ctx context.Context, db *sql.DB, first int, statements func(from, to int) []string) error {
	for from, end := first, first+w.refreshSize(); from < end; from += ordersPerCommit {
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

// newSales is RF1 (clause 2.6).
func (w Workload) newSales(from, to int) (statements []string) {
	for _, t := range []table{ordersTable, linesTable} {
		g := w.newGenerator()
		for n := from; n < to; n++ {
			t.write(g, n)
		}
		values := strings.NewReplacer("|", "', '", "\n", "'), ('").Replace(quote(strings.TrimSuffix(string(g.out), "\n")))
		statements = append(statements, "INSERT INTO "+t.name+" VALUES ("+values+")")
	}
	return statements
}

// oldSales is RF2 (clause 2.7).
func (w Workload) oldSales(from, to int) []string {
	var keys []string
	for n := from; n < to; n++ {
		keys = append(keys, strconv.Itoa(w.orderKey(n)))
	}
	in := " IN (" + strings.Join(keys, ", ") + ")"
	return []string{"DELETE FROM lineitem WHERE l_orderkey" + in, "DELETE FROM orders WHERE o_orderkey" + in}
}

// Check returns what is inconsistent in an idle database, after whole pairs of
// refresh functions. It extends the condition of clause 3.3.2.1.
func (w Workload) Check(ctx context.Context, db *sql.DB) (violations []string, err error) {
	for _, c := range []struct {
		what, query string
		want        int
	}{
		{"orders", "SELECT COUNT(*) FROM orders", w.orders()},
		{"orders with lines", "SELECT COUNT(*) FROM (SELECT DISTINCT l_orderkey FROM lineitem) AS l", w.orders()},
		{"orders whose price is that of their lines", `SELECT COUNT(*) FROM orders, (
			SELECT l_orderkey, ROUND(SUM(l_extendedprice * (1 + l_tax) * (1 - l_discount)), 2) AS price
			FROM lineitem GROUP BY l_orderkey) AS l WHERE o_orderkey = l_orderkey AND o_totalprice = price`, w.orders()},
	} {
		var got int
		if err := db.QueryRowContext(ctx, c.query).Scan(&got); err != nil {
			return nil, fmt.Errorf("count %s: %w", c.what, err)
		}
		if got != c.want {
			violations = append(violations, fmt.Sprintf("there are %d %s instead of %d", got, c.what, c.want))
		}
	}
	return violations, nil
}
