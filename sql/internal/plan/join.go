package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// operand is an input of a join, planned on its own.
type operand struct {
	node       logical.Node
	columns    expr.ColumnSet
	conditions []*expr.Expr // on it alone
	need       expr.ColumnSet
	plan       Node
}

// isInner reports whether the inputs of n may be joined in either order.
func isInner(n *logical.Join) bool {
	return n.Kind == logical.Inner && !logical.UsesBelow(n.Right).Overlaps(n.Left.Columns())
}

// outerJoin keeps the order of its inputs. A condition from above may go to
// the left input, and one from ON to the right.
func (p *planner) outerJoin(n *logical.Join, r request) Node {
	pushed, kept := split(r.conditions, n.Left.Columns())
	right := &operand{node: n.Right, columns: n.Right.Columns()}
	var on []*expr.Expr
	right.conditions, on = split(n.On, right.columns)
	need := r.need.Union(expr.ColumnsOf(kept...))
	right.need = need.Union(logical.Uses(n))
	right.plan = p.node(n.Right, request{conditions: right.conditions, need: right.need})
	outer := logical.UsesBelow(n.Right)
	left := p.node(n.Left, request{pushed, right.need.Union(outer), r.goal})
	l := left.Props()
	var join Node
	switch bound := outer.Filter(l.Columns); {
	case len(bound) > 0:
		lookup := &LookupJoin{Kind: n.Kind, Left: left, Right: right.plan, Outer: bound, Residual: on, Marker: n.Marker}
		lookup.Properties = joined(n.Kind, l, right.plan.Props(), need.Union(expr.ColumnsOf(on...)), l.rows)
		join = lookup
	case n.Kind == logical.Left:
		join = p.join(n.Kind, left, right, on, need, r.goal)
	default:
		hash := p.hashJoin(n.Kind, left, right.plan, on, need, l.rows)
		hash.Marker, join = n.Marker, hash
	}
	if props := join.Props(); n.Kind >= logical.Semi {
		if props.Columns = need.Filter(l.Columns); n.Kind == logical.Mark {
			props.Columns = append(props.Columns, n.Marker.ID)
		}
	}
	return newFilter(join, kept)
}

// join returns the cheapest way to join right to left.
func (p *planner) join(kind logical.JoinKind, left Node, right *operand, on []*expr.Expr, need expr.ColumnSet, g goal) Node {
	lookup := p.lookupJoin(kind, left, right, on, need)
	rows := joinRows(left.Props().rows, right.plan.Props().rows, on)
	if lookup != nil { // which has statistics behind it
		rows = lookup.rows
	}
	var best Node = p.hashJoin(kind, left, right.plan, on, need, rows)
	if kind == logical.Inner {
		best = g.cheaper(best, p.hashJoin(kind, right.plan, left, on, need, rows))
	}
	if lookup != nil {
		best = g.cheaper(lookup, best)
	}
	return best
}

// joinRows takes equalities to match each row of the larger input with one of the smaller.
func joinRows(left, right float64, on []*expr.Expr) float64 {
	others := slices.DeleteFunc(slices.Clone(on), func(c *expr.Expr) bool { return c.Is("=") })
	if len(others) < len(on) {
		return max(left, right) * selectivity(others...)
	}
	return left * right * selectivity(on...)
}

// joined returns the properties of a join that follows the order of left.
func joined(kind logical.JoinKind, left, right *Properties, need expr.ColumnSet, rows float64) Properties {
	if kind == logical.Left {
		rows = max(rows, left.rows)
	}
	return Properties{
		Columns:   need.Filter(slices.Concat(left.Columns, right.Columns)),
		rows:      min(rows, maxRows),
		order:     left.order,
		fixed:     left.fixed,
		atMostOne: left.atMostOne && right.atMostOne,
	}
}

func (p *planner) hashJoin(kind logical.JoinKind, left, right Node, on []*expr.Expr, need expr.ColumnSet, rows float64) *HashJoin {
	n := &HashJoin{Kind: kind, Left: left, Right: right}
	l, r := left.Props(), right.Props()
	leftColumns, rightColumns := expr.SetOf(l.Columns...), expr.SetOf(r.Columns...)
	separates := func(a, b *expr.Expr) bool {
		return a.Uses(leftColumns) && !a.Uses(rightColumns) && b.Uses(rightColumns) && !b.Uses(leftColumns)
	}
	for _, c := range on {
		switch {
		case c.Is("=") && separates(c.Args[0], c.Args[1]):
			n.Keys = append(n.Keys, c)
		case c.Is("=") && separates(c.Args[1], c.Args[0]):
			mirrored := *c
			mirrored.Args = []*expr.Expr{c.Args[1], c.Args[0]}
			n.Keys = append(n.Keys, &mirrored)
		default:
			n.Residual = append(n.Residual, c)
		}
	}
	n.Properties = joined(kind, l, r, need.Union(expr.ColumnsOf(n.Residual...)), rows)
	build, pairs := r.rows*buildCost, n.rows
	const rowBytes, cellBytes = 64, 24
	if r.rows*float64(rowBytes+cellBytes*len(r.Columns)) > float64(p.WorkMem) {
		build *= overflowPenalty
	}
	if len(n.Keys) == 0 {
		pairs = l.rows * r.rows
	}
	n.cost = l.cost + r.cost + build + (l.rows+pairs)*probeCost
	return n
}

// lookupJoin returns nil unless right is a table with an index that on can use.
func (p *planner) lookupJoin(kind logical.JoinKind, left Node, right *operand, on []*expr.Expr, need expr.ColumnSet) *LookupJoin {
	source, conditions := asScan(right.node)
	if source == nil || len(on) == 0 {
		return nil
	}
	inner := p.access(source, request{conditions: slices.Concat(on, conditions, right.conditions), need: need})
	n := &LookupJoin{Kind: kind, Left: left, Right: inner, Outer: expr.ColumnsOf(on...).Filter(left.Props().Columns)}
	if !seeksBy(inner, expr.SetOf(n.Outer...)) {
		return nil
	}
	l, r := left.Props(), inner.Props()
	n.Properties = joined(kind, l, r, need, l.rows*r.rows)
	n.cost = l.cost + l.rows*r.cost
	return n
}

// seeksBy reports whether the scan at the bottom of an access path has a bound that uses outer.
func seeksBy(path Node, outer expr.ColumnSet) bool {
	switch n := path.(type) {
	case *Filter:
		return seeksBy(n.Input, outer)
	case *Fetch:
		return seeksBy(n.Input, outer)
	case *Lock:
		return seeksBy(n.Input, outer)
	case *Scan:
		for _, b := range slices.Concat(n.Ranges[0].Equal, n.Ranges[0].Next) {
			if b.Value != nil && b.Value.Uses(outer) {
				return true
			}
		}
	}
	return false
}
