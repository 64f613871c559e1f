package exec

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// windowAggregate is an aggregate over each row's frame. While a frame only grows, it
// adds the new rows. When its start moves, it merges a few states from a segment
// tree (Leis, Kundhikanjana, Kemper and Neumann, "Efficient Processing of Window
// Functions in Windowal SQL Queries"), which needs no inverse and so serves MIN and MAX too.
type windowAggregate struct {
	w          *window
	call       *expr.Aggregate
	column     int
	frameOf    func() interval
	head, tail *spoolReader // near the start and the end of the frame

	state   expr.Accumulator // of one group
	covered interval
	result  types.Value

	// Node i of the tree has the children 2i and 2i+1. The last half are leaves, of leafRows rows each.
	tree             expr.Accumulator // nil until needed
	leaves, leafRows int
	memory           reservation

	groups []int
	rows   vector.Selection
}

func (w *window) newWindowAggregate(call logical.WindowCall) *windowAggregate {
	t := &windowAggregate{
		w: w, call: call.Aggregate, column: w.spoolColumn(call.Aggregate.Args[0]), frameOf: w.newFrame(call.Frame),
		head: w.newReader(), tail: w.newReader(), state: call.Aggregate.NewAccumulator(), memory: w.x.reserve(),
	}
	w.prepare, w.x.resources = append(w.prepare, t.release), append(w.x.resources, t)
	return t
}

func (t *windowAggregate) release() error {
	t.tree, t.covered = nil, interval{-1, -1}
	t.memory.clear()
	return nil
}

const leastLeafRows = 16

func (t *windowAggregate) value() (_ types.Value, err error) {
	frame := t.frameOf()
	if frame == t.covered {
		return t.result, nil
	}
	if frame.start != t.covered.start || frame.end < t.covered.end {
		t.state.Resize(0)
		t.state.Resize(1)
		t.covered = interval{frame.start, frame.start}
		if frame.start > t.w.part.start && frame.len() > 4*leastLeafRows {
			t.covered.end = t.addByTree(frame)
		}
	}
	t.add(t.state, 0, t.tail, interval{t.covered.end, frame.end})
	t.covered = frame
	t.result, err = t.state.Result(0)
	return t.result, err
}

func (t *windowAggregate) add(to expr.Accumulator, group int, r *spoolReader, rows interval) {
	for rows.start < rows.end {
		v, first := r.cell(t.column, rows.start)
		n := min(rows.end, r.end) - rows.start
		page := vector.All(first + n)[first:]
		t.groups = cover(t.groups, page)
		for _, i := range page {
			t.groups[i] = group
		}
		to.Add(t.groups, v, withoutNulls(&t.rows, r.out.Columns[t.column:][:1], page))
		rows.start += n
	}
}

// addByTree adds frame to the state, up to the row that it returns.
func (t *windowAggregate) addByTree(frame interval) int {
	if t.tree == nil {
		t.plant()
	}
	first, end := (frame.start+t.leafRows-1)/t.leafRows, frame.end/t.leafRows
	if first >= end {
		return frame.start
	}
	t.add(t.state, 0, t.head, interval{frame.start, first * t.leafRows})
	for lo, hi := first+t.leaves, end+t.leaves; lo < hi; lo, hi = (lo+1)/2, hi/2 {
		if lo%2 == 1 {
			t.state.Merge(0, t.tree, lo)
		}
		if hi%2 == 1 {
			t.state.Merge(0, t.tree, hi-1)
		}
	}
	return end * t.leafRows
}

// plant builds one tree for all partitions, with leaves large enough for it to fit in memory.
func (t *windowAggregate) plant() {
	const leafBytes = 128
	rows := t.w.spool.rows
	t.leafRows = max(leastLeafRows, int(int64(rows)*leafBytes/t.memory.allowance()))
	t.leaves, t.tree = rows/t.leafRows, t.call.NewAccumulator()
	t.tree.Resize(2 * t.leaves)
	for leaf := range t.leaves {
		t.add(t.tree, t.leaves+leaf, t.head, interval{leaf * t.leafRows, (leaf + 1) * t.leafRows})
	}
	for node := t.leaves - 1; node > 0; node-- {
		t.tree.Merge(node, t.tree, 2*node)
		t.tree.Merge(node, t.tree, 2*node+1)
	}
	t.memory.set(t.tree.Bytes())
}
