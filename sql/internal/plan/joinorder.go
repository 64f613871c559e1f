package plan

import (
	"cmp"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// joinGraph is a set of inputs to be inner-joined in any order.
type joinGraph struct {
	operands []*operand
	edges    []edge
}

// edge is a condition on more than one operand.
type edge struct {
	condition *expr.Expr
	columns   expr.ColumnSet
}

// searchEffort bounds the orders tried times the square of the operands.
const searchEffort = 4096

func (p *planner) innerJoins(n *logical.Join, r request) Node {
	graph := &joinGraph{}
	conditions := append(graph.collect(n, nil), r.conditions...)
	for _, o := range graph.operands {
		o.conditions, conditions = split(conditions, o.columns)
	}
	for _, c := range conditions {
		graph.edges = append(graph.edges, edge{c, expr.ColumnsOf(c)})
	}
	need := r.need.Union(expr.ColumnsOf(conditions...))
	for _, o := range graph.operands {
		o.need = need
		o.plan = p.node(o.node, request{conditions: o.conditions, need: need})
	}
	starts := slices.Clone(graph.operands)
	slices.SortStableFunc(starts, func(a, b *operand) int { return cmp.Compare(a.plan.Props().rows, b.plan.Props().rows) })
	tries := min(max(searchEffort/(len(starts)*len(starts)), 1), len(starts))
	var best Node
	for _, start := range starts[:tries] {
		best = r.cheaper(best, p.joinFrom(start, graph, r))
	}
	return best
}

// collect adds the operands under n, and appends the conditions above them.
func (g *joinGraph) collect(node logical.Node, conditions []*expr.Expr) []*expr.Expr {
	if filter, ok := node.(*logical.Filter); ok {
		return append(g.collect(filter.Input, conditions), filter.Conditions...)
	}
	if join, ok := node.(*logical.Join); ok && isInner(join) {
		return append(g.collect(join.Right, g.collect(join.Left, conditions)), join.On...)
	}
	g.operands = append(g.operands, &operand{node: node, columns: node.Columns()})
	return conditions
}

// joinFrom begins with start and keeps adding the operand that is cheapest to
// join. It takes a cross product only when no condition connects any.
func (p *planner) joinFrom(start *operand, graph *joinGraph, r request) Node {
	current, have, pending := start.plan, start.columns, graph.edges
	if scan, ok := start.node.(*logical.Scan); ok { // joins keep its order, which may serve the goal
		current = p.access(scan, request{start.conditions, start.need, r.goal})
	}
	remaining := slices.DeleteFunc(slices.Clone(graph.operands), func(o *operand) bool { return o == start })
	for len(remaining) > 0 {
		candidates := slices.DeleteFunc(slices.Clone(remaining), func(o *operand) bool {
			both := have.Union(o.columns)
			return !slices.ContainsFunc(pending, func(e edge) bool { return e.columns.Within(both) })
		})
		if len(candidates) == 0 {
			candidates = remaining
		}
		var best joinStep
		for _, o := range candidates {
			if step := p.joinStep(current, have, o, pending, r); best.plan == nil || step.score < best.score {
				best = step
			}
		}
		current, have, pending = best.plan, have.Union(best.added.columns), best.pending
		remaining = slices.DeleteFunc(remaining, func(o *operand) bool { return o == best.added })
	}
	return current
}

type joinStep struct {
	added   *operand
	plan    Node
	pending []edge // the conditions still to apply
	score   float64
}

func (p *planner) joinStep(current Node, have expr.ColumnSet, o *operand, pending []edge, r request) joinStep {
	step, need, both := joinStep{added: o}, r.need, have.Union(o.columns)
	var on []*expr.Expr
	for _, e := range pending {
		if e.columns.Within(both) {
			on = append(on, e.condition)
		} else {
			step.pending, need = append(step.pending, e), need.Union(e.columns)
		}
	}
	step.plan = p.join(logical.Inner, current, o, on, need, r.goal)
	step.score = step.plan.Props().cost + step.plan.Props().rows // later joins pay for each row
	return step
}
