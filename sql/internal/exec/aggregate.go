package exec

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// aggregate numbers the groups with a hash table and feeds the accumulators.
//
// Where the clustered keys change, all groups so far are complete. It then may
// yield them and start over, and so needs memory for one cluster only. It does
// that once for each batch of input, at the last such place.
type aggregate struct {
	x         *Executor
	input     operator
	keys      keyEncoder
	clustered keyEncoder
	measures  []*measure
	memory    reservation

	table    keyTable
	store    rowStore // the keys of each group, as first seen
	cluster  []byte   // the clustered keys of the last row consumed
	pending  vector.Batch
	done     bool // with the input
	yielding bool
	yielded  int

	groups     []int // by row of the current batch
	firsts     vector.Selection
	keyColumns []*vector.Vector
	out        vector.Batch
}

type measure struct {
	args        []expr.Evaluator
	call        *expr.Aggregate
	accumulator expr.Accumulator

	seen     keyTable // for DISTINCT: pairs of a group and its arguments
	distinct keyEncoder
	vectors  []*vector.Vector
	rows     vector.Selection
}

func (x *Executor) newAggregate(n *plan.Aggregate) operator {
	a := &aggregate{x: x, input: x.build(n.Input), out: x.newBatch(n.Columns), memory: reservation{x: x, user: "GROUP BY or DISTINCT"}}
	a.store.columns = x.newBatch(n.Keys).Columns
	for i, id := range n.Keys {
		at, format := position(n.Input, id), codec.Part{Type: x.plan.Columns[id].Type}
		if a.keys.add(at, format); i < n.Clustered {
			a.clustered.add(at, format)
		}
	}
	for _, m := range n.Measures {
		compiled := &measure{args: expr.CompileAll(m.Call.Args, n.Input.Props().Columns), call: m.Call, accumulator: m.Call.NewAccumulator()}
		for i, arg := range m.Call.Args {
			compiled.distinct.add(i, codec.Part{Type: arg.Type})
		}
		a.measures = append(a.measures, compiled)
	}
	x.resources = append(x.resources, a)
	return a
}

func (a *aggregate) open() error {
	a.startOver()
	a.pending.Rows, a.done = nil, false
	if len(a.keys.columns) == 0 { // the one group exists even without rows
		a.table.add(nil)
	}
	return a.input.open()
}

func (a *aggregate) startOver() {
	a.yielding, a.yielded = false, 0
	a.table.reset()
	a.store.reset()
	for _, m := range a.measures {
		m.accumulator.Resize(0)
		m.seen.reset()
	}
}

func (a *aggregate) next() (*vector.Batch, error) {
	for !a.yielding || a.yielded == a.table.len() {
		if a.yielding {
			if a.done {
				return nil, nil
			}
			a.startOver()
		}
		if err := a.gather(); err != nil {
			return nil, err
		}
	}
	return a.yield()
}

// gather consumes input until the groups in the table are complete.
func (a *aggregate) gather() error {
	for {
		if err := a.consume(&a.pending); err != nil {
			return err
		}
		b, err := a.input.next()
		if b == nil || err != nil {
			a.done, a.yielding = true, true
			return err
		}
		boundary := a.lastBoundary(b)
		a.pending = vector.Batch{Columns: b.Columns, Rows: b.Rows[max(boundary, 0):]}
		if boundary >= 0 {
			a.yielding = true
			head := vector.Batch{Columns: b.Columns, Rows: b.Rows[:boundary]}
			return a.consume(&head)
		}
	}
}

// lastBoundary returns where in b.Rows the last cluster starts, or -1 if it started before b.
func (a *aggregate) lastBoundary(b *vector.Batch) int {
	if len(a.clustered.columns) == 0 {
		return -1
	}
	last := a.clustered.encode(b.Columns, b.Rows[len(b.Rows)-1])
	if bytes.Equal(last, a.cluster) {
		return -1
	}
	a.cluster = append(a.cluster[:0], last...)
	start, _ := slices.BinarySearchFunc(b.Rows, a.cluster, func(row int, cluster []byte) int {
		if bytes.Equal(a.clustered.encode(b.Columns, row), cluster) {
			return 0
		}
		return -1
	})
	return start
}

func (a *aggregate) consume(b *vector.Batch) error {
	for _, m := range a.measures {
		m.accumulator.Resize(a.table.len())
	}
	if len(b.Rows) == 0 {
		return nil
	}
	a.assignGroups(b)
	const stateBytes = 32
	used := a.table.bytes() + a.store.bytes
	for _, m := range a.measures {
		m.accumulator.Resize(a.table.len())
		if err := m.add(&a.x.env, b, a.groups); err != nil {
			return err
		}
		used += m.seen.bytes() + stateBytes*int64(a.table.len())
	}
	return a.memory.set(used)
}

func (a *aggregate) assignGroups(b *vector.Batch) {
	if missing := b.Rows.Extent() - len(a.groups); missing > 0 {
		a.groups = append(a.groups, make([]int, missing)...)
	}
	if len(a.keys.columns) == 0 {
		return
	}
	a.firsts = a.firsts[:0]
	group := -1
	for _, row := range b.Rows {
		if key := a.keys.encode(b.Columns, row); group < 0 || !bytes.Equal(key, a.table.key(group)) {
			var isNew bool
			if group, isNew = a.table.add(key); isNew {
				a.firsts = append(a.firsts, row)
			}
		}
		a.groups[row] = group
	}
	a.keyColumns = a.keyColumns[:0]
	for _, at := range a.keys.columns {
		a.keyColumns = append(a.keyColumns, b.Columns[at])
	}
	a.store.append(a.keyColumns, a.firsts)
}

func (m *measure) add(env *expr.Env, b *vector.Batch, groups []int) (err error) {
	if m.vectors, err = evaluate(m.vectors[:0], m.args, env, b); err != nil {
		return err
	}
	rows := b.Rows
	if m.call.Distinct || m.vectors[0].HasNulls {
		m.rows = m.rows[:0]
		for _, row := range rows {
			if !hasNull(m.vectors, row) && (!m.call.Distinct || m.isFirst(groups[row], row)) {
				m.rows = append(m.rows, row)
			}
		}
		rows = m.rows
	}
	m.accumulator.Add(groups, m.vectors[0], rows)
	return nil
}

func (m *measure) isFirst(group, row int) bool {
	e := &m.distinct
	e.key = e.append(binary.AppendUvarint(e.key[:0], uint64(group)), m.vectors, row)
	_, isNew := m.seen.add(e.key)
	return isNew
}

func (a *aggregate) yield() (*vector.Batch, error) {
	n := min(a.table.len()-a.yielded, vector.MaxRows)
	a.out.Reset(n)
	for i := range n {
		group := a.yielded + i
		for c, column := range a.store.columns {
			a.out.Columns[c].Set(i, column.Value(group))
		}
		for c, m := range a.measures {
			v, err := m.accumulator.Result(group)
			if err != nil {
				return nil, err
			}
			a.out.Columns[len(a.store.columns)+c].Set(i, v)
		}
	}
	a.yielded += n
	a.out.Rows = vector.All(n)
	return &a.out, nil
}

func (a *aggregate) release() error {
	if a.memory.clear() {
		a.table = keyTable{}
		a.store.free()
		for _, m := range a.measures {
			m.seen, m.accumulator = keyTable{}, m.call.NewAccumulator()
		}
	}
	return nil
}
