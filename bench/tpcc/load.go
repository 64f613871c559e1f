package tpcc

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	loaders       = 2 // each fills a whole table, in key order
	rowsPerInsert = 100
	rowsPerCommit = 2000
)

// Load creates and fills the nine tables, which must not exist. If progress is not nil, it is
// called concurrently with the approximate share done. After an error, what was loaded stays.
func (w Workload) Load(ctx context.Context, db *sql.DB, progress func(share float64)) error {
	if err := w.Validate(); err != nil {
		return err
	}
	for _, t := range tables {
		if _, err := db.ExecContext(ctx, w.Dialect.create(t)); err != nil {
			return fmt.Errorf("create %s: %w", t.name, err)
		}
	}
	var loaded atomic.Int64
	committed := func(rows int) {
		if progress != nil {
			progress(min(float64(loaded.Add(int64(rows)))/float64(w.expectedRows()), 1))
		}
	}
	now := timestamp()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(loaders)
	for i, t := range tables {
		group.Go(func() error {
			err := w.withSession(ctx, db, func(s *session) error {
				out := &inserter{ctx: ctx, session: s, table: t.name, committed: committed}
				t.populate(&population{random: w.random(tableStream, uint64(i)), w: w, now: now, out: out})
				out.commit()
				return out.err
			})
			if err != nil {
				return fmt.Errorf("load %s: %w", t.name, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (w Workload) expectedRows() int {
	const rowsPerCustomer = 3 + (minLines+maxLines)/2
	district := w.customers()*rowsPerCustomer + w.customers() - w.delivered()
	return w.items() + w.Warehouses*(w.items()+districts*district)
}

// timestamp returns the present as a DATETIME holds it.
func timestamp() time.Time { return time.Now().UTC().Truncate(time.Second) }

// An inserter gathers rows into transactions of multi-row statements. After the
// first error it drops them.
type inserter struct {
	ctx       context.Context
	session   *session
	table     string
	committed func(rows int)

	width  int
	values []any
	err    error
}

func (in *inserter) add(row ...any) {
	in.width = len(row)
	in.values = append(in.values, row...)
	if len(in.values) == rowsPerCommit*in.width {
		in.commit()
	}
}

func (in *inserter) commit() {
	values := in.values
	in.values = in.values[:0]
	if in.err == nil {
		in.err = in.ctx.Err()
	}
	if in.err != nil || len(values) == 0 {
		return
	}
	in.err = in.session.transact(true, func() error {
		for chunk := range slices.Chunk(values, rowsPerInsert*in.width) {
			if err := in.session.insert(in.table, in.width, chunk...); err != nil {
				return err
			}
		}
		return nil
	})
	if in.err == nil {
		in.committed(len(values) / in.width)
	}
}
