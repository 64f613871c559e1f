package exec

import (
	"slices"
	"sync"

	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// sharedRows is the result of a grouping that the plan has several times, as it
// has a common table expression or a view for each use. The first to open computes it.
type sharedRows struct {
	mu     sync.Mutex // held throughout that; one that lies within another is locked after it
	spool  *spool
	filled bool
}

// findShared is for the statement's own executor, which outlasts all users of the rows.
func (x *Executor) findShared() {
	const mostCompared = 64
	var seen []*plan.Aggregate
	x.shared = nil
	walk(x.plan.Body, func(node plan.Node) {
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
			x.shared = map[plan.Node]*sharedRows{}
		}
		if x.shared[seen[at]] == nil {
			x.shared[seen[at]] = &sharedRows{spool: x.newSpool(seen[at], x.typesOf(n.Columns))}
			x.resources = append(x.resources, x.shared[seen[at]])
		}
		x.shared[n] = x.shared[seen[at]]
	})
}

func (s *sharedRows) release() error {
	s.filled = false
	return nil
}

// sharer is one use of sharedRows.
type sharer struct {
	spoolReader
	rows  *sharedRows
	input operator
}

// share leaves op alone within a loop, where its rows may depend on the round.
func (x *Executor) share(n plan.Node, op operator) operator {
	if rows := x.shared[n]; rows != nil && !x.loop.repeats {
		return &sharer{spoolReader{spool: rows.spool}, rows, op}
	}
	return op
}

func (s *sharer) open() error {
	s.rows.mu.Lock()
	defer s.rows.mu.Unlock()
	if !s.rows.filled {
		if err := s.spool.release(); err != nil { // another may have been cancelled halfway
			return err
		}
		if err := run(s.input, s.spool.append); err != nil {
			return err
		}
		s.rows.filled = true
	}
	return s.spoolReader.open()
}

func (s *sharer) next() (*vector.Batch, error) {
	s.rows.mu.Lock()
	defer s.rows.mu.Unlock()
	return s.spoolReader.next()
}
