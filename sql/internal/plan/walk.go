package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
)

// Inputs returns the nodes that n reads.
func Inputs(node Node) []Node {
	switch n := node.(type) {
	case *Fetch:
		return []Node{n.Input}
	case *Lock:
		return []Node{n.Input}
	case *Filter:
		return []Node{n.Input}
	case *Compute:
		return []Node{n.Input}
	case *HashJoin:
		return []Node{n.Left, n.Right}
	case *LookupJoin:
		return []Node{n.Left, n.Right}
	case *Aggregate:
		return []Node{n.Input}
	case *Sort:
		return []Node{n.Input}
	case *Limit:
		return []Node{n.Input}
	case *Window:
		return []Node{n.Input}
	case *Union:
		return branchInputs(n.Branches...)
	case *Recursive:
		return branchInputs(n.Anchor, n.Step)
	}
	return nil
}

func branchInputs(branches ...Branch) (inputs []Node) {
	for _, b := range branches {
		inputs = append(inputs, b.Input)
	}
	return inputs
}

// Walk calls visit on n, unless that is nil, and on all the nodes below it.
func Walk(n Node, visit func(Node)) {
	if n != nil {
		Any(n, func(n Node) bool { visit(n); return false })
	}
}

// Any reports whether n or a node below it passes a test.
func Any(n Node, test func(Node) bool) bool {
	return test(n) || slices.ContainsFunc(Inputs(n), func(input Node) bool { return Any(input, test) })
}

// Exprs returns those that n itself evaluates.
func Exprs(node Node) (all []*expr.Expr) {
	switch n := node.(type) {
	case *Scan:
		for _, r := range n.Ranges {
			for _, bound := range slices.Concat(r.Equal, r.Next) {
				all = append(all, bound.Value)
			}
		}
	case *Lock:
		return n.Recheck
	case *Filter:
		return n.Conditions
	case *Compute:
		for _, d := range n.Definitions {
			all = append(all, d.Expr)
		}
	case *HashJoin:
		all = slices.Concat(n.Keys, n.Residual, []*expr.Expr{n.Marker.Test})
	case *LookupJoin:
		all = slices.Concat(n.Residual, []*expr.Expr{n.Marker.Test})
	case *Aggregate:
		for _, m := range n.Measures {
			all = append(all, m.Call.Args...)
		}
	case *Window:
		for _, call := range n.Calls {
			all = append(all, call.Exprs()...)
		}
	}
	return slices.DeleteFunc(all, func(e *expr.Expr) bool { return e == nil })
}
