package rewrite

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// maxGrowth bounds the nodes that inlining adds up to. Views over views could otherwise double an expression at every level.
const maxGrowth = 1024

// inline returns e with definitions in place of their columns, or nil if that must not be done.
func inline(e *expr.Expr, definitions []logical.Definition) *expr.Expr {
	changed, volatile := false, false
	inlined := Substitute(e, func(column *expr.Expr) *expr.Expr {
		at := slices.IndexFunc(definitions, func(d logical.Definition) bool { return d.ID == column.Column })
		if at < 0 {
			return nil
		}
		changed, volatile = true, volatile || definitions[at].Expr.Volatile()
		return definitions[at].Expr
	})
	switch {
	case !changed:
		return e
	case volatile || inlined.Size() > max(e.Size(), maxGrowth):
		return nil
	}
	return inlined
}

// inlineSome inlines definitions in as many of conditions as may be, given that all of them together must not grow past maxGrowth.
func inlineSome(conditions []*expr.Expr, definitions []logical.Definition) (inlined, rest []*expr.Expr) {
	total := 0
	for _, c := range conditions {
		total += c.Size()
	}
	for _, c := range conditions {
		e := inline(c, definitions)
		if e == nil || c.Volatile() || e.Size() > c.Size() && total+e.Size()-c.Size() > maxGrowth {
			rest = append(rest, c)
		} else {
			inlined, total = append(inlined, conjuncts(e)...), total+e.Size()-c.Size()
		}
	}
	return inlined, rest
}

func inlineAll(exprs []*expr.Expr, definitions []logical.Definition) (inlined []*expr.Expr, ok bool) {
	for _, e := range exprs {
		if e = inline(e, definitions); e == nil {
			return nil, false
		}
		inlined = append(inlined, e)
	}
	return inlined, true
}

// lift moves the Computes at the top of j's inputs above it, and above the
// conditions that follow it. It calls build with what remains of both.
func lift(j logical.Join, above []*expr.Expr, build func(logical.Join, []*expr.Expr) logical.Node) logical.Node {
	if c, ok := j.Left.(*logical.Compute); ok && !logical.UsesBelow(j.Right).Overlaps(defined(c)) {
		if bare, above, ok := without(c, j, above); ok {
			bare.Left = c.Input
			return &logical.Compute{Input: lift(bare, above, build), Definitions: c.Definitions}
		}
	}
	// Above an outer join, a definition would be computed for the padded rows as well.
	if c, ok := j.Right.(*logical.Compute); ok && (j.Kind == logical.Inner || hidesRight(j.Kind) && !isJoinKey(c, &j)) {
		if bare, above, ok := without(c, j, above); ok {
			if bare.Right = c.Input; hidesRight(j.Kind) {
				return lift(bare, above, build)
			}
			return &logical.Compute{Input: lift(bare, above, build), Definitions: c.Definitions}
		}
	}
	return build(j, above)
}

// isJoinKey reports whether a subquery computes, by itself, values that j compares.
// As columns they can be made distinct, and then looked up in the outer query's table.
func isJoinKey(c *logical.Compute, j *logical.Join) bool {
	return logical.Uses(j).Overlaps(defined(c)) && !logical.Uses(c).Overlaps(j.Left.Columns())
}

// without restates j and the conditions above it so that they need none of the columns that c defines.
func without(c *logical.Compute, j logical.Join, above []*expr.Expr) (_ logical.Join, _ []*expr.Expr, ok bool) {
	if slices.ContainsFunc(logical.Exprs(c), (*expr.Expr).Volatile) {
		return j, nil, false
	}
	if j.Marker.Test != nil {
		if j.Marker.Test = inline(j.Marker.Test, c.Definitions); j.Marker.Test == nil {
			return j, nil, false
		}
	}
	if j.On, ok = inlineAll(j.On, c.Definitions); ok {
		above, ok = inlineAll(above, c.Definitions)
	}
	return j, above, ok
}

func defined(c *logical.Compute) expr.ColumnSet {
	ids := make([]expr.ColumnID, len(c.Definitions))
	for i, d := range c.Definitions {
		ids[i] = d.ID
	}
	return expr.SetOf(ids...)
}
