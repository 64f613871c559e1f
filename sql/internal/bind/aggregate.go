package bind

import (
	"slices"
	"strconv"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

var errMisplacedAggregate = sqlerr.MisplacedGroup.New("Invalid use of group function")

func errArgumentCount(e *syntax.Call) error {
	return sqlerr.ArgumentCount.New("Incorrect parameter count in the call to native function '%s'", e.Name)
}

// aggregate binds a call to an aggregate function as a reference to its result.
// The call belongs to the innermost block whose columns it reads, if that one
// takes aggregates where the call stands, and otherwise to its own.
func (b *binder) aggregate(e *syntax.Call, in *clause) *expr.Expr {
	used := make([]int, len(b.enclosing))
	for level, outer := range b.enclosing {
		used[level] = len(outer.uses)
	}
	args := &clause{name: in.name, scope: in.scope, selected: in.selected, aliases: min(in.aliases, columnsFirst)}
	before := len(b.waiting)
	call := b.aggregateCall(e, args)
	if b.err != nil {
		return null
	}
	b.waiting[before:].unguard()
	shown, call := call.Type, call.Unrounded()
	level := len(used) - 1
	for level >= 0 && len(b.enclosing[level].uses) == used[level] {
		level--
	}
	if args.referenced || level < 0 || b.enclosing[level].in.block == nil {
		return expr.Rounded(b.measure(in.block, call, b.waiting), shown)
	}
	outer := b.enclosing[level]
	blk := outer.in.block
	blk.measured = append(blk.measured, outer.uses[used[level]:]...)
	outer.waiting, b.waiting = append(outer.waiting, b.waiting[before:]...), b.waiting[:before]
	ref := b.measure(blk, call, outer.waiting)
	outer.uses = append(outer.uses[:used[level]], ref)
	return expr.Rounded(ref, shown)
}

// aggregateCall returns nil if it fails.
func (b *binder) aggregateCall(e *syntax.Call, in *clause) *expr.Aggregate {
	if e.Name == "group_concat" {
		return b.groupConcat(e, in)
	}
	if len(e.Args) != 1 && (e.Name != "count" || len(e.Args) == 0) {
		b.fail(errArgumentCount(e))
		return nil
	}
	return expr.NewAggregate(e.Name, e.Distinct, b.terms(e.Args, in)...)
}

func (b *binder) groupConcat(e *syntax.Call, in *clause) *expr.Aggregate {
	last := len(e.Args) - 1
	args, separator := b.terms(e.Args[:last], in), b.term(e.Args[last], in)
	var order []expr.Order
	for _, it := range e.OrderBy {
		key := expr.Order{Desc: it.Desc}
		switch {
		case it.Expr != nil:
			key.Expr = b.term(it.Expr, in)
		case 1 <= it.Position && it.Position <= len(args):
			key.Expr = args[it.Position-1]
		default:
			key.Expr = b.fail(errUnknownColumn(strconv.Itoa(it.Position), "order clause"))
		}
		order = append(order, key)
	}
	call, err := expr.NewGroupConcat(e.Distinct, args, order, separator.Value.String())
	if err != nil {
		b.fail(err)
	}
	return call
}

func (blk *block) results() expr.ColumnSet {
	return (&logical.Aggregate{Measures: blk.measures}).Columns()
}

// measure adds a call to a block, unless the block has it already.
func (b *binder) measure(blk *block, call *expr.Aggregate, waiting waitlist) *expr.Expr {
	if blk == nil || waiting.reads(call.Args...).Overlaps(blk.results().Union(blk.windowed)) {
		return b.fail(errMisplacedAggregate)
	}
	at := slices.IndexFunc(blk.measures, func(m logical.Measure) bool { return m.Call.Equal(call) })
	if at < 0 || slices.ContainsFunc(call.Args, (*expr.Expr).Volatile) {
		if at = len(blk.measures); at == maxOutputs {
			return b.fail(sqlerr.TooManyColumns.New("Too many aggregates; a query can have %d", maxOutputs))
		}
		id := b.newResult(abbreviate(call.Format(b.columnName)), call.Type, call.Args)
		blk.measures = append(blk.measures, logical.Measure{ID: id, Call: call})
	}
	return b.ref(blk.measures[at].ID, call.Nullable)
}

// newResult returns the column for a function of many rows. One that picks a value, as MAX does, is like its argument.
func (b *binder) newResult(name string, t types.Type, args []*expr.Expr) expr.ColumnID {
	if len(args) > 0 && args[0].Type == t {
		return b.newColumnFor(name, args[0]).Column
	}
	return b.newColumn(name, t)
}

// anyValue binds ANY_VALUE, which only exempts its argument from the check that it is grouped.
func (b *binder) anyValue(e *syntax.Call, in *clause) *expr.Expr {
	if len(e.Args) != 1 {
		return b.fail(errArgumentCount(e))
	}
	arg := b.term(e.Args[0], in)
	if in.block == nil {
		return arg
	}
	ref := b.postpone(&b.waiting, arg, e.Name)
	b.waiting[len(b.waiting)-1].ungrouped = true
	return ref
}

// meanAsQuotient spells AVG as SUM / COUNT, for arithmetic and rounding see more digits of a quotient than it shows.
func meanAsQuotient(e syntax.Expr) syntax.Expr {
	mean, ok := e.(*syntax.Call)
	if !ok || mean.Name != "avg" {
		return e
	}
	sum, count := *mean, *mean
	sum.Name, count.Name = "sum", "count"
	return &syntax.Call{Name: "/", Args: []syntax.Expr{&sum, &count}}
}
