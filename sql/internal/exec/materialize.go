package exec

import (
	"slices"
	"sync"

	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// materialized is rows that are computed once for a statement: those that do not vary
// within a loop, or those of a grouping that the plan has several times, as it has a
// common table expression or a view for each use. The first reader to open computes them.
type materialized struct {
	mu     sync.Mutex // held throughout that; one that lies within another is locked after it
	spool  *spool
	filled bool
}

func (x *Executor) newMaterialized(n plan.Node) *materialized {
	m := &materialized{spool: x.newSpool(n, x.typesOf(n.Props().Columns))}
	x.resources = append(x.resources, m)
	return m
}

func (m *materialized) release() error {
	m.filled = false
	return nil
}

// materializedReader is one use of the rows, with an input that can compute them.
type materializedReader struct {
	spoolReader
	rows  *materialized
	input operator
}

func (m *materialized) reader(input operator) operator {
	return &materializedReader{spoolReader{spool: m.spool}, m, input}
}

func (r *materializedReader) open() error {
	r.rows.mu.Lock()
	defer r.rows.mu.Unlock()
	if !r.rows.filled {
		if err := r.spool.release(); err != nil { // another may have been cancelled halfway
			return err
		}
		if err := run(r.input, r.spool.append); err != nil {
			return err
		}
		r.rows.filled = true
	}
	return r.spoolReader.open()
}

func (r *materializedReader) next() (*vector.Batch, error) {
	r.rows.mu.Lock()
	defer r.rows.mu.Unlock()
	return r.spoolReader.next()
}

// share leaves op alone within a loop, where its rows may depend on the round.
func (x *Executor) share(n plan.Node, op operator) operator {
	if rows := x.shared[n]; rows != nil && !x.loop.repeats {
		return rows.reader(op)
	}
	return op
}

// findShared is for the statement's own executor, which outlasts all users of the rows.
func (x *Executor) findShared() {
	const mostCompared = 64
	var seen []*plan.Aggregate
	x.shared = nil
	plan.Walk(x.plan.Body, func(node plan.Node) {
		n, ok := node.(*plan.Aggregate)
		if !ok || x.serial || n.Clustered > 0 || n.Input.Props().Rows() < vector.MaxRows || len(seen) == mostCompared {
			return
		}
		at := slices.IndexFunc(seen, func(first *plan.Aggregate) bool { return plan.Repeats(first, n) })
		if at < 0 {
			seen = append(seen, n)
			return
		}
		if x.shared == nil {
			x.shared = map[plan.Node]*materialized{}
		}
		if x.shared[seen[at]] == nil {
			x.shared[seen[at]] = x.newMaterialized(seen[at])
		}
		x.shared[n] = x.shared[seen[at]]
	})
}
