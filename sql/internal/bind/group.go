package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

const havingClause = "having clause"

// grouping collects the GROUP BY expressions and the aggregates of a query block.
type grouping struct {
	keys     []*expr.Expr
	measures []logical.Measure
}

// prefers reports whether a column hides an alias of the same name: in HAVING, one that is grouped by does.
func (g *grouping) prefers(column *expr.Expr, in *clause) bool {
	return in.name == havingClause && slices.ContainsFunc(g.keys, column.Equal)
}

func (g *grouping) results() expr.ColumnSet {
	return (&logical.Aggregate{Measures: g.measures}).Columns()
}

// aggregate binds a call to an aggregate function as a reference to its result.
func (b *binder) aggregate(e *syntax.Call, in *clause) *expr.Expr {
	g := in.grouping
	if g == nil {
		return b.fail(sqlerr.MisplacedGroup.New("Invalid use of group function"))
	}
	if len(e.Args) != 1 && (e.Name != "count" || len(e.Args) == 0) {
		return b.fail(sqlerr.ArgumentCount.New("Incorrect parameter count in the call to native function '%s'", e.Name))
	}
	args := b.exprs(e.Args, &clause{name: in.name, scope: in.scope, selected: in.selected, scopeFirst: true})
	if expr.ColumnsOf(args...).Overlaps(g.results()) {
		return b.fail(sqlerr.MisplacedGroup.New("Invalid use of group function"))
	}
	call := expr.NewAggregate(e.Name, e.Distinct, args...)
	at := slices.IndexFunc(g.measures, func(m logical.Measure) bool { return m.Call.Equal(call) })
	if at < 0 {
		if at = len(g.measures); at == maxOutputs {
			return b.fail(sqlerr.TooManyColumns.New("Too many aggregates; a query can have %d", maxOutputs))
		}
		g.measures = append(g.measures, logical.Measure{ID: b.newColumn(abbreviate(call.Format(b.columnName)), call.Type), Call: call})
	}
	return expr.Column(g.measures[at].ID, call.Type, call.Nullable)
}

func (b *binder) groupKeys(list []syntax.OrderItem, s scope, items []item, g *grouping) []*expr.Expr {
	keys := b.orderExprs(list, &clause{name: "group statement", scope: s, selected: items, scopeFirst: true})
	if expr.ColumnsOf(keys...).Overlaps(g.results()) {
		b.fail(sqlerr.CannotGroup.New("Can't group on the result of an aggregate"))
	}
	return keys
}

// group returns the aggregation of from, and rewrites the expressions of the
// later clauses in terms of its columns.
func (b *binder) group(from relation, g *grouping, later ...[]*expr.Expr) logical.Node {
	computed := &computation{binder: b}
	node := &logical.Aggregate{Measures: g.measures}
	for _, key := range g.keys {
		if id := computed.column(key, ""); !slices.Contains(node.Keys, id) {
			node.Keys = append(node.Keys, id)
		}
	}
	node.Input = computed.over(from.node)
	available := node.Columns()
	determined := closure(expr.SetOf(node.Keys...), from.dependencies)
	rewrite := func(e *expr.Expr) *expr.Expr {
		ref := computed.find(e)
		switch {
		case ref == nil || available.Has(ref.Column):
		case determined.Has(ref.Column): // the same in every row of a group, so any row will do
			node.Measures = append(node.Measures, logical.Measure{ID: ref.Column, Call: expr.NewAggregate("any_value", false, ref)})
			available = available.With(ref.Column)
		case len(node.Keys) == 0:
			b.fail(sqlerr.MixedAggregate.New("In aggregated query without GROUP BY, column '%s' is not aggregated", b.columnName(ref.Column)))
		default:
			b.fail(sqlerr.NotGrouped.New("Column '%s' is not in GROUP BY clause, not aggregated, and not functionally dependent on columns in GROUP BY clause", b.columnName(ref.Column)))
		}
		return ref
	}
	for _, exprs := range later {
		for i, e := range exprs {
			exprs[i] = e.Replace(rewrite)
		}
	}
	return node
}

// dependency says that rows which agree on from also agree on to.
type dependency struct{ from, to expr.ColumnSet }

func keyDependencies(scan *logical.Scan) (list []dependency) {
	nullable := func(part catalog.Part) bool { return scan.Table.Columns[part.Column].Nullable }
	for _, index := range scan.Table.Indexes {
		if parts := index.Parts[:index.Declared]; index.Unique && !slices.ContainsFunc(parts, nullable) {
			var key expr.ColumnSet
			for _, part := range parts {
				key = key.With(scan.IDs[part.Column])
			}
			list = append(list, dependency{key, scan.Columns()})
		}
	}
	return list
}

func equalityDependencies(conditions []*expr.Expr) (list []dependency) {
	for _, c := range conditions {
		if !c.Is("=") {
			continue
		}
		for side, arg := range c.Args {
			if column := expr.Unwidened(arg); column.Op == expr.OpColumn {
				list = append(list, dependency{expr.ColumnsOf(c.Args[1-side]), expr.SetOf(column.Column)})
			}
		}
	}
	return list
}

// closure returns the columns that known determines.
func closure(known expr.ColumnSet, dependencies []dependency) expr.ColumnSet {
	for grew := true; grew; {
		grew = false
		for _, d := range dependencies {
			if d.from.Within(known) && !d.to.Within(known) {
				known, grew = known.Union(d.to), true
			}
		}
	}
	return known
}
