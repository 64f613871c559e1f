package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// rowsPerGroup is a guess.
const rowsPerGroup = 10

func (p *planner) aggregate(n *logical.Aggregate, r request) Node {
	pushed, kept := p.splitByGroup(r.conditions, n.Keys, n.Columns())
	need := r.need.Union(expr.ColumnsOf(kept...))
	measures := slices.DeleteFunc(slices.Clone(n.Measures), func(m logical.Measure) bool { return !need.Has(m.ID) })
	if len(n.Keys) == 0 {
		if extremes := p.extremes(n.Input, measures); extremes != nil {
			return newFilter(extremes, kept)
		}
	}
	keys := expr.SetOf(n.Keys...)
	inner := request{conditions: pushed, need: keys, goal: goal{group: keys}}
	for _, m := range measures {
		inner.need = inner.need.Union(expr.ColumnsOf(m.Call.Args...))
	}
	if sortColumns(r.order).Within(keys) {
		inner.order = r.order
	}
	return newFilter(newAggregate(p.node(n.Input, inner), n.Keys, measures), kept)
}

func newAggregate(input Node, keys []expr.ColumnID, measures []logical.Measure) *Aggregate {
	in := input.Props()
	prefix, _ := in.clustering(expr.SetOf(keys...))
	n := &Aggregate{Input: input, Clustered: len(prefix), Measures: measures}
	for _, key := range prefix {
		n.Keys = append(n.Keys, key.Column)
	}
	for _, key := range keys {
		if !slices.Contains(n.Keys, key) {
			n.Keys = append(n.Keys, key)
		}
	}
	n.Properties = Properties{
		Columns:   slices.Clone(n.Keys),
		rows:      max(in.rows/rowsPerGroup, 1),
		cost:      in.cost + in.rows*probeCost,
		order:     prefix, // groups come out in the order they first appeared
		fixed:     in.fixed,
		atMostOne: in.atMostOne || expr.SetOf(keys...).Within(in.fixed),
	}
	if n.atMostOne {
		n.rows = 1
	}
	for _, m := range measures {
		n.Columns = append(n.Columns, m.ID)
	}
	return n
}

// extremes plans measures that are all MIN or MAX of a column by reading one
// end of an index for each. It returns nil if that is not possible.
func (p *planner) extremes(input logical.Node, measures []logical.Measure) (result Node) {
	scan, conditions := asScan(input)
	if scan == nil || scan.Lock {
		return nil
	}
	first := logical.Window{Count: expr.Const(types.NewInt(1)), Offset: expr.Const(types.NewInt(0))}
	for _, m := range measures {
		column := m.Call.Args[0]
		if m.Call.Name != "min" && m.Call.Name != "max" || column.Op != expr.OpColumn {
			return nil
		}
		r := request{conditions, expr.SetOf(column.Column), goal{limit: 1}}
		r.order = []logical.SortKey{{Column: column.Column, Desc: m.Call.Name == "max"}}
		if scan.Table.Columns[scan.Position(column.Column)].Nullable {
			r.conditions = append(slices.Clip(conditions), expr.IsNotNull(column))
		}
		ordered := p.access(scan, r)
		if !ordered.Props().sortedBy(r.order) {
			return nil
		}
		limit := &Limit{Properties: *ordered.Props(), Input: ordered, Window: first}
		limit.rows, limit.cost = 1, r.score(ordered)
		extreme := newAggregate(limit, nil, []logical.Measure{m})
		if result == nil {
			result = extreme
			continue
		}
		both := expr.SetOf(result.Props().Columns...).With(m.ID)
		result = p.hashJoin(logical.Inner, result, extreme, nil, both, 1)
	}
	return result
}

// asScan returns the table that n reads and the conditions on it, if n does nothing else.
func asScan(n logical.Node) (scan *logical.Scan, conditions []*expr.Expr) {
	for {
		filter, ok := n.(*logical.Filter)
		if !ok {
			scan, _ = n.(*logical.Scan)
			return scan, conditions
		}
		n, conditions = filter.Input, slices.Concat(filter.Conditions, conditions)
	}
}
