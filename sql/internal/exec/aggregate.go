package exec

import (
	"bytes"
	"errors"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// aggregate gathers groups until they are complete, yields them, and starts over.
//
// Groups are complete at the end of the input, and where the clustered keys
// change. It stops at the last such place in a batch, and so needs memory for
// one cluster only.
//
// If even that is too much it is full: the groups in memory go on taking rows,
// but no others start. The rows of those go to a sorter, and later from there to
// a second aggregate, for which all keys are clustered and which cannot be full.
type aggregate struct {
	*groups
	x         *Executor
	input     operator
	pipeline  *pipeline // or nil; if workers run it, they aggregate too
	clustered keyEncoder
	collects  bool // states grow with their rows, so few groups can be in memory together
	memory    reservation

	keyColumns projection
	store      rowStore // the keys of each group, as first seen
	cluster    []byte   // the clustered keys of the last row consumed
	pending    vector.Batch
	done       bool // with the input
	yielding   bool
	yielded    int
	picked     vector.Selection
	out        vector.Batch

	node           *plan.Aggregate
	full, overflow bool // whether groups may start, and whether the sorter has rows
	sorter         *rowSorter
	rest           *aggregate
}

func (x *Executor) newAggregate(n *plan.Aggregate) operator {
	if !isDivisible(n) {
		return x.newAggregateOf(n, x.build(n.Input), n.Clustered)
	}
	for stage := n.Input; stage != nil; stage, _ = streamedInput(stage) {
		x.anyOrder = append(x.anyOrder, stage)
	}
	p := x.newPipeline(n.Input)
	if p == nil {
		return x.newAggregateOf(n, x.build(n.Input), 0)
	}
	a := x.newAggregateOf(n, p.serial, 0)
	a.pipeline = p
	return a
}

func (x *Executor) newAggregateOf(n *plan.Aggregate, input operator, clustered int) *aggregate {
	a := &aggregate{groups: x.newGroups(n), x: x, node: n, input: input, memory: x.reserve(), out: x.newBatch(n.Columns)}
	a.keyColumns, a.store.columns = project(n.Input, n.Keys), x.newBatch(n.Keys).Columns
	a.collects = slices.ContainsFunc(n.Measures, func(m logical.Measure) bool { return m.Call.Collects() })
	for i, t := range x.typesOf(n.Keys[:clustered]) {
		a.clustered.add(a.keys.columns[i], codec.Part{Type: t})
	}
	if clustered < len(n.Keys) {
		keys := make([]logical.SortKey, len(n.Keys))
		for i, id := range n.Keys {
			keys[i].Column = id
		}
		a.sorter = x.newRowSorter(n, n.Input, keys, n.Input.Props().Columns)
		a.rest = x.newAggregateOf(n, a.sorter, len(n.Keys))
	}
	x.resources = append(x.resources, a)
	return a
}

func (a *aggregate) open() error {
	if a.overflow {
		if err := a.sorter.release(); err != nil {
			return err
		}
	}
	a.pending.Rows, a.cluster, a.done = nil, a.cluster[:0], false
	if err := a.startOver(); err != nil {
		return err
	}
	if a.pipeline != nil {
		return a.openParallel()
	}
	return a.input.open()
}

func (a *aggregate) startOver() error {
	a.yielding, a.yielded, a.overflow = false, 0, false
	a.full = a.collects && a.sorter != nil
	return a.dropGroups(a.store.rows > 2*vector.MaxRows)
}

// dropGroups keeps large buffers only for use at once.
func (a *aggregate) dropGroups(shrink bool) error {
	free := shrink && a.memory.clear()
	if a.store.reset(); free {
		a.store.free()
	}
	return a.reset(free)
}

func (a *aggregate) next() (b *vector.Batch, err error) {
	for b == nil && err == nil {
		switch {
		case !a.yielding:
			err = a.gather()
		case a.yielded < a.len():
			return a.yield()
		case a.overflow && a.yielded > 0:
			a.yielded = 0
			err = a.dropGroups(true)
		case a.overflow:
			b, err = a.rest.next()
			a.overflow = b != nil || err != nil
		case a.done:
			return nil, a.release()
		default:
			err = a.startOver()
		}
	}
	return b, err
}

// gather consumes input until the groups are complete.
func (a *aggregate) gather() error {
	for {
		if len(a.pending.Rows) == 0 {
			b, err := a.input.next()
			if err != nil {
				return err
			}
			if b == nil {
				a.done = true
				return a.complete()
			}
			a.pending = *b
		}
		rows := a.pending.Rows
		end := a.boundary()
		if a.pending.Rows = rows[end:]; end < len(rows) {
			// The head may hold several clusters. So a must not become full in it: the sorter would mix them.
			if err := a.consume(a.pending.Columns, rows[:end]); err != nil {
				return err
			}
			return a.complete()
		}
		if err := a.checkRoom(len(rows)); err != nil {
			return err
		}
		if err := a.consume(a.pending.Columns, rows); err != nil {
			return err
		}
	}
}

// boundary returns how many of the pending rows can be consumed before yielding.
// That is up to the last cluster or, when full, up to the end of the current one.
func (a *aggregate) boundary() int {
	columns, rows := a.pending.Columns, a.pending.Rows
	isCurrent := func(row int) bool { return bytes.Equal(a.clustered.encode(columns, row), a.cluster) }
	if isCurrent(rows[len(rows)-1]) {
		return len(rows)
	}
	if a.full {
		end := slices.IndexFunc(rows, func(row int) bool { return !isCurrent(row) })
		a.cluster = append(a.cluster[:0], a.clustered.key...)
		return end
	}
	a.cluster = append(a.cluster[:0], a.clustered.key...)
	start, _ := slices.BinarySearchFunc(rows, 0, func(row, _ int) int {
		if isCurrent(row) {
			return 0
		}
		return -1
	})
	return start
}

// checkRoom makes a full if so many more groups would not fit.
func (a *aggregate) checkRoom(more int) error {
	// The result of such a group is a string, which has a limit of its own.
	const leastForOneGroup = 128 << 20
	if limit := max(a.x.config.WorkMem, leastForOneGroup); a.collects && a.memory.bytes > limit {
		return sqlerr.OutOfMemory.New("A group of GROUP_CONCAT needs more than %d bytes; raise --work-mem", limit)
	}
	if a.sorter != nil && !a.full && a.len() > 0 {
		a.full = a.bytes(more)+a.store.bytes(more) > a.memory.allowance()
	}
	return nil
}

func (a *aggregate) consume(columns []*vector.Vector, rows vector.Selection) error {
	hits, err := a.admit(columns, rows)
	if err == nil {
		err = a.accumulate(columns, hits)
	}
	a.memory.set(a.bytes(0) + a.store.bytes(0))
	return err
}

// admit assigns rows to groups and returns them, less those that went to the sorter.
func (a *aggregate) admit(columns []*vector.Vector, rows vector.Selection) (vector.Selection, error) {
	hits, misses := a.assign(columns, rows, !a.full)
	if len(a.firsts) > 0 {
		a.store.append(a.keyColumns.of(&vector.Batch{Columns: columns}).Columns, a.firsts)
	}
	if len(misses) == 0 {
		return hits, nil
	}
	a.overflow = true
	return hits, a.sorter.add(&vector.Batch{Columns: columns, Rows: misses})
}

func (a *aggregate) complete() error {
	if a.yielding = true; a.overflow {
		return errors.Join(a.settle(), a.rest.open())
	}
	return a.settle()
}

func (a *aggregate) yield() (*vector.Batch, error) {
	if err := a.x.ctx.Err(); err != nil {
		return nil, err
	}
	n := min(a.len()-a.yielded, vector.MaxRows)
	a.out.Reset(n)
	a.picked = a.picked[:0]
	for i := range n {
		a.picked = append(a.picked, a.yielded+i)
	}
	for c, column := range a.store.columns {
		a.out.Columns[c].Gather(0, column, a.picked)
	}
	for c, m := range a.measures {
		out := a.out.Columns[len(a.store.columns)+c]
		for i, group := range a.picked {
			v, err := m.accumulator.Result(group)
			if err != nil {
				return nil, err
			}
			out.Set(i, v)
		}
	}
	a.yielded += n
	a.out.Rows = vector.All(n)
	return &a.out, nil
}

func (a *aggregate) release() error {
	if a.memory.bytes <= smallBytes {
		a.memory.clear()
		return nil
	}
	return a.dropGroups(true)
}
