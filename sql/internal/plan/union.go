package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// Guesses at what cannot be known before it runs.
const (
	guessedRounds      = 10
	guessedRoundRows   = 10
	guessedVirtualRows = 100
)

// union hands each branch the conditions, in terms of its own columns.
func (p *planner) union(n *logical.Union, r request) Node {
	u := &Union{Properties: Properties{Columns: r.need.Filter(n.IDs)}}
	for _, b := range n.Branches {
		rename := func(e *expr.Expr) *expr.Expr {
			if at := slices.Index(n.IDs, e.Column); e.Op == expr.OpColumn && at >= 0 {
				return expr.Column(b.From[at], e.Type, e.Nullable)
			}
			return nil
		}
		var conditions []*expr.Expr
		for _, c := range r.conditions {
			conditions = append(conditions, c.Replace(rename))
		}
		var from []expr.ColumnID
		for i, id := range n.IDs {
			if r.need.Has(id) {
				from = append(from, b.From[i])
			}
		}
		input := p.node(b.Input, request{conditions: conditions, need: expr.SetOf(from...)})
		u.Branches = append(u.Branches, Branch{input, from})
		u.rows, u.cost = u.rows+input.Props().rows, u.cost+input.Props().cost
	}
	return u
}

// recursive applies conditions last, since a row that fails them may still lead to others.
func (p *planner) recursive(n *logical.Recursive, r request) Node {
	branch := func(b logical.Branch) Branch {
		return Branch{p.node(b.Input, request{need: expr.SetOf(b.From...)}), b.From}
	}
	node := &Recursive{Source: n, Anchor: branch(n.Anchor), Step: branch(n.Step)}
	anchor, step := node.Anchor.Input.Props(), node.Step.Input.Props()
	node.Properties = Properties{Columns: n.IDs, rows: anchor.rows + guessedRounds*step.rows, cost: anchor.cost + guessedRounds*step.cost}
	return newFilter(node, r.conditions)
}

func generated(columns []expr.ColumnID, rows float64) Properties {
	return Properties{Columns: columns, rows: rows, cost: rows}
}

// analytic sorts its input by partition and order, unless it comes that way.
func (p *planner) analytic(n *logical.Analytic, r request) Node {
	pushed, kept := p.splitByGroup(r.conditions, n.Partition, n.Columns())
	need := r.need.Union(expr.ColumnsOf(kept...))
	used := *n
	used.Calls = slices.DeleteFunc(slices.Clone(n.Calls), func(call logical.AnalyticCall) bool { return !need.Has(call.ID) })
	if len(used.Calls) == 0 {
		return p.node(n.Input, r)
	}
	var keys []logical.SortKey
	for _, id := range n.Partition {
		keys = append(keys, logical.SortKey{Column: id})
	}
	sort := &logical.Sort{Input: n.Input, Keys: append(keys, n.Order...)}
	input := p.sort(sort, request{conditions: pushed, need: need.Union(logical.Uses(&used))}, nil)
	node := &Analytic{Properties: *input.Props(), Input: input, Partition: n.Partition, Order: n.Order, Calls: used.Calls}
	node.Columns = slices.Clone(node.Columns)
	for _, call := range used.Calls {
		node.Columns = append(node.Columns, call.ID)
	}
	node.cost += node.rows * float64(len(used.Calls))
	return newFilter(node, kept)
}

// splitByGroup picks the conditions that keep or drop whole groups of rows with
// equal keys. Strings are left out: a condition may tell apart two that a collation groups.
func (p *planner) splitByGroup(conditions []*expr.Expr, keys []expr.ColumnID, columns expr.ColumnSet) (whole, rest []*expr.Expr) {
	if len(keys) == 0 {
		return nil, conditions
	}
	isString := func(id expr.ColumnID) bool { return p.plan.Columns[id].Type.Kind.IsString() }
	return split(conditions, expr.SetOf(slices.DeleteFunc(slices.Clone(keys), isString)...))
}
