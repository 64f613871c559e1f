package bind

import (
	"slices"
	"strconv"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// result is a bound query.
type result struct {
	node         logical.Node
	outputs      []logical.Output
	dependencies []dependency
	scans        []*logical.Scan // those that FOR UPDATE would lock
	tables       int             // as in a relation
}

// item is an entry of a select list.
type item struct {
	name   string
	expr   *expr.Expr
	origin *logical.Origin
}

func expressions(items []item) []*expr.Expr {
	list := make([]*expr.Expr, len(items))
	for i, it := range items {
		list[i] = it.expr
	}
	return list
}

// block is what the clauses of a SELECT share.
type block struct {
	query    *syntax.Select
	keys     []*expr.Expr // of GROUP BY
	measures []logical.Measure
	// measured is what the subqueries in the arguments of measures read from the rows before grouping.
	measured []*expr.Expr
	windowed expr.ColumnSet // the results of its window functions
	kept     *expr.Expr     // under ROLLUP, how many of the keys a row is grouped by
}

func (b *binder) query(q syntax.Query) (logical.Node, []logical.Output) {
	r := b.nested(q)
	return r.node, r.outputs
}

// nested binds a query apart from the block that is being bound. If it fails, the result has no outputs.
func (b *binder) nested(query syntax.Query) (r result) {
	if b.depth++; b.depth > maxDepth {
		b.fail(sqlerr.QueryTooDeep.New("Queries and views nest deeper than %d levels", maxDepth))
	}
	waiting := b.waiting
	if b.waiting = nil; b.err == nil {
		switch q := query.(type) {
		case *syntax.Select:
			r = b.block(q)
		case *syntax.Compound:
			r = b.compound(q)
		}
	}
	if b.waiting, b.depth = waiting, b.depth-1; b.err != nil {
		return result{node: &logical.OneRow{}}
	}
	return r
}

// within binds a query that was written elsewhere.
func (b *binder) within(elsewhere environment, q syntax.Query) result {
	here := b.environment
	defer func() { b.environment = here }()
	b.environment = elsewhere
	return b.nested(q)
}

func (b *binder) block(q *syntax.Select) result {
	defer b.with(q.With)()
	from := b.filtered(&q.Selection)
	if q.Lock != nil {
		b.lock(from, q.Lock)
	}
	b.checkWindows(q.Windows)
	blk := &block{query: q}
	items := b.selectList(q.Items, &clause{name: "field list", scope: from.scope, block: blk, windows: true})
	b.groupBy(blk, &clause{name: "group statement", scope: from.scope, selected: items, aliases: columnsFirst})
	having := b.conditions(q.Having, &clause{name: "having clause", scope: from.scope, selected: items, aliases: groupedFirst, block: blk})
	if b.waiting.reads(having...).Overlaps(blk.windowed) {
		b.fail(sqlerr.WindowAlias.New("You cannot use the alias of an expression containing a window function in HAVING"))
	}
	grouped := len(blk.keys) > 0 || len(blk.measures) > 0
	order := b.orderExprs(q.OrderBy, &clause{name: "order clause", scope: from.scope, selected: items, aliases: aliasesFirst, block: blk, windows: true})
	if !grouped && len(blk.measures) > 0 {
		b.fail(sqlerr.OrderAggregates.New("ORDER BY contains an aggregate function and applies to the result of a non-aggregated query"))
	}
	if b.err != nil {
		return result{}
	}

	s := b.stage(from.node)
	if s.dependencies = from.dependencies; grouped {
		s.group(blk)
	}
	if grouped && len(blk.keys) == 0 {
		order = nil // of a single row
	}
	s.filter(having)
	selected, order := s.prepareAll(expressions(items)), s.prepareAll(order)
	outputs := make([]logical.Output, len(items))
	for i, e := range selected {
		if q == b.stored && !q.Distinct {
			e = expr.Unrounded(e)
		}
		outputs[i] = logical.Output{ID: s.column(e, items[i].name), Name: items[i].name, Nullable: e.Nullable, Origin: items[i].origin}
	}
	switch {
	case q.Distinct:
		s.sort(s.distinct(selected, outputs, order), q.OrderBy)
	case q.Rollup && len(order) == 0:
		s.sortRollup(blk)
	default:
		s.sort(order, q.OrderBy)
	}
	s.limit(q.Limit)
	return result{s.node, outputs, s.dependencies, slices.Concat(from.scans, from.viewed), from.tables}
}

// filtered binds FROM and WHERE.
func (b *binder) filtered(s *syntax.Selection) relation {
	from := b.source(s.From, nil)
	where := b.conditions(s.Where, &clause{name: "where clause", scope: from.scope})
	kept := b.stage(from.node)
	kept.filter(where)
	from.node, from.dependencies = kept.node, append(from.dependencies, equalityDependencies(where)...)
	return from
}

// arrange applies the ORDER BY and LIMIT of a statement that has no select list.
func (b *binder) arrange(from relation, s *syntax.Selection) logical.Node {
	return b.ordered(from.node, s.OrderBy, s.Limit, &clause{name: "order clause", scope: from.scope})
}

func (b *binder) ordered(input logical.Node, orderBy []syntax.OrderItem, limit syntax.Limit, in *clause) logical.Node {
	s := b.stage(input)
	if order := b.orderExprs(orderBy, in); b.err == nil {
		s.sort(s.prepareAll(order), orderBy)
		s.limit(limit)
	}
	return s.node
}

func (b *binder) selectList(list []syntax.SelectItem, in *clause) []item {
	for _, it := range list {
		before := len(in.selected)
		if it.Expr != nil {
			if in.block.query == b.stored {
				it.Expr = meanAsQuotient(it.Expr)
			}
			e := b.term(it.Expr, in)
			if e.Volatile() { // its alias must stand for the same value
				nullable := e.Nullable
				e = b.postpone(&b.waiting, e, it.Name)
				e.Nullable = nullable
			}
			in.selected = append(in.selected, item{it.Name, e, in.scope.originOf(e)})
		}
		for _, c := range in.scope {
			if it.Expr == nil && c.belongsTo(it.Star) {
				b.checkNotDropped(c.ref, in)
				in.selected = append(in.selected, item{c.name, c.ref, c.origin})
			}
		}
		switch {
		case len(in.selected) > maxOutputs:
			b.fail(sqlerr.TooManyColumns.New("Too many columns; a query can select %d", maxOutputs))
			return nil
		case len(in.selected) > before:
		case it.Star.Name == "":
			b.fail(sqlerr.NoTables.New("No tables used"))
		default:
			b.fail(sqlerr.UnknownTable.New("Unknown table '%s'", it.Star))
		}
	}
	return in.selected
}

func (b *binder) orderExprs(list []syntax.OrderItem, in *clause) []*expr.Expr {
	if len(list) > maxOutputs {
		b.fail(sqlerr.TooManyColumns.New("Too many columns in the %s; it can have %d", in.name, maxOutputs))
	}
	exprs, rule := make([]*expr.Expr, len(list)), in.aliases
	for i, it := range list {
		if _, isName := it.Expr.(*syntax.ColumnName); !isName && rule == aliasesFirst {
			in.aliases = columnsFirst
		}
		switch {
		case it.Expr != nil:
			exprs[i] = b.term(it.Expr, in)
		case 1 <= it.Position && it.Position <= len(in.selected):
			exprs[i] = in.selected[it.Position-1].expr
			b.spendOn(exprs[i])
		default:
			exprs[i] = b.fail(errUnknownColumn(strconv.Itoa(it.Position), in.name))
		}
		in.aliases = rule
	}
	return exprs
}
