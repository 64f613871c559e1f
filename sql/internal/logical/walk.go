package logical

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
)

// Inputs returns the nodes that n reads.
func Inputs(node Node) (inputs []Node) {
	switch n := node.(type) {
	case *Filter:
		return []Node{n.Input}
	case *Compute:
		return []Node{n.Input}
	case *Join:
		return []Node{n.Left, n.Right}
	case *Aggregate:
		return []Node{n.Input}
	case *Sort:
		return []Node{n.Input}
	case *Limit:
		return []Node{n.Input}
	case *Window:
		return []Node{n.Input}
	case *Recursive:
		return []Node{n.Anchor.Input, n.Step.Input}
	case *Union:
		for _, b := range n.Branches {
			inputs = append(inputs, b.Input)
		}
	}
	return inputs
}

// MapInputs returns a copy of node that reads f of each of its inputs. A leaf is returned as it is.
func MapInputs(node Node, f func(Node) Node) Node {
	switch n := node.(type) {
	case *Filter:
		return &Filter{f(n.Input), n.Conditions}
	case *Compute:
		return &Compute{f(n.Input), n.Definitions}
	case *Join:
		c := *n
		c.Left, c.Right = f(n.Left), f(n.Right)
		return &c
	case *Aggregate:
		c := *n
		c.Input = f(n.Input)
		return &c
	case *Sort:
		return &Sort{f(n.Input), n.Keys}
	case *Limit:
		return &Limit{f(n.Input), n.Slice}
	case *Window:
		c := *n
		c.Input = f(n.Input)
		return &c
	case *Recursive:
		c := *n
		c.Anchor.Input, c.Step.Input = f(n.Anchor.Input), f(n.Step.Input)
		return &c
	case *Union:
		c := &Union{n.IDs, slices.Clone(n.Branches)}
		for i, b := range n.Branches {
			c.Branches[i].Input = f(b.Input)
		}
		return c
	}
	return node
}

// Exprs returns the expressions that node itself evaluates.
func Exprs(node Node) (exprs []*expr.Expr) {
	switch n := node.(type) {
	case *Filter:
		return n.Conditions
	case *Compute:
		for _, d := range n.Definitions {
			exprs = append(exprs, d.Expr)
		}
	case *Join:
		exprs = append(slices.Clip(n.On), n.Marker.Test)
	case *Aggregate:
		for _, m := range n.Measures {
			exprs = append(exprs, m.Call.Args...)
		}
	case *Window:
		for _, call := range n.Calls {
			exprs = append(exprs, call.Exprs()...)
		}
	}
	return slices.DeleteFunc(exprs, func(e *expr.Expr) bool { return e == nil })
}

// Uses returns the columns that node itself reads.
func Uses(node Node) expr.ColumnSet {
	used := expr.ColumnsOf(Exprs(node)...)
	switch n := node.(type) {
	case *Aggregate:
		return used.With(n.Keys...)
	case *Sort:
		return used.Union(SortColumns(n.Keys))
	case *Window:
		return used.With(n.Partition...).Union(SortColumns(n.Order))
	case *Recursive:
		return used.With(n.Anchor.From...).With(n.Step.From...)
	case *Union:
		for _, b := range n.Branches {
			used = used.With(b.From...)
		}
	}
	return used
}

// SortColumns returns the columns of keys.
func SortColumns(keys []SortKey) expr.ColumnSet {
	ids := make([]expr.ColumnID, len(keys))
	for i, key := range keys {
		ids[i] = key.Column
	}
	return expr.SetOf(ids...)
}

// UsesBelow returns the columns that node or any node under it reads.
func UsesBelow(node Node) expr.ColumnSet {
	used := Uses(node)
	for _, input := range Inputs(node) {
		used = used.Union(UsesBelow(input))
	}
	return used
}

// Any reports whether node or a node under it satisfies f.
func Any(node Node, f func(Node) bool) bool {
	return f(node) || slices.ContainsFunc(Inputs(node), func(input Node) bool { return Any(input, f) })
}
