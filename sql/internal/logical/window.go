package logical

import "github.com/tacetdb/tacet/sql/internal/expr"

// Window adds the columns of window functions that share a partitioning and an order.
type Window struct {
	Input     Node
	Partition []expr.ColumnID
	Order     []SortKey
	Calls     []WindowCall
}

// WindowCall is an Aggregate over Frame, or else the function Name: row_number,
// rank, dense_rank, percent_rank, cume_dist, ntile(n), lag or lead(value, offset,
// default), first_value(value), last_value(value) or nth_value(value, n). The
// arguments n and offset refer to no column; value and default have the call's type.
type WindowCall struct {
	ID        expr.ColumnID
	Aggregate *expr.Aggregate
	Name      string
	Args      []*expr.Expr
	Frame     Frame
}

// Exprs returns the call's arguments and the offsets of its frame, which may be nil.
func (c *WindowCall) Exprs() []*expr.Expr {
	args := c.Args
	if c.Aggregate != nil {
		args = c.Aggregate.Args
	}
	return append([]*expr.Expr{c.Frame.Start.Offset, c.Frame.End.Offset}, args...)
}

// Frame is the rows around the current one that a call sees.
type Frame struct {
	Range      bool // by values of the order, where peers stay together; otherwise by rows
	Start, End Bound
}

// Bound is an end of a frame. For Preceding and Following, Offset is a count of
// rows that refers to no column. In a Range it is instead the current row's value
// of the only sort key with the distance already added or taken away.
type Bound struct {
	Kind   BoundKind
	Offset *expr.Expr
}

// BoundKind says where a Bound lies.
type BoundKind uint8

// The kinds, in the order of their positions.
const (
	UnboundedPreceding BoundKind = iota
	Preceding
	CurrentRow
	Following
	UnboundedFollowing
)

// Columns implements Node.
func (w *Window) Columns() expr.ColumnSet {
	columns := w.Input.Columns()
	for _, call := range w.Calls {
		columns = columns.With(call.ID)
	}
	return columns
}
