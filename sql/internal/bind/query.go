package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// maxOutputs bounds the columns of a result.
const maxOutputs = 4096

// item is an entry of a select list.
type item struct {
	name string
	expr *expr.Expr
}

// query binds a query block, stacking its clauses in the order they take effect.
func (b *binder) query(query syntax.Query) (logical.Node, []logical.Output) {
	q := query.(*syntax.Select)
	from := b.filtered(&q.Selection, q.ForUpdate)
	g := &grouping{}
	items := b.selectList(q.Items, &clause{name: "field list", scope: from.scope, grouping: g})
	g.keys = b.groupKeys(q.GroupBy, from.scope, items, g)
	having := b.conditions(q.Having, &clause{name: havingClause, scope: from.scope, selected: items, grouping: g})
	order := b.orderExprs(q.OrderBy, &clause{name: "order clause", scope: from.scope, selected: items, grouping: g})
	selected := make([]*expr.Expr, len(items))
	for i, it := range items {
		selected[i] = it.expr
	}
	if b.err != nil {
		return from.node, nil
	}

	node := from.node
	if len(g.keys) > 0 || len(g.measures) > 0 {
		node = b.group(from, g, selected, having, order)
	}
	node = filter(node, having)
	computed := &computation{binder: b}
	outputs := make([]logical.Output, len(items))
	for i, e := range selected {
		outputs[i] = logical.Output{ID: computed.column(e, items[i].name), Name: items[i].name, Nullable: e.Nullable}
	}
	if q.Distinct {
		node = b.distinct(computed, node, outputs, order)
		computed = &computation{binder: b}
	}
	return b.limit(b.sort(computed, node, order, q.OrderBy), q.Limit), outputs
}

// chosen binds the rows that an UPDATE or a DELETE locks, in their order and up to their limit.
func (b *binder) chosen(s *syntax.Selection) relation {
	from := b.filtered(s, true)
	order := b.orderExprs(s.OrderBy, &clause{name: "order clause", scope: from.scope, input: &from.node})
	if b.err == nil {
		from.node = b.limit(b.sort(&computation{binder: b}, from.node, order, s.OrderBy), s.Limit)
	}
	return from
}

// filtered binds FROM and WHERE.
func (b *binder) filtered(s *syntax.Selection, lock bool) relation {
	from := b.source(s.From, lock)
	where := b.conditions(s.Where, &clause{name: "where clause", scope: from.scope})
	from.node = filter(from.node, where)
	from.dependencies = append(from.dependencies, equalityDependencies(where)...)
	return from
}

func filter(input logical.Node, conditions []*expr.Expr) logical.Node {
	if len(conditions) == 0 {
		return input
	}
	return &logical.Filter{Input: input, Conditions: conditions}
}

func (b *binder) selectList(list []syntax.SelectItem, in *clause) (items []item) {
	for _, it := range list {
		before := len(items)
		if it.Expr != nil {
			items = append(items, item{it.Name, b.expr(it.Expr, in)})
		} else {
			for _, c := range in.scope {
				if c.belongsTo(it.Star) {
					items = append(items, item{c.name, c.ref})
				}
			}
		}
		switch {
		case len(items) > maxOutputs:
			b.fail(sqlerr.TooManyColumns.New("Too many columns; a query can select %d", maxOutputs))
			return nil
		case len(items) > before:
		case it.Star.Name == "":
			b.fail(sqlerr.NoTables.New("No tables used"))
		default:
			b.fail(sqlerr.UnknownTable.New("Unknown table '%s'", it.Star))
		}
	}
	return items
}

func (b *binder) orderExprs(list []syntax.OrderItem, in *clause) []*expr.Expr {
	if len(list) > maxOutputs {
		b.fail(sqlerr.TooManyColumns.New("Too many columns in the %s; it can have %d", in.name, maxOutputs))
	}
	exprs := make([]*expr.Expr, len(list))
	for i, it := range list {
		_, isName := it.Expr.(*syntax.ColumnName)
		switch {
		case isName:
			exprs[i] = b.expr(it.Expr, in)
		case it.Expr != nil: // within an expression, a column hides an alias
			nested := *in
			nested.scopeFirst = true
			exprs[i] = b.expr(it.Expr, &nested)
		case 1 <= it.Position && it.Position <= len(in.selected):
			exprs[i] = in.selected[it.Position-1].expr
		default:
			exprs[i] = b.fail(sqlerr.UnknownColumn.New("Unknown column '%d' in '%s'", it.Position, in.name))
		}
	}
	return exprs
}

// computation collects the expressions that must become columns.
type computation struct {
	binder      *binder
	definitions []logical.Definition
}

// column returns the column that holds e. Without a name, a new one is called by its text.
func (c *computation) column(e *expr.Expr, name string) expr.ColumnID {
	if ref := c.find(e); ref != nil {
		return ref.Column
	}
	if name == "" {
		name = abbreviate(e.Format(c.binder.columnName))
	}
	id := c.binder.newColumn(name, e.Type)
	c.definitions = append(c.definitions, logical.Definition{ID: id, Expr: e})
	return id
}

func abbreviate(name string) string { return name[:types.RuneOffset(name, 80)] }

// find returns a reference to a column that already holds e, or nil.
func (c *computation) find(e *expr.Expr) *expr.Expr {
	if e.Op == expr.OpColumn {
		return e
	}
	for _, d := range c.definitions {
		if d.Expr.Equal(e) {
			return expr.Column(d.ID, e.Type, e.Nullable)
		}
	}
	return nil
}

func (c *computation) over(input logical.Node) logical.Node {
	if len(c.definitions) == 0 {
		return input
	}
	return &logical.Compute{Input: input, Definitions: c.definitions}
}

// distinct groups by the outputs, and rewrites order in terms of them.
func (b *binder) distinct(computed *computation, input logical.Node, outputs []logical.Output, order []*expr.Expr) logical.Node {
	node := &logical.Aggregate{Input: computed.over(input)}
	for _, output := range outputs {
		if !slices.Contains(node.Keys, output.ID) {
			node.Keys = append(node.Keys, output.ID)
		}
	}
	for i, e := range order {
		if order[i] = e.Replace(computed.find); !expr.ColumnsOf(order[i]).Within(node.Columns()) {
			b.fail(sqlerr.OrderNotSelected.New("Expression #%d of ORDER BY clause is not in SELECT list; this is incompatible with DISTINCT", i+1))
		}
	}
	return node
}

func (b *binder) sort(computed *computation, input logical.Node, order []*expr.Expr, items []syntax.OrderItem) logical.Node {
	var keys []logical.SortKey
	for i, e := range order {
		if e.Op != expr.OpConst && e.Op != expr.OpParam {
			keys = append(keys, logical.SortKey{Column: computed.column(e, ""), Desc: items[i].Desc})
		}
	}
	if len(keys) == 0 {
		return computed.over(input)
	}
	return &logical.Sort{Input: computed.over(input), Keys: keys}
}

func (b *binder) limit(input logical.Node, limit syntax.Limit) logical.Node {
	if limit.Count == nil {
		return input
	}
	in := &clause{name: "limit clause"}
	window := logical.Window{Count: b.untyped(limit.Count, in), Offset: expr.Const(types.NewInt(0))}
	if limit.Offset != nil {
		window.Offset = b.untyped(limit.Offset, in)
	}
	return &logical.Limit{Input: input, Window: window}
}

// untyped binds an expression whose consumer converts its value, whatever the type.
func (b *binder) untyped(e syntax.Expr, in *clause) *expr.Expr {
	if param, ok := e.(*syntax.Param); ok {
		return expr.Param(param.Index, types.Type{})
	}
	return b.expr(e, in)
}
