package bind

import (
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

const maxWindows = 127

// checkWindows checks a WINDOW clause, whether or not its windows are used.
func (b *binder) checkWindows(named []*syntax.Window) {
	if len(named) > maxWindows {
		b.fail(sqlerr.TooManyWindows.New("Too many windows in SELECT: %d. Maximum allowed is %d", len(named), maxWindows))
		return
	}
	for i, w := range named {
		if windowNamed(named[:i], w.Name) != nil {
			b.fail(sqlerr.DuplicateWindow.New("Window '%s' is defined twice", w.Name))
		}
		b.inherit(*w, named)
	}
}

func windowNamed(named []*syntax.Window, name string) *syntax.Window {
	if at := slices.IndexFunc(named, func(w *syntax.Window) bool { return strings.EqualFold(w.Name, name) }); at >= 0 {
		return named[at]
	}
	return nil
}

// inherit returns w with the parts that it takes from the windows it builds on.
func (b *binder) inherit(w syntax.Window, named []*syntax.Window) syntax.Window {
	for steps := 0; w.Base != "" && b.err == nil; steps++ {
		switch base := windowNamed(named, w.Base); {
		case base == nil:
			b.fail(sqlerr.UnknownWindow.New("Window name '%s' is not defined", w.Base))
		case steps > len(named):
			b.fail(sqlerr.WindowCycle.New("There is a circularity in the window dependency graph"))
		case w.Bare:
			w = *base
		case w.Partition != nil:
			b.fail(sqlerr.WindowPartitioned.New("A window which depends on another cannot define partitioning"))
		case base.Frame != nil:
			b.fail(sqlerr.WindowFramed.New("Window '%s' has a frame definition, so cannot be referenced by another window", base.Name))
		case base.OrderBy != nil && w.OrderBy != nil:
			b.fail(sqlerr.WindowOrdered.New("A window cannot inherit '%s' since both contain an ORDER BY clause", base.Name))
		default:
			w.Base, w.Partition, w.OrderBy = base.Base, base.Partition, slices.Concat(base.OrderBy, w.OrderBy)
		}
	}
	return w
}

// windowFunction binds a call with OVER as a reference to its result.
func (b *binder) windowFunction(e *syntax.Call, in *clause) *expr.Expr {
	misplaced := sqlerr.MisplacedWindow.New("You cannot use the window function '%s' in this context", e.Name)
	if !in.windows {
		return b.fail(misplaced)
	}
	w, before := b.inherit(*e.Over, in.block.query.Windows), len(b.waiting)
	in.windows = false
	call, t, nullable := b.windowCall(e, in)
	partition, order := b.terms(w.Partition, in), b.orderExprs(w.OrderBy, in)
	in.windows = true
	b.waiting[before:].unguard()
	operands := slices.Concat(call.Args, partition, order)
	if b.err != nil || b.waiting.reads(operands...).Overlaps(in.block.windowed) {
		return b.fail(misplaced)
	}
	call.ID = b.newResult(e.Name+"()", t, call.Args)
	in.block.windowed = in.block.windowed.With(call.ID)
	b.countSource()
	b.waiting = append(b.waiting, &deferred{columns: []expr.ColumnID{call.ID}, operands: operands, place: func(s *stage, operands []*expr.Expr) {
		args, keys := operands[:len(call.Args)], operands[len(call.Args):]
		if call.Args = args; call.Aggregate != nil {
			call.Aggregate.Args, call.Args = args, nil
		}
		node := &logical.Window{Order: s.sortKeys(keys[len(partition):], w.OrderBy)}
		for _, key := range s.sortKeys(keys[:len(partition)], make([]syntax.OrderItem, len(partition))) {
			node.Partition = append(node.Partition, key.Column)
		}
		call.Frame = b.frame(w, node.Order)
		s.addWindowCall(node, call, expr.ColumnsOf(args...))
		s.dependencies = append(s.dependencies, dependency{from: columnsOf(operands...), to: []expr.ColumnID{call.ID}})
	}})
	return b.ref(call.ID, nullable)
}

// addWindowCall adds a call to an earlier node over the same window, if that has the columns it reads, or else to node.
func (s *stage) addWindowCall(node *logical.Window, call logical.WindowCall, reads expr.ColumnSet) {
	at := slices.IndexFunc(s.windows, func(a *logical.Window) bool {
		return slices.Equal(a.Partition, node.Partition) && slices.Equal(a.Order, node.Order) && reads.Within(a.Input.Columns())
	})
	if at >= 0 {
		node = s.windows[at]
	} else {
		node.Input, s.node = s.node, node
		s.windows = append(s.windows, node)
	}
	node.Calls = append(node.Calls, call)
}

// windowCall binds a window function and its arguments, which are in Args even for an aggregate.
func (b *binder) windowCall(e *syntax.Call, in *clause) (call logical.WindowCall, t types.Type, nullable bool) {
	if expr.IsAggregate(e.Name) {
		plain := *e
		plain.Distinct = false // allowed only where it changes nothing
		if call.Aggregate = b.aggregateCall(&plain, in); b.err != nil {
			return call, t, true
		}
		call.Args = call.Aggregate.Args
		return call, call.Aggregate.Type, call.Aggregate.Nullable
	}
	switch call.Name = e.Name; e.Name {
	case "row_number", "rank", "dense_rank":
		return call, types.BigUint, false
	case "percent_rank", "cume_dist":
		return call, types.Double, false
	case "ntile":
		call.Args = []*expr.Expr{b.count(e.Args[0], 1, errWindowArguments(e.Name))}
		return call, types.BigUint, true
	case "first_value", "last_value":
		call.Args = b.terms(e.Args, in)
	case "nth_value":
		call.Args = []*expr.Expr{b.term(e.Args[0], in), b.count(e.Args[1], 1, errWindowArguments(e.Name))}
	case "lag", "lead":
		value, offset, otherwise := b.term(e.Args[0], in), integer(1), null
		if len(e.Args) > 1 {
			offset = b.count(e.Args[1], 0, errWindowArguments(e.Name))
		}
		if t = value.Type; len(e.Args) > 2 {
			otherwise = b.term(e.Args[2], in)
			t = types.Common(t, otherwise.Type)
		}
		call.Args = []*expr.Expr{convert(value, t), offset, convert(otherwise, t)}
	default:
		b.fail(sqlerr.Unsupported("%s as a window function", strings.ToUpper(e.Name)))
		return call, t, true
	}
	return call, call.Args[0].Type, true
}

func errWindowArguments(name string) error {
	return sqlerr.WrongArguments.New("Incorrect arguments to %s", name)
}

// number binds a number that is the same for all rows. Otherwise it fails with invalid.
func (b *binder) number(e syntax.Expr, invalid error) *expr.Expr {
	operands := []*expr.Expr{b.constant(e, invalid), integer(0)}
	if b.inferParams([]syntax.Expr{e, nil}, operands, true); !operands[0].Type.Kind.IsNumber() {
		return b.fail(invalid)
	}
	return operands[0]
}

func (b *binder) constant(e syntax.Expr, invalid error) *expr.Expr {
	if _, isName := e.(*syntax.ColumnName); isName {
		return b.fail(invalid)
	}
	bound := b.expr(e, &clause{name: "window"})
	if bound.Volatile() || !expr.ColumnsOf(bound).IsEmpty() {
		return b.fail(invalid)
	}
	return bound
}

// count is number for an integer that is not below least.
func (b *binder) count(e syntax.Expr, least int64, invalid error) *expr.Expr {
	n := b.number(e, invalid)
	if !n.Type.Kind.IsInteger() || n.Op == expr.OpConst && types.Compare(n.Value, types.NewInt(least), types.Binary) < 0 {
		return b.fail(invalid)
	}
	return n
}

var (
	wholePartition = logical.Frame{Start: logical.Bound{Kind: logical.UnboundedPreceding}, End: logical.Bound{Kind: logical.UnboundedFollowing}}
	upToPeers      = logical.Frame{Range: true, Start: wholePartition.Start, End: logical.Bound{Kind: logical.CurrentRow}}

	errFrame = sqlerr.FrameIllegal.New("A window's frame start or end is negative, NULL or of non-integral type, or the start lies after the end")
)

func (b *binder) frame(w syntax.Window, order []logical.SortKey) logical.Frame {
	switch {
	case w.Frame == nil && len(order) == 0:
		return wholePartition
	case w.Frame == nil:
		return upToPeers
	}
	frame := logical.Frame{Range: w.Frame.Range, Start: b.bound(w, w.Frame.Start, order), End: b.bound(w, w.Frame.End, order)}
	switch {
	case frame.Start.Kind == logical.UnboundedFollowing:
		b.fail(sqlerr.FrameStart.New("A window's frame start cannot be UNBOUNDED FOLLOWING"))
	case frame.End.Kind == logical.UnboundedPreceding:
		b.fail(sqlerr.FrameEnd.New("A window's frame end cannot be UNBOUNDED PRECEDING"))
	case frame.Start.Kind > frame.End.Kind:
		b.fail(errFrame)
	}
	return frame
}

func (b *binder) bound(w syntax.Window, s syntax.Bound, order []logical.SortKey) logical.Bound {
	if s.Offset == nil {
		return logical.Bound{Kind: [...]logical.BoundKind{logical.UnboundedPreceding, logical.CurrentRow, logical.UnboundedFollowing}[s.Direction+1]}
	}
	bound := logical.Bound{Kind: logical.Following}
	if s.Direction < 0 {
		bound.Kind = logical.Preceding
	}
	switch {
	case w.Frame.Range && len(w.OrderBy) == 1 && len(order) == 1:
		bound.Offset = b.edge(s, order[0])
	case w.Frame.Range:
		b.fail(errRangeOrder)
	case s.Unit != "":
		b.fail(sqlerr.RowsInterval.New("INTERVAL can only be used with RANGE frames"))
	default:
		bound.Offset = b.count(s.Offset, 0, errFrame)
	}
	return bound
}

var errRangeOrder = sqlerr.RangeOrder.New("A window with a RANGE N PRECEDING or FOLLOWING frame requires exactly one ORDER BY expression, of numeric or temporal type")

// edge returns the value of the sort key at which a RANGE frame starts or ends.
func (b *binder) edge(s syntax.Bound, order logical.SortKey) *expr.Expr {
	key, ahead := b.ref(order.Column, true), s.Direction > 0 != order.Desc
	switch kind := key.Type.Kind; {
	case kind.IsNumber() && s.Unit != "":
		return b.fail(sqlerr.RangeNumeric.New("A RANGE frame over a numeric ORDER BY expression cannot have an INTERVAL bound"))
	case kind.IsNumber():
		distance := b.number(s.Offset, errFrame)
		if kind.IsInteger() { // whose bounds the edge may lie beyond
			key = expr.Cast(key, types.DecimalOf(key.Type.Digits(), 0))
		}
		return b.call(map[bool]string{true: "+", false: "-"}[ahead], key, distance)
	case !kind.IsTemporal():
		return b.fail(errRangeOrder)
	case s.Unit == "":
		return b.fail(sqlerr.RangeTemporal.New("A RANGE frame over a temporal ORDER BY expression must have INTERVAL bounds"))
	}
	distance := b.constant(s.Offset, sqlerr.RangeNotConstant.New("A window has a non-constant frame bound"))
	if v := distance.Value; distance.Op == expr.OpConst && (v.IsNull() || strings.HasPrefix(v.String(), "-")) {
		return b.fail(errFrame)
	}
	return b.call(map[bool]string{true: "date_add", false: "date_sub"}[ahead], key, distance, expr.Const(types.NewText(s.Unit)))
}
