package plan

import (
	"cmp"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

const (
	// Every order is tried of up to maxExhaustive operands, whose conditions have up to maxExhaustiveTerms.
	maxExhaustive      = 8
	maxExhaustiveTerms = 1024
	// greedyEffort bounds the starting points of a greedy search times the square of the operands.
	greedyEffort = 1024
)

// partial is the best ways found to join a set of operands.
type partial struct {
	set, neighbors operandSet
	need           expr.ColumnSet
	rows           float64
	// plans has the cheapest, and then perhaps one that serves the graph's goal better.
	plans []Node
}

func (o *operand) alone() *partial {
	p := &partial{set: o.set, neighbors: o.neighbors, plans: o.plans}
	if !o.perRow {
		p.rows = o.plans[0].Props().rows
	}
	return p
}

// offer keeps n if it is the cheapest so far, or the best for the goal.
func (g *graph) offer(to *partial, n Node) {
	switch {
	case n == nil:
	case to.plans == nil:
		to.plans = []Node{n}
	default:
		cheapest, best := goal{}.cheaper(to.plans[0], n), g.cheaper(to.plans[len(to.plans)-1], n)
		if to.plans = append(to.plans[:0], cheapest); best != cheapest {
			to.plans = append(to.plans, best)
		}
	}
}

// dependent returns the operand that is all of p, if it is a dependent one.
func (g *graph) dependent(p *partial) *operand {
	if o := g.first(p.set); p.set.isSingle() && o.join != nil {
		return o
	}
	return nil
}

// joinable reports whether right may be joined to left, and whether that avoids a cross product.
func (g *graph) joinable(left, right *partial) (legal, connected bool) {
	if g.dependent(left) != nil {
		return false, false
	}
	if o := g.dependent(right); o != nil {
		return o.requires.within(left.set), true
	}
	return true, left.neighbors&right.set != 0 || right.set.isSingle() && right.plans[0].Props().atMostOne
}

func (g *graph) isSmall() bool {
	terms := 0
	for _, e := range g.edges {
		terms += e.condition.Size()
	}
	for _, o := range g.operands {
		if o.join != nil {
			for _, e := range logical.Exprs(o.join) {
				terms += e.Size()
			}
		}
	}
	return len(g.operands) <= maxExhaustive && terms <= maxExhaustiveTerms
}

// exhaustive finds the best tree without a cross product, or returns nil.
// Subsets count upward, so each is complete before it is used.
func (g *graph) exhaustive() Node {
	best := make([]*partial, 1<<len(g.operands))
	for _, o := range g.operands {
		best[o.set] = o.alone()
	}
	for set := range operandSet(len(best)) {
		for left := -set & set; left != set; left = (left - set) & set {
			l, r := best[left], best[set&^left]
			if l == nil || r == nil {
				continue
			}
			if legal, connected := g.joinable(l, r); legal && connected {
				best[set] = g.combine(l, r, best[set])
			}
		}
	}
	if all := best[len(best)-1]; all != nil {
		return all.plans[len(all.plans)-1]
	}
	return nil
}

// greedy grows a tree from each of the smallest operands, and returns the best.
func (g *graph) greedy() (best Node) {
	var starts []*partial
	for _, o := range g.operands {
		if o.join == nil {
			starts = append(starts, o.alone())
		}
	}
	slices.SortStableFunc(starts, func(a, b *partial) int { return cmp.Compare(a.rows, b.rows) })
	tries := greedyEffort / (len(g.operands) * len(g.operands))
	for i, current := range starts {
		if i > 0 && (i >= tries || g.hurried()) {
			break
		}
		for range len(g.operands) - 1 {
			current = g.grow(current)
		}
		best = g.cheaper(best, current.plans[len(current.plans)-1])
	}
	return best
}

// grow adds the operand that is cheapest to join. It takes a cross product only when nothing is connected.
func (g *graph) grow(current *partial) (best *partial) {
	score := func(p *partial) float64 { return p.plans[0].Props().cost + p.rows } // later joins pay for each row
	for _, mayCross := range [...]bool{false, true} {
		for _, o := range g.operands {
			if o.set.within(current.set) || !mayCross && o.join == nil && current.neighbors&o.set == 0 {
				continue
			}
			next := o.alone()
			if legal, _ := g.joinable(current, next); !legal {
				continue
			}
			joined := g.combine(current, next, nil)
			if o.join == nil {
				g.combine(next, current, joined)
			}
			if best == nil || score(joined) < score(best) {
				best = joined
			}
		}
		if best != nil {
			break
		}
	}
	return best
}

// combine offers every way of joining right to left to their union, which it makes if that is nil.
func (g *graph) combine(left, right, union *partial) *partial {
	g.effort++
	s, after, share := g.stepFor(left, right)
	if union == nil {
		union = &partial{set: left.set | right.set, neighbors: left.neighbors | right.neighbors}
		union.need, union.rows = g.needOf(union.set), min(max(s.rows*share, 1), maxRows)
	}
	// Every plan for a set gets the same estimate, so that only their costs differ.
	s.need, s.rows = union.need.Union(expr.ColumnsOf(after...)), min(union.rows/share, maxRows)
	offer := func(n Node) {
		if n != nil && len(after) > 0 {
			filter := &Filter{Properties: *n.Props(), Input: n, Conditions: after}
			filter.rows, n = union.rows, filter
		}
		g.offer(union, n)
	}
	o := g.first(right.set)
	for _, plan := range left.plans {
		if right.set.isSingle() {
			offer(g.lookupJoin(s, plan, o))
		}
		if right.plans != nil {
			offer(g.hashJoin(s, plan, right.plans[0], false))
		}
	}
	if s.kind != logical.Inner && !o.perRow {
		offer(g.hashJoin(s, left.plans[0], o.plans[0], true))
		if s.kind == logical.Semi && left.set.isSingle() {
			offer(g.drivenBySubquery(s, g.first(left.set), o))
		}
	}
	return union
}

// stepFor describes the join of right to left. The conditions after must follow it, and keep a share of its rows.
func (g *graph) stepFor(left, right *partial) (s step, after []*expr.Expr, share float64) {
	o, both := g.dependent(right), left.set|right.set
	var columns []expr.ColumnID
	share = 1
	for _, e := range g.edges {
		if e.operands.within(both) && !e.operands.within(left.set) && (o != nil || !e.operands.within(right.set)) {
			after, share, columns = append(after, e.condition), share*e.share, equated(columns, e.condition)
		}
	}
	if o != nil {
		s = o.step()
		s.rows = left.rows * o.growth
		return s, after, max(share, 1/maxRows)
	}
	for _, c := range g.classes {
		if c.pinned || c.operands&left.set == 0 || c.operands&right.set == 0 {
			continue
		}
		s.on, share = append(s.on, c.equality(c.representative(left), c.representative(right))), share*g.classShare(c, left.set, right.set)
		for _, m := range c.members {
			if m.operand.set.within(both) {
				columns = append(columns, m.column.Column)
			}
		}
	}
	if s.on = append(s.on, after...); len(s.on) > 1 {
		share = min(share*g.keyCorrection(columns), 1)
	}
	s.rows = left.rows * right.rows * share
	return s, nil, 1
}

// representative picks the member that stands for c in p: if possible, one that p's rows are in order of.
func (c *class) representative(p *partial) (column *expr.Expr) {
	for _, m := range c.members {
		if m.operand.set.within(p.set) && (column == nil || p.plans[0].Props().leadsWith(m.column.Column)) {
			column = m.column
		}
	}
	return column
}
