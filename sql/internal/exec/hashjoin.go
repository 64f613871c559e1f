package exec

import (
	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// hashMatcher holds all right rows, chained by key.
type hashMatcher struct {
	env                 *expr.Env
	input               operator
	leftKeys, rightKeys []expr.Evaluator
	encoder             keyEncoder
	memory              reservation

	store  *rowStore
	table  keyTable
	first  []int // by key, a row of store
	next   []int // by row, another with the same key, or nullRow
	keys   []*vector.Vector
	usable vector.Selection
	at     int
}

func (x *Executor) newHashJoin(n *plan.HashJoin) operator {
	j := x.newJoin(n, n.Kind, n.Left, n.Right, n.Residual)
	m := &hashMatcher{env: &x.env, input: x.build(n.Right), store: j.store, memory: reservation{x: x, user: "A join"}}
	for i, equality := range n.Keys {
		m.leftKeys = append(m.leftKeys, expr.Compile(equality.Args[0], n.Left.Props().Columns))
		m.rightKeys = append(m.rightKeys, expr.Compile(equality.Args[1], n.Right.Props().Columns))
		m.encoder.add(i, codec.Part{Type: equality.ComparedAs()})
	}
	j.right, x.resources = m, append(x.resources, m)
	return j
}

func (m *hashMatcher) open() error {
	m.table.reset()
	m.store.reset()
	m.store.appendNulls()
	m.first, m.next = m.first[:0], append(m.next[:0], nullRow)
	if err := m.input.open(); err != nil {
		return err
	}
	return drain(m.input, m.load)
}

func (m *hashMatcher) load(b *vector.Batch) (err error) {
	if m.keys, err = evaluate(m.keys[:0], m.rightKeys, m.env, b); err != nil {
		return err
	}
	m.usable = m.usable[:0]
	for _, row := range b.Rows {
		if hasNull(m.keys, row) { // and so no key with a NULL is ever found
			continue
		}
		key, isNew := m.table.add(m.encoder.encode(m.keys, row))
		if isNew {
			m.first = append(m.first, nullRow)
		}
		m.next = append(m.next, m.first[key])
		m.first[key], m.usable = len(m.next)-1, append(m.usable, row)
	}
	m.store.append(b.Columns, m.usable)
	return m.memory.set(m.store.bytes + m.table.bytes() + 8*int64(len(m.first)+len(m.next)))
}

func (m *hashMatcher) prepare(left *vector.Batch) (err error) {
	m.keys, err = evaluate(m.keys[:0], m.leftKeys, m.env, left)
	return err
}

func (m *hashMatcher) recycle() {}

func (m *hashMatcher) seek(row int) error {
	m.at = nullRow
	if key := m.table.find(m.encoder.encode(m.keys, row)); key >= 0 {
		m.at = m.first[key]
	}
	return nil
}

func (m *hashMatcher) matches(dst vector.Selection, room int) (vector.Selection, bool, error) {
	for ; m.at != nullRow && room > 0; room-- {
		dst, m.at = append(dst, m.at), m.next[m.at]
	}
	return dst, m.at != nullRow, nil
}

func (m *hashMatcher) release() error {
	if m.memory.clear() {
		m.store.free()
		m.table, m.first, m.next = keyTable{}, nil, nil
	}
	return nil
}
