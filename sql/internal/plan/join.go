package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/rewrite"
)

// step is one join, whatever its method.
type step struct {
	kind   logical.JoinKind
	on     []*expr.Expr
	marker logical.Marker
	need   expr.ColumnSet
	rows   float64
}

// stopsAtFirst reports whether one match is all that a left row needs.
func (s step) stopsAtFirst() bool {
	return s.kind == logical.Semi || s.kind == logical.Anti || s.kind == logical.Mark && s.marker.Test == nil
}

// properties returns those of a join that follows the order of left, less its cost.
func (s step) properties(left, right *Properties) Properties {
	p := Properties{Columns: s.need.Filter(left.Columns), rows: s.rows, order: left.order, fixed: left.fixed, atMostOne: left.atMostOne}
	switch s.kind {
	case logical.Semi, logical.Anti:
	case logical.Mark:
		p.Columns = append(p.Columns, s.marker.ID)
	default:
		p.Columns = append(p.Columns, s.need.Filter(right.Columns)...)
		p.atMostOne = p.atMostOne && (right.atMostOne || s.kind == logical.Single)
	}
	return p
}

// hashJoin returns nil only if it is asked to build the left input and cannot.
func (p *planner) hashJoin(s step, left, right Node, buildLeft bool) Node {
	if s.stopsAtFirst() && len(s.on) == 0 {
		right = newLimit(right, firstRow, goal{limit: 1})
	}
	n := &HashJoin{Kind: s.kind, Left: left, Right: right, Marker: s.marker, BuildLeft: buildLeft}
	l, r := left.Props(), right.Props()
	leftColumns, rightColumns := expr.SetOf(l.Columns...), expr.SetOf(r.Columns...)
	for _, c := range s.on {
		if key := asKey(c, leftColumns, rightColumns); key != nil {
			n.Keys = append(n.Keys, key)
		} else {
			n.Residual = append(n.Residual, c)
		}
	}
	hashed := len(n.Keys) > 0
	if s.marker.Test != nil {
		if key := asKey(s.marker.Test, leftColumns, rightColumns); key != nil {
			n.Marker.Test, hashed = key, true
		}
	}
	n.Properties = s.properties(l, r)
	build, probe, pairs := r, l, n.rows
	if buildLeft {
		if !hashed || s.kind == logical.Mark || s.kind == logical.Single {
			return nil
		}
		build, probe, n.order = l, r, nil
	}
	if !hashed {
		pairs = l.rows * r.rows
	}
	penalty := p.hashPenalty(build)
	loading := build.cost + (1+build.rows)*buildCost*penalty
	probing := probe.rows * penalty * probeCost
	if penalty < spillPenalty && slices.ContainsFunc(n.Keys, func(key *expr.Expr) bool { return key.ComparedAs().Kind.IsInteger() }) {
		probing = min(probing, probe.rows*siftCost+pairs*penalty*probeCost)
	}
	n.startup, n.cost = loading+probe.startup, loading+probe.cost+probing+pairs*probeCost
	if buildLeft {
		n.startup = n.cost
	}
	return n
}

// asKey returns c with left's operand first if it equates a value of left with one of right, or else nil.
func asKey(c *expr.Expr, left, right expr.ColumnSet) *expr.Expr {
	separates := func(a, b *expr.Expr) bool { return a.Uses(left) && !a.Uses(right) && b.Uses(right) && !b.Uses(left) }
	switch {
	case !c.Is("=") || c.Volatile():
	case separates(c.Args[0], c.Args[1]):
		return c
	case separates(c.Args[1], c.Args[0]):
		return c.Mirrored()
	}
	return nil
}

// lookup is a plan for the rows of an operand that match one left row.
type lookup struct {
	on   []*expr.Expr
	need expr.ColumnSet
	plan Node
}

// lookup plans o with on pushed into it, or finds that it has.
func (g *graph) lookup(o *operand, on []*expr.Expr, need expr.ColumnSet) Node {
	if o.perRow { // one plan for all, or nested subqueries would take exponential time
		need = g.needOf(0)
	}
	r := request{need: need.Intersect(o.columns)}
	if o.join != nil && o.join.Marker.Test != nil {
		r.need = expr.ColumnsOf(o.join.Marker.Test)
	} else if o.join != nil && o.step().stopsAtFirst() {
		r.limit = 1
	}
	for _, known := range o.lookups {
		if slices.Equal(known.on, on) && known.need.Within(r.need) && r.need.Within(known.need) {
			return known.plan
		}
	}
	plan := g.node(rewrite.Push(o.node, on), r)
	o.lookups = append(o.lookups, lookup{on, r.need, plan})
	return plan
}

// lookupJoin returns nil unless o must run for each row, adds one row to one row, or has an index that the step can use.
func (g *graph) lookupJoin(s step, left Node, o *operand) Node {
	l := left.Props()
	scan, _ := asScan(o.node)
	once := l.atMostOne && scan != nil
	if !o.perRow && !once && (len(s.on) == 0 || g.Verbatim || scan == nil && (g.hurried() || rewrite.Volatile(o.node))) {
		return nil
	}
	n := &LookupJoin{Kind: s.kind, Left: left, Right: g.lookup(o, s.on, s.need), Marker: s.marker}
	n.Outer = o.uses.Union(expr.ColumnsOf(s.on...)).Filter(l.Columns)
	seek, by := seekOf(n.Right, expr.SetOf(n.Outer...))
	if seek == nil && !o.perRow && (!once || !n.Right.Props().atMostOne) {
		return nil
	}
	r := n.Right.Props()
	n.Properties = s.properties(l, r)
	n.startup, n.cost, n.misses = l.startup, l.cost, l.misses
	each, misses := r.cost-missCost(r.misses), r.misses
	if s.stopsAtFirst() && r.cost > 0 {
		share := goal{limit: 1}.score(n.Right) / r.cost
		each, misses = each*share, misses*share
	}
	if seek != nil && l.rows > 1 && by.Op == expr.OpColumn && l.leadsWith(by.Column) {
		each, misses = max(each-seekCost(seek.Index), 0), max(misses-g.missShare(seek.Index), 0)
		g.sweep(&n.Properties, seek.Index, l.rows)
	}
	n.cost += l.rows * (each + reopenCost)
	n.miss(l.rows * misses)
	return n
}

// seekOf returns the first scan under node that has a bound that uses outer, and that bound's value.
func seekOf(node Node, outer expr.ColumnSet) (*Scan, *expr.Expr) {
	if scan, ok := node.(*Scan); ok {
		for _, b := range slices.Concat(scan.Ranges[0].Equal, scan.Ranges[0].Next) {
			if b.Value != nil && b.Value.Uses(outer) {
				return scan, b.Value
			}
		}
	}
	for _, input := range Inputs(node) {
		if scan, by := seekOf(input, outer); scan != nil {
			return scan, by
		}
	}
	return nil, nil
}

// drivenBySubquery turns a semi join around: it looks left up once for each
// distinct value of the subquery. It returns nil unless all conditions are equalities.
func (g *graph) drivenBySubquery(s step, left, subquery *operand) Node {
	var keys []expr.ColumnID
	columns := subquery.node.Columns()
	for _, c := range s.on {
		column := rewrite.Pinned(c, columns)
		if column == nil {
			return nil
		}
		if !slices.Contains(keys, column.Column) {
			keys = append(keys, column.Column)
		}
	}
	if len(keys) == 0 || g.Verbatim {
		return nil
	}
	values := subquery.plans[0]
	if !rewrite.Unique(subquery.node, expr.SetOf(keys...)) {
		values = g.newAggregate(values, keys, nil)
	}
	s.kind = logical.Inner
	return g.lookupJoin(s, values, left)
}
