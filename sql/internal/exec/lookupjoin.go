package exec

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// lookupMatcher runs the right side again for each left row, and holds only the rows of one output batch.
type lookupMatcher struct {
	env     *expr.Env
	input   operator
	outer   []expr.ColumnID
	outerAt []int
	store   *rowStore

	left, right *vector.Batch
	rest        vector.Selection // the rows of right still to return
}

func (x *Executor) newLookupJoin(n *plan.LookupJoin) operator {
	j := x.newJoin(n, n.Kind, n.Left, n.Right, nil)
	m := &lookupMatcher{env: &x.env, input: x.build(n.Right), outer: n.Outer, store: j.store}
	for _, id := range n.Outer {
		m.outerAt = append(m.outerAt, position(n.Left, id))
	}
	j.right = m
	return j
}

func (m *lookupMatcher) open() error { return nil }

func (m *lookupMatcher) prepare(left *vector.Batch) error {
	m.left = left
	return nil
}

func (m *lookupMatcher) recycle() {
	m.store.reset()
	m.store.appendNulls()
}

func (m *lookupMatcher) seek(row int) error {
	for i, id := range m.outer {
		m.env.Bind(id, m.left.Columns[m.outerAt[i]].Value(row))
	}
	m.rest = nil
	return m.input.open()
}

func (m *lookupMatcher) matches(dst vector.Selection, room int) (_ vector.Selection, more bool, err error) {
	if len(m.rest) == 0 {
		if m.right, err = m.input.next(); m.right == nil || err != nil {
			return dst, false, err
		}
		m.rest = m.right.Rows
	}
	n := min(room, len(m.rest))
	for i := range n {
		dst = append(dst, m.store.rows+i)
	}
	m.store.append(m.right.Columns, m.rest[:n])
	m.rest = m.rest[n:]
	return dst, true, nil
}
