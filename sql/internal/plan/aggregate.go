package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/rewrite"
)

// maxReducedKeys is the most keys among which dependencies are looked for.
const maxReducedKeys = 32

func (p *planner) aggregate(n *logical.Aggregate, r request) Node {
	measures := slices.DeleteFunc(slices.Clone(n.Measures), func(m logical.Measure) bool { return !r.need.Has(m.ID) })
	if len(n.Keys) == 0 && !p.Verbatim {
		if extremes := p.extremes(n.Input, measures); extremes != nil {
			return extremes
		}
	}
	keys, dependent := p.reduceKeys(n, logical.SortColumns(r.order))
	for _, id := range dependent {
		if r.need.Has(id) {
			call := expr.NewAggregate("any_value", false, expr.Column(id, p.plan.Columns[id].Type, true))
			measures = append(measures, logical.Measure{ID: id, Call: call})
		}
	}
	group := expr.SetOf(keys...)
	inner := request{need: logical.Uses(&logical.Aggregate{Keys: keys, Measures: measures}), goal: goal{group: group}}
	if logical.SortColumns(r.order).Within(group) {
		inner.order = r.order
	}
	return p.newAggregate(p.node(n.Input, inner), keys, measures)
}

// reduceKeys sets aside the keys that the others determine, which need not be
// hashed or compared. It keeps those that are ordering, unless all could not be.
func (p *planner) reduceKeys(n *logical.Aggregate, ordering expr.ColumnSet) (keys, dependent []expr.ColumnID) {
	if len(n.Keys) < 2 || len(n.Keys) > maxReducedKeys || p.Verbatim {
		return n.Keys, nil
	}
	if !ordering.Within(expr.SetOf(n.Keys...)) {
		ordering = expr.ColumnSet{}
	}
	keys, dependencies := n.Keys, rewrite.DependenciesOf(n.Input)
	for _, stringsOnly := range [...]bool{true, false} { // strings cost the most
		for _, id := range slices.Backward(n.Keys) {
			others := slices.DeleteFunc(slices.Clone(keys), func(key expr.ColumnID) bool { return key == id })
			// Without any key, there would be a group even of no rows.
			if len(others) == len(keys) || len(others) == 0 || ordering.Has(id) || stringsOnly && !p.plan.Columns[id].Type.Kind.IsString() {
				continue
			}
			if dependencies.Closure(expr.SetOf(others...)).Has(id) {
				keys, dependent = others, append(dependent, id)
			}
		}
	}
	return keys, dependent
}

func (p *planner) newAggregate(input Node, keys []expr.ColumnID, measures []logical.Measure) *Aggregate {
	in, group := input.Props(), expr.SetOf(keys...)
	prefix, complete := in.clustering(group)
	n := &Aggregate{Input: input, Clustered: len(prefix), Measures: measures}
	for _, key := range prefix {
		n.Keys = append(n.Keys, key.Column)
	}
	for _, key := range keys {
		if !slices.Contains(n.Keys, key) {
			n.Keys = append(n.Keys, key)
		}
	}
	if complete {
		n.Clustered = len(n.Keys)
	}
	n.Properties = Properties{
		Columns:   slices.Clone(n.Keys),
		rows:      p.groups(keys, in),
		misses:    in.misses,
		startup:   in.startup,
		cost:      in.cost + in.rows*probeCost,
		order:     prefix,
		fixed:     in.fixed.Intersect(group),
		atMostOne: in.atMostOne || group.Within(in.fixed),
	}
	for _, m := range measures {
		n.Columns = append(n.Columns, m.ID)
	}
	if !complete {
		n.cost += (in.rows*probeCost + n.rows*buildCost) * p.hashPenalty(&n.Properties)
	}
	if len(prefix) == 0 {
		n.startup = n.cost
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
	for _, m := range measures {
		column := m.Call.Args[0]
		if m.Call.Name != "min" && m.Call.Name != "max" || column.Op != expr.OpColumn || scan.Position(column.Column) < 0 {
			return nil
		}
		r, conditions := request{expr.SetOf(column.Column), goal{limit: 1}}, conditions
		r.order = []logical.SortKey{{Column: column.Column, Desc: m.Call.Name == "max"}}
		if scan.Table.Columns[scan.Position(column.Column)].Nullable {
			conditions = append(slices.Clip(conditions), expr.IsNotNull(column))
		}
		ordered := p.access(scan, conditions, r)
		if !ordered.Props().sortedBy(r.order) {
			return nil
		}
		extreme := p.newAggregate(newLimit(ordered, firstRow, r.goal), nil, []logical.Measure{m})
		if result == nil {
			result = extreme
			continue
		}
		result = p.hashJoin(step{need: expr.SetOf(result.Props().Columns...).With(m.ID), rows: 1}, result, extreme, false)
	}
	return result
}

// asScan returns the table that n reads and the conditions on it, if n does nothing else.
func asScan(n logical.Node) (scan *logical.Scan, conditions []*expr.Expr) {
	if filter, ok := n.(*logical.Filter); ok && !slices.ContainsFunc(filter.Conditions, (*expr.Expr).Volatile) {
		n, conditions = filter.Input, filter.Conditions
	}
	scan, _ = n.(*logical.Scan)
	return scan, conditions
}
