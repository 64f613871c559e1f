package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// grouping is an Aggregate, as the expressions above it see it.
type grouping struct {
	node  *logical.Aggregate
	keys  []logical.Definition
	input expr.ColumnSet
	// determined is the columns of the input that are the same throughout a group.
	determined expr.ColumnSet
	available  expr.ColumnSet
	rollup     bool
	reject     func(expr.ColumnID) // reports the use of any other column
}

// find returns the column that holds e after the grouping, or nil if e is to stay as it is.
func (g *grouping) find(e *expr.Expr, ungrouped bool) *expr.Expr {
	for _, key := range g.keys {
		if key.Expr.Equal(e) && key.Expr.Uses(g.input) {
			ref := e.HeldIn(key.ID)
			ref.Nullable = e.Nullable || g.rollup
			return ref
		}
	}
	// A quotient that is a key has lost its further digits, unless the groups determine its operands.
	if shown := e.Shown(); shown != nil && shown.Op == expr.OpCall && (g.rollup || !expr.ColumnsOf(e).Intersect(g.input).Within(g.determined)) {
		if ref := g.find(shown, ungrouped); ref != nil {
			return expr.Cast(ref, e.Type)
		}
	}
	if e.Op != expr.OpColumn || !g.input.Has(e.Column) {
		return nil
	}
	if !ungrouped && !g.determined.Has(e.Column) {
		g.reject(e.Column)
	}
	if !g.available.Has(e.Column) { // any row of the group will do
		g.node.Measures = append(g.node.Measures, logical.Measure{ID: e.Column, Call: expr.NewAggregate("any_value", false, e)})
		g.available = g.available.With(e.Column)
	}
	ref := e.HeldIn(e.Column)
	ref.Nullable = e.Nullable || len(g.node.Keys) == 0
	return ref
}

func (b *binder) groupBy(blk *block, in *clause) {
	blk.keys = b.orderExprs(blk.query.GroupBy, in)
	if b.waiting.reads(blk.keys...).Overlaps(blk.results().Union(blk.windowed)) {
		b.fail(sqlerr.CannotGroup.New("Can't group on the result of an aggregate"))
	}
}

// group adds a block's GROUP BY and aggregates.
func (s *stage) group(blk *block) {
	s.prepareAll(blk.measured)
	s.prepareAll(blk.keys)
	for _, m := range blk.measures {
		s.prepareAll(m.Call.Args)
	}
	values := blk.keys
	if blk.query.Rollup {
		values = s.rollup(blk)
	}
	var keys []logical.Definition
	for i, value := range values {
		keys = append(keys, logical.Definition{ID: s.column(value, ""), Expr: value})
		if i < len(blk.keys) {
			keys[i].Expr = blk.keys[i]
		}
	}
	g := s.aggregate(keys, blk.measures)
	g.rollup = blk.query.Rollup
	g.reject = func(id expr.ColumnID) {
		if name := s.b.columnName(id); len(keys) == 0 {
			s.b.fail(sqlerr.MixedAggregate.New("In aggregated query without GROUP BY, column '%s' is not aggregated", name))
		} else {
			s.b.fail(sqlerr.NotGrouped.New("Column '%s' is not in GROUP BY clause, not aggregated, and not functionally dependent on columns in GROUP BY clause", name))
		}
	}
}

func (s *stage) aggregate(keys []logical.Definition, measures []logical.Measure) *grouping {
	g := &grouping{node: &logical.Aggregate{Input: s.node, Measures: measures}, keys: keys, input: s.node.Columns()}
	strict := false
	for _, key := range keys {
		if strict = strict || !key.Expr.Nullable; !slices.Contains(g.node.Keys, key.ID) {
			g.node.Keys = append(g.node.Keys, key.ID)
		}
	}
	g.available = g.node.Columns()
	unique, known := dependency{from: g.node.Keys, strict: strict}, slices.Clone(g.node.Keys)
	for _, m := range measures {
		unique.to = append(unique.to, m.ID)
	}
	for _, outer := range s.b.enclosing { // whose columns are constants here
		known = append(known, columnsOf(outer.uses...)...)
	}
	if g.determined = g.input; !s.b.AnyGroupBy {
		g.determined = closure(known, s.dependencies)
	}
	*s = stage{b: s.b, node: g.node, dependencies: append(s.dependencies, unique), grouping: g}
	return g
}

// distinct groups by the outputs, which hold selected, and returns order in terms of them.
func (s *stage) distinct(selected []*expr.Expr, outputs []logical.Output, order []*expr.Expr) []*expr.Expr {
	keys := make([]logical.Definition, len(outputs))
	for i, output := range outputs {
		keys[i] = logical.Definition{ID: output.ID, Expr: selected[i]}
	}
	g := s.aggregate(keys, nil)
	for i, e := range order {
		g.reject = func(expr.ColumnID) {
			s.b.fail(sqlerr.OrderNotSelected.New("Expression #%d of ORDER BY clause is not in SELECT list; this is incompatible with DISTINCT", i+1))
		}
		order[i] = s.prepare(e)
	}
	return order
}

// maxRollup bounds the keys of a ROLLUP, as the bits of GROUPING do.
const maxRollup = 63

// rollup repeats each row for every number of leading keys that it is to be grouped
// by. It returns the keys, each NULL where it is not among those, and then that number.
func (s *stage) rollup(blk *block) (values []*expr.Expr) {
	b := s.b
	if len(blk.keys) > maxRollup {
		b.fail(sqlerr.TooManyColumns.New("Too many columns in GROUP BY; WITH ROLLUP allows %d", maxRollup))
		blk.keys = blk.keys[:maxRollup]
	}
	levels := &logical.Union{IDs: []expr.ColumnID{b.newColumn("rollup", types.BigInt)}}
	for kept := range len(blk.keys) + 1 {
		level := b.stage(&logical.OneRow{})
		id := level.column(integer(kept), "")
		levels.Branches = append(levels.Branches, logical.Branch{Input: level.node, From: []expr.ColumnID{id}})
	}
	s.node = &logical.Join{Left: s.node, Right: levels}
	blk.kept = expr.Column(levels.IDs[0], types.BigInt, false)
	for i, key := range blk.keys {
		values = append(values, convert(b.call("case", b.rolledUp(blk, i), null, key), key.Type))
	}
	return append(values, blk.kept)
}

// rolledUp is true in the rows that total all values of a block's i-th key.
func (b *binder) rolledUp(blk *block, i int) *expr.Expr { return b.call("<=", blk.kept, integer(i)) }

// sortRollup puts each total after the rows that it sums up.
func (s *stage) sortRollup(blk *block) {
	var order []*expr.Expr
	for i, key := range blk.keys {
		order = append(order, s.b.rolledUp(blk, i), s.prepare(key))
	}
	s.sort(order, make([]syntax.OrderItem, len(order)))
}

// groupingBits binds GROUPING, which has a bit for each argument, set where that key is rolled up.
func (b *binder) groupingBits(e *syntax.Call, in *clause) *expr.Expr {
	blk := in.block
	if blk == nil || !blk.query.Rollup {
		return b.fail(errMisplacedAggregate)
	}
	if len(e.Args) == 0 || len(e.Args) > maxRollup {
		return b.fail(errArgumentCount(e))
	}
	args, id := b.terms(e.Args, in), b.newColumn(e.Name, types.BigInt)
	b.spend(len(b.waiting) / lookupsPerTerm)
	b.waiting = append(b.waiting, &deferred{columns: []expr.ColumnID{id}, place: func(s *stage, _ []*expr.Expr) {
		if s.grouping == nil {
			b.fail(errMisplacedAggregate)
			return
		}
		bits := integer(0)
		for i, arg := range args {
			key := slices.IndexFunc(blk.keys, arg.Equal)
			if key < 0 {
				b.fail(sqlerr.GroupingArgument.New("Argument #%d of GROUPING function is not in GROUP BY", i+1))
			}
			bits = b.call("+", b.call("*", bits, integer(2)), b.rolledUp(blk, key))
		}
		s.define(id, bits)
	}})
	return expr.Column(id, types.BigInt, false)
}
