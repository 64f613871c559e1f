package exec

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func (w *window) newFunction(call logical.WindowCall) windowFunction {
	if call.Aggregate != nil {
		return w.newWindowAggregate(call).value
	}
	integer := func(f func() int) windowFunction {
		return func() (types.Value, error) { return types.NewInt(int64(f())), nil }
	}
	switch call.Name {
	case "row_number":
		return integer(func() int { return w.row - w.part.start + 1 })
	case "rank":
		return integer(func() int { return w.peer.start - w.part.start + 1 })
	case "dense_rank":
		return integer(func() int { return w.peerGroups })
	case "percent_rank":
		return func() (types.Value, error) { return ratio(w.peer.start-w.part.start, max(w.part.len()-1, 1)), nil }
	case "cume_dist":
		return func() (types.Value, error) { return ratio(w.peer.end-w.part.start, w.part.len()), nil }
	case "ntile":
		tiles := w.count(call.Args[0], 1, call.Name)
		return integer(func() int { return tile(w.row-w.part.start, w.part.len(), *tiles) })
	case "lag":
		return w.newNeighbour(call, -1)
	case "lead":
		return w.newNeighbour(call, 1)
	case "first_value":
		return w.newPick(call, func(frame interval) int { return frame.start })
	case "last_value":
		return w.newPick(call, func(frame interval) int { return frame.end - 1 })
	case "nth_value":
		n := w.count(call.Args[1], 1, call.Name)
		return w.newPick(call, func(frame interval) int { return frame.start + *n - 1 })
	}
	panic("exec: unknown window function " + call.Name)
}

func ratio(part, whole int) types.Value { return types.NewFloat(float64(part) / float64(whole)) }

// tile deals rows out to tiles, of which the first are larger by one.
func tile(row, rows, tiles int) int {
	size, larger := rows/tiles, rows%tiles
	if row < larger*(size+1) {
		return row/(size+1) + 1
	}
	return (row-larger)/size + 1
}

func (w *window) newNeighbour(call logical.WindowCall, direction int) windowFunction {
	args := []*expr.Expr{nil, expr.Const(types.NewInt(1)), expr.Const(types.Value{})}
	copy(args, call.Args)
	column, distance, otherwise := w.spoolColumn(args[0]), w.count(args[1], 0, call.Name), w.spoolColumn(args[2])
	reader := w.newReader()
	return func() (types.Value, error) {
		if row := w.row + direction**distance; w.part.start <= row && row < w.part.end {
			return reader.value(column, row), nil
		}
		return w.rows.value(otherwise, w.row), nil
	}
}

// newPick returns the function that takes its argument from one row of the frame.
func (w *window) newPick(call logical.WindowCall, pick func(frame interval) int) windowFunction {
	column, frameOf, reader := w.spoolColumn(call.Args[0]), w.newFrame(call.Frame), w.newReader()
	return func() (types.Value, error) {
		frame := frameOf()
		if row := pick(frame); frame.start <= row && row < frame.end {
			return reader.value(column, row), nil
		}
		return types.Value{}, nil
	}
}

// newFrame returns the function that finds the current row's frame.
func (w *window) newFrame(f logical.Frame) func() interval {
	start, end := w.newBound(f.Start, f.Range, 0), w.newBound(f.End, f.Range, 1)
	return func() interval {
		first := min(max(start(), w.part.start), w.part.end)
		return interval{first, min(max(end(), first), w.part.end)}
	}
}

// newBound returns the function that finds the first row at a bound or, if past is 1, after it.
func (w *window) newBound(b logical.Bound, byValue bool, past int) func() int {
	switch {
	case b.Kind == logical.UnboundedPreceding:
		return func() int { return w.part.start }
	case b.Kind == logical.UnboundedFollowing:
		return func() int { return w.part.end }
	case b.Kind == logical.CurrentRow && byValue:
		return func() int { return w.peer.start + past*w.peer.len() }
	case b.Kind == logical.CurrentRow:
		return func() int { return w.row + past }
	case byValue:
		return w.newValueBound(b, past)
	}
	distance, direction := w.count(b.Offset, 0, "the window frame"), int(b.Kind)-int(logical.CurrentRow)
	return func() int { return w.row + direction**distance + past }
}

// newValueBound follows a bound of RANGE with a reader. That moves forward, except
// where adding months has put the bound of a later time before that of an earlier one.
func (w *window) newValueBound(b logical.Bound, past int) func() int {
	key, bounds, reader := w.node.Order[0], w.spoolColumn(b.Offset), w.newReader()
	keys, direction := position(w.node.Input, key.Column), 1
	if key.Desc {
		direction = -1
	}
	var at int
	var last types.Value
	return func() int {
		if w.row == w.part.start {
			at, last = w.row, types.Value{}
		}
		if w.rows.value(keys, w.row).IsNull() { // no distance leads away from NULL
			return w.peer.start + past*w.peer.len()
		}
		bound := w.rows.value(bounds, w.row)
		isBefore := func(row int) bool {
			v := reader.value(keys, row)
			if bound.IsNull() && !v.IsNull() { // it lies beyond all values of its type
				return b.Kind == logical.Following
			}
			if v.IsNull() {
				return !key.Desc
			}
			return direction*types.Compare(v, bound, types.Binary) < past
		}
		if direction*types.Compare(bound, last, types.Binary) < 0 {
			for at > w.part.start && !isBefore(at-1) {
				at--
			}
		}
		for last = bound; at < w.part.end && isBefore(at); {
			at++
		}
		return at
	}
}
