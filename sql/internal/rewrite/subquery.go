package rewrite

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// join returns the normal form of a join of two normal inputs.
func (r *rewriter) join(j logical.Join) logical.Node {
	switch {
	case Volatile(j.Right):
		return pushJoin(j, nil)
	case hidesRight(j.Kind):
		j.Right = existence(j.Right, logical.Uses(&j))
	case j.Kind == logical.Single && len(j.On) == 0 && hasOneRow(j.Right):
		j.Kind = logical.Inner
	case j.Kind == logical.Single && Unique(filter(j.Right, j.On), j.Left.Columns()):
		j.Kind = logical.Left
	}
	return lift(j, nil, func(j logical.Join, _ []*expr.Expr) logical.Node { return r.decorrelate(j) })
}

// existence strips from a subquery what has no bearing on the values that the columns used can have.
func existence(node logical.Node, used expr.ColumnSet) logical.Node {
	switch n := node.(type) {
	case *logical.Sort:
		return existence(n.Input, used)
	case *logical.Limit:
		if count, ok := firstRows(n); ok && count > 0 && !used.Overlaps(n.Columns()) {
			return existence(n.Input, used)
		}
	}
	return node
}

// firstRows returns the count of a limit that is constant and has no offset.
func firstRows(n *logical.Limit) (count float64, ok bool) {
	if n.Count.Op != expr.OpConst || n.Offset.Op != expr.OpConst {
		return 0, false
	}
	return n.Count.Value.Float(), n.Offset.Value.Float() == 0
}

func hasOneRow(node logical.Node) bool {
	switch n := node.(type) {
	case *logical.OneRow:
		return true
	case *logical.Aggregate:
		return len(n.Keys) == 0
	case *logical.Compute:
		return hasOneRow(n.Input)
	case *logical.Join:
		return n.Kind == logical.Inner && len(n.On) == 0 && hasOneRow(n.Left) && hasOneRow(n.Right)
	}
	return false
}

// decorrelate moves the conditions by which j's right input refers to its left
// into On, provided that no other reference remains.
func (r *rewriter) decorrelate(j logical.Join) logical.Node {
	if _, ok := j.Right.(*logical.OneRow); ok && j.Kind == logical.Inner {
		return Push(j.Left, j.On)
	}
	locks := func(node logical.Node) bool {
		scan, ok := node.(*logical.Scan)
		return ok && scan.Lock
	}
	if !correlated(&j) || Fallible(j.Right) || logical.Any(j.Right, locks) {
		return pushJoin(j, nil)
	}
	if total, ok := j.Right.(*logical.Aggregate); ok && len(total.Keys) == 0 && j.Kind == logical.Inner {
		if grouped := r.groupSubquery(j.Left, total); grouped != nil {
			return Push(grouped, j.On)
		}
	}
	flat := j
	var pulled []*expr.Expr
	if flat.Right, pulled = pull(j.Right, j.Left.Columns()); correlated(&flat) {
		return pushJoin(j, nil)
	}
	flat.On = slices.Concat(pulled, j.On)
	return pushJoin(flat, nil)
}

// pull removes from node those conditions on outer that could as well be applied to its result.
func pull(node logical.Node, outer expr.ColumnSet) (_ logical.Node, pulled []*expr.Expr) {
	fromInput := func(input logical.Node) logical.Node {
		input, more := pull(input, outer)
		pulled = append(pulled, more...)
		return input
	}
	switch n := node.(type) {
	case *logical.Filter:
		input := fromInput(n.Input)
		kept, own := Split(n.Conditions, avoids(outer))
		return filter(input, kept), append(pulled, own...)
	case *logical.Compute, *logical.Sort:
		node = logical.MapInputs(n, fromInput)
	case *logical.Join:
		j := *n
		if j.Left = fromInput(n.Left); j.Kind == logical.Inner {
			var own []*expr.Expr
			j.Right = fromInput(n.Right)
			j.On, own = Split(n.On, avoids(outer))
			pulled = append(pulled, own...)
		}
		node = &j
	case *logical.Aggregate:
		if len(n.Keys) > 0 {
			if grouped, pulled := pullThroughGroups(n, outer); grouped != nil {
				return grouped, pulled
			}
		}
	}
	return node, pulled
}

// pullThroughGroups groups n also by the columns that its input equates with
// outer values, so that each such value has the groups it had. It returns nil
// if another kind of condition refers to outer.
func pullThroughGroups(n *logical.Aggregate, outer expr.ColumnSet) (*logical.Aggregate, []*expr.Expr) {
	input, pulled := pull(n.Input, outer)
	grouped, columns := &logical.Aggregate{Input: input, Keys: slices.Clone(n.Keys)}, input.Columns()
	for _, c := range pulled {
		switch column := Pinned(c, columns); {
		case !c.Uses(columns):
		case column == nil:
			return nil, nil
		case !slices.Contains(grouped.Keys, column.Column):
			grouped.Keys = append(grouped.Keys, column.Column)
		}
	}
	// A measure may be a column of the input, carried along under its own id.
	grouped.Measures = slices.DeleteFunc(slices.Clone(n.Measures), func(m logical.Measure) bool { return slices.Contains(grouped.Keys, m.ID) })
	return grouped, pulled
}

// groupSubquery computes a correlated aggregate for all outer values at once,
// after Kim, "On Optimizing an SQL-like Nested Query", or returns nil. A value
// without rows has no group, so the join is an outer one, and a COUNT that it
// pads with NULL must become zero.
func (r *rewriter) groupSubquery(left logical.Node, total *logical.Aggregate) logical.Node {
	outer := left.Columns()
	grouped, pulled := pullThroughGroups(total, outer)
	if grouped == nil || logical.UsesBelow(grouped).Overlaps(outer) || len(grouped.Measures) < len(total.Measures) {
		return nil
	}
	var counts []logical.Definition
	for i, m := range grouped.Measures {
		if m.Call.Name != "count" {
			if !m.Call.Nullable { // it has some other value for no rows
				return nil
			}
			continue
		}
		padded := expr.ColumnID(len(r.Columns))
		r.Columns, grouped.Measures[i].ID = append(r.Columns, r.Columns[m.ID]), padded
		count, err := expr.Call("coalesce", expr.Column(padded, m.Call.Type, true), expr.Const(types.NewInt(0)))
		if err != nil {
			return nil
		}
		counts = append(counts, logical.Definition{ID: m.ID, Expr: count})
	}
	join := pushJoin(logical.Join{Kind: logical.Left, Left: left, Right: grouped, On: pulled}, nil)
	if len(counts) == 0 {
		return join
	}
	return &logical.Compute{Input: join, Definitions: counts}
}
