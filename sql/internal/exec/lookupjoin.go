package exec

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// candidates is the store of a matcher that holds only the rows of one batch of pairs.
type candidates struct {
	rows  rowStore
	nulls bool // nullRow must be NULL
}

func (x *Executor) newCandidates(s *joinShape) candidates {
	return candidates{rowStore{columns: x.newBatch(s.stored()).Columns}, s.padsWithNulls()}
}

func (c *candidates) store() *rowStore { return &c.rows }

func (c *candidates) crowded() bool { return c.rows.text > maxBatchBytes }

func (c *candidates) recycle() {
	c.rows.reset()
	c.rows.appendBlank(c.nulls)
}

// lookup is the method that runs the right side again for each left row.
type lookup struct {
	candidates
	env     *expr.Env
	input   branch
	outer   []expr.ColumnID
	outerAt []int

	readers []*reader // of the right side, if the left rows may be sought in any order
	order   vector.Selection

	left, right *vector.Batch
	rest        vector.Selection // the rows of right still to return
}

func (x *Executor) newLookupJoin(n *plan.LookupJoin) operator {
	s := &joinShape{n.Kind, n.Columns, n.Left, n.Right, n.Residual, n.Marker}
	left := x.build(n.Left)
	l := &lookup{env: &x.env, outer: n.Outer}
	before := len(x.resources)
	var m method = l
	if scan := x.seekable(n); scan != nil {
		m = x.newBatchedLookup(n, scan, s, l)
	} else {
		l.input.operator = x.buildRepeated(n.Right, n.Outer...)
	}
	l.candidates, l.input.projection = x.newCandidates(s), project(n.Right, s.stored())
	if !x.locks && (!s.yieldsPairs() || slices.Contains(x.anyOrder, plan.Node(n))) {
		for _, resource := range x.resources[before:] {
			if r, ok := resource.(*reader); ok {
				l.readers = append(l.readers, r)
			}
		}
	}
	for _, id := range n.Outer {
		l.outerAt = append(l.outerAt, position(n.Left, id))
	}
	return x.newJoin(s, left, m)
}

func (l *lookup) begin(left operator, _ bool) (operator, matcher, error) { return left, l, left.open() }

func (l *lookup) end() error { return nil }

// prepare sorts the rows if the right side misses the pool. Then lookups that
// share a page come together, and the rest move one way over the disk.
func (l *lookup) prepare(left *vector.Batch) (vector.Selection, error) {
	if l.left = left; len(left.Rows) <= firstBatch || !slices.ContainsFunc(l.readers, (*reader).missesPool) {
		return left.Rows, nil
	}
	l.order = append(l.order[:0], left.Rows...)
	slices.SortFunc(l.order, func(a, b int) int {
		for _, at := range l.outerAt {
			if at < 0 {
				continue
			}
			column := left.Columns[at]
			if order := types.Compare(column.Value(a), column.Value(b), column.Type.Collation); order != 0 {
				return order
			}
		}
		return a - b
	})
	return l.order, nil
}

func (l *lookup) seek(row int) error {
	for i, id := range l.outer {
		if at := l.outerAt[i]; at >= 0 { // or else a join further out has bound it
			l.env.Bind(id, l.left.Columns[at].Value(row))
		}
	}
	l.rest = nil
	return l.input.open()
}

func (l *lookup) matches(dst vector.Selection, room int) (_ vector.Selection, more bool, err error) {
	if len(l.rest) == 0 {
		if l.right, err = l.input.next(); l.right == nil || err != nil {
			return dst, false, err
		}
		l.rest = l.right.Rows
	}
	n := min(room, len(l.rest))
	for i := range n {
		dst = append(dst, l.rows.rows+i)
	}
	l.rows.borrow(l.right.Columns, l.rest[:n])
	l.rest = l.rest[n:]
	return dst, true, nil
}
