package rewrite

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Push returns the rows of node that pass conditions, each applied as early as
// it can be. A column that is not node's is an outer reference.
func Push(node logical.Node, conditions []*expr.Expr) logical.Node {
	if len(conditions) == 0 {
		return node
	}
	var below, kept []*expr.Expr
	switch n := node.(type) {
	case *logical.Filter:
		if !slices.ContainsFunc(n.Conditions, (*expr.Expr).Volatile) {
			return Push(n.Input, slices.Concat(n.Conditions, conditions))
		}
		below, kept = Split(conditions, avoids(expr.ColumnSet{}))
	case *logical.Join:
		return pushJoin(*n, conditions)
	case *logical.Compute:
		below, kept = inlineSome(conditions, n.Definitions)
	case *logical.Sort:
		below = conditions
	case *logical.Aggregate:
		below, kept = Split(conditions, keepsGroupsWhole(n, n.Keys))
	case *logical.Window:
		below, kept = Split(conditions, keepsGroupsWhole(n, n.Partition))
	case *logical.Union:
		below, kept = Split(conditions, avoids(expr.ColumnSet{}))
		return filter(pushUnion(n, below), kept)
	default:
		return filter(node, conditions)
	}
	return filter(logical.MapInputs(node, func(input logical.Node) logical.Node { return Push(input, below) }), kept)
}

func filter(input logical.Node, conditions []*expr.Expr) logical.Node {
	if len(conditions) == 0 {
		return input
	}
	return &logical.Filter{Input: input, Conditions: conditions}
}

// keepsGroupsWhole returns a test for the conditions that are the same for all
// rows of node with equal keys. Equal strings need not be identical, so only a
// comparison in their own collation may look at them.
func keepsGroupsWhole(node logical.Node, keys []expr.ColumnID) func(*expr.Expr) bool {
	columns, grouped := node.Columns(), expr.SetOf(keys...)
	var same func(e *expr.Expr) bool
	same = func(e *expr.Expr) bool {
		if e.Op == expr.OpColumn {
			return !columns.Has(e.Column) || grouped.Has(e.Column) && !e.Type.Kind.IsString()
		}
		for i, arg := range e.Args {
			isComparedKey := (e.Relation() != 0 || e.Is("in")) && e.Compared(i) != nil && arg.Uses(grouped)
			if !isComparedKey && !same(arg) {
				return false
			}
		}
		return true
	}
	return func(c *expr.Expr) bool { return len(keys) > 0 && !c.Volatile() && same(c) }
}

func pushUnion(n *logical.Union, conditions []*expr.Expr) logical.Node {
	pushed := &logical.Union{IDs: n.IDs}
	for _, b := range n.Branches {
		renamed := make([]*expr.Expr, len(conditions))
		for i, c := range conditions {
			renamed[i] = Substitute(c, func(column *expr.Expr) *expr.Expr {
				if at := slices.Index(n.IDs, column.Column); at >= 0 {
					return expr.Column(b.From[at], column.Type, column.Nullable)
				}
				return nil
			})
		}
		pushed.Branches = append(pushed.Branches, logical.Branch{Input: Push(b.Input, renamed), From: b.From})
	}
	return pushed
}

// pushJoin distributes conditions from above j, and those of its On, over its inputs.
func pushJoin(j logical.Join, conditions []*expr.Expr) logical.Node {
	if j.Kind == logical.Mark {
		if filtered := markAsFilter(&j, conditions); filtered != nil {
			return filtered
		}
	}
	left, right := j.Left.Columns(), j.Right.Columns()
	added := right
	switch {
	case j.Kind == logical.Mark:
		added = expr.SetOf(j.Marker.ID)
	case j.Kind == logical.Left && rejectsNulls(conditions, right):
		j.Kind = logical.Inner
	case j.Kind == logical.Single && len(j.On) == 0 && !left.IsEmpty() && rejectsNulls(conditions, right) && !correlated(&j) && !Volatile(j.Right):
		// Checked on its own, the subquery is one row, from which the joins may even start.
		j.Kind, j.Right = logical.Inner, &logical.Join{Kind: logical.Single, Left: &logical.OneRow{}, Right: j.Right}
	}
	var toLeft, toRight, kept []*expr.Expr
	if j.Kind == logical.Inner {
		kept, j.On = Split(slices.Concat(j.On, conditions), (*expr.Expr).Volatile)
	} else {
		toLeft, kept = Split(conditions, avoids(added))
	}
	if j.Kind == logical.Inner || j.Kind == logical.Semi {
		var early []*expr.Expr
		early, j.On = Split(j.On, avoids(right))
		toLeft = append(toLeft, early...)
		j.Left = tighten(j.Left, j.On)
	}
	toRight, j.On = Split(j.On, avoids(left))
	if j.Kind != logical.Inner {
		j.On = shieldKeys(j.On, right)
	}
	j.Left, j.Right = Push(j.Left, toLeft), Push(tighten(j.Right, j.On), toRight)
	return lift(j, kept, func(j logical.Join, kept []*expr.Expr) logical.Node { return filter(&j, kept) })
}

// tighten makes inner joins of the outer joins in node whose padded rows cannot pass conditions, which apply later.
func tighten(node logical.Node, conditions []*expr.Expr) logical.Node {
	if len(conditions) == 0 {
		return node
	}
	switch n := node.(type) {
	case *logical.Filter:
		if input := tighten(n.Input, conditions); input != n.Input {
			return Push(input, n.Conditions)
		}
	case *logical.Join:
		j := *n
		if j.Left = tighten(n.Left, conditions); j.Kind == logical.Left && rejectsNulls(conditions, n.Right.Columns()) {
			j.Kind = logical.Inner
		}
		if j.Kind == logical.Inner {
			j.Right = tighten(n.Right, conditions)
		}
		if j.Kind != n.Kind {
			return pushJoin(j, nil)
		}
		if j.Left != n.Left || j.Right != n.Right {
			changed := j
			return &changed
		}
	}
	return node
}

// markAsFilter returns a Semi or an Anti join if one of conditions demands a
// value of j's marker. Otherwise it returns nil, having simplified j if it could.
func markAsFilter(j *logical.Join, conditions []*expr.Expr) logical.Node {
	isMarker := func(e *expr.Expr) bool { return e.Op == expr.OpColumn && e.Column == j.Marker.ID }
	isNegation := func(e *expr.Expr) bool { return e.Is("not") && isMarker(e.Args[0]) }
	wanted, rest := Split(conditions, isMarker)
	// An unknown test counts as no match if only truth passes, but NOT IN must tell the two apart.
	if test := j.Marker.Test; test != nil && !test.Volatile() && (len(wanted) > 0 || neverNull(test, j, conditions)) {
		j.On, j.Marker.Test = slices.Concat(j.On, conjuncts(test)), nil
	}
	kind := logical.Semi
	if len(wanted) == 0 {
		kind = logical.Anti
		wanted, rest = Split(conditions, isNegation)
	}
	if len(wanted) == 0 || j.Marker.Test != nil {
		return nil
	}
	known := expr.Const(types.NewBool(kind == logical.Semi))
	known.Type = types.Bool
	return Push(&logical.Compute{
		Input:       pushJoin(logical.Join{Kind: kind, Left: j.Left, Right: j.Right, On: j.On}, nil),
		Definitions: []logical.Definition{{ID: j.Marker.ID, Expr: known}},
	}, rest)
}

// neverNull reports whether e has a value for every match of j whose left row passes conditions.
func neverNull(e *expr.Expr, j *logical.Join, conditions []*expr.Expr) bool {
	switch e = expr.Unwidened(e); {
	case e.Op == expr.OpConst:
		return !e.Value.IsNull()
	case e.Op == expr.OpColumn:
		return rejectsNulls(slices.Concat(j.On, conditions), expr.SetOf(e.Column)) || notNull(j.Left, e.Column) || notNull(j.Right, e.Column)
	case e.Relation() != 0 || e.Is("and") || e.Is("or"):
		return !slices.ContainsFunc(e.Args, func(arg *expr.Expr) bool { return !neverNull(arg, j, conditions) })
	}
	return false
}

// notNull reports whether a column is node's, and certain to have a value in every row.
func notNull(node logical.Node, id expr.ColumnID) bool {
	switch n := node.(type) {
	case *logical.Scan:
		at := n.Position(id)
		return at >= 0 && !n.Table.Columns[at].Nullable
	case *logical.Filter:
		return notNull(n.Input, id) || rejectsNulls(n.Conditions, expr.SetOf(id)) && n.Columns().Has(id)
	case *logical.Join:
		return notNull(n.Left, id) || n.Kind == logical.Inner && notNull(n.Right, id)
	case *logical.Aggregate:
		return slices.Contains(n.Keys, id) && notNull(n.Input, id)
	case *logical.Compute, *logical.Sort, *logical.Limit, *logical.Window:
		return notNull(logical.Inputs(n)[0], id)
	}
	return false
}
