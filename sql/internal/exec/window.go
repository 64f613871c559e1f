package exec

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func (a *analytic) newFunction(call logical.AnalyticCall) windowFunction {
	if call.Aggregate != nil {
		return a.newFrameTotal(call).value
	}
	integer := func(f func() int) windowFunction {
		return func() (types.Value, error) { return types.NewInt(int64(f())), nil }
	}
	switch call.Name {
	case "row_number":
		return integer(func() int { return a.row - a.part.start + 1 })
	case "rank":
		return integer(func() int { return a.peer.start - a.part.start + 1 })
	case "dense_rank":
		return integer(func() int { return a.peerGroups })
	case "percent_rank":
		return func() (types.Value, error) { return ratio(a.peer.start-a.part.start, max(a.part.len()-1, 1)), nil }
	case "cume_dist":
		return func() (types.Value, error) { return ratio(a.peer.end-a.part.start, a.part.len()), nil }
	case "ntile":
		tiles := a.count(call.Args[0], 1, call.Name)
		return integer(func() int { return tile(a.row-a.part.start, a.part.len(), *tiles) })
	case "lag":
		return a.newNeighbour(call, -1)
	case "lead":
		return a.newNeighbour(call, 1)
	case "first_value":
		return a.newPick(call, func(frame interval) int { return frame.start })
	case "last_value":
		return a.newPick(call, func(frame interval) int { return frame.end - 1 })
	case "nth_value":
		n := a.count(call.Args[1], 1, call.Name)
		return a.newPick(call, func(frame interval) int { return frame.start + *n - 1 })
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

func (a *analytic) newNeighbour(call logical.AnalyticCall, direction int) windowFunction {
	args := []*expr.Expr{nil, expr.Const(types.NewInt(1)), expr.Const(types.Value{})}
	copy(args, call.Args)
	column, distance, otherwise := a.spoolColumn(args[0]), a.count(args[1], 0, call.Name), a.spoolColumn(args[2])
	reader := a.newReader()
	return func() (types.Value, error) {
		if row := a.row + direction**distance; a.part.start <= row && row < a.part.end {
			return reader.value(column, row), nil
		}
		return a.rows.value(otherwise, a.row), nil
	}
}

// newPick returns the function that takes its argument from one row of the frame.
func (a *analytic) newPick(call logical.AnalyticCall, pick func(frame interval) int) windowFunction {
	column, frameOf, reader := a.spoolColumn(call.Args[0]), a.newFrame(call.Frame), a.newReader()
	return func() (types.Value, error) {
		frame := frameOf()
		if row := pick(frame); frame.start <= row && row < frame.end {
			return reader.value(column, row), nil
		}
		return types.Value{}, nil
	}
}

// newFrame returns the function that finds the current row's frame.
func (a *analytic) newFrame(f logical.Frame) func() interval {
	start, end := a.newBound(f.Start, f.Range, 0), a.newBound(f.End, f.Range, 1)
	return func() interval {
		first := min(max(start(), a.part.start), a.part.end)
		return interval{first, min(max(end(), first), a.part.end)}
	}
}

// newBound returns the function that finds the first row at a bound or, if past is 1, after it.
func (a *analytic) newBound(b logical.Bound, byValue bool, past int) func() int {
	switch {
	case b.Kind == logical.UnboundedPreceding:
		return func() int { return a.part.start }
	case b.Kind == logical.UnboundedFollowing:
		return func() int { return a.part.end }
	case b.Kind == logical.CurrentRow && byValue:
		return func() int { return a.peer.start + past*a.peer.len() }
	case b.Kind == logical.CurrentRow:
		return func() int { return a.row + past }
	case byValue:
		return a.newValueBound(b, past)
	}
	distance, direction := a.count(b.Offset, 0, "the window frame"), int(b.Kind)-int(logical.CurrentRow)
	return func() int { return a.row + direction**distance + past }
}

// newValueBound follows a bound of RANGE with a reader. That moves forward, except
// where adding months has put the bound of a later time before that of an earlier one.
func (a *analytic) newValueBound(b logical.Bound, past int) func() int {
	key, bounds, reader := a.node.Order[0], a.spoolColumn(b.Offset), a.newReader()
	keys, direction := position(a.node.Input, key.Column), 1
	if key.Desc {
		direction = -1
	}
	var at int
	var last types.Value
	return func() int {
		if a.row == a.part.start {
			at, last = a.row, types.Value{}
		}
		if a.rows.value(keys, a.row).IsNull() { // no distance leads away from NULL
			return a.peer.start + past*a.peer.len()
		}
		bound := a.rows.value(bounds, a.row)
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
			for at > a.part.start && !isBefore(at-1) {
				at--
			}
		}
		for last = bound; at < a.part.end && isBefore(at); {
			at++
		}
		return at
	}
}
