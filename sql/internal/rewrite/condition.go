package rewrite

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
)

// maxFactors bounds the terms that are looked for in every arm of an OR.
const maxFactors = 32

// conjuncts returns conditions as the most terms that must all be true.
func conjuncts(conditions ...*expr.Expr) (terms []*expr.Expr) {
	for _, c := range conditions {
		switch {
		case c.Is("and"):
			terms = append(terms, conjuncts(c.Args...)...)
		case c.Is("not") && c.Args[0].Is("not"):
			terms = append(terms, conjuncts(c.Args[0].Args[0])...)
		case c.Is("or") && !c.Volatile():
			terms = append(terms, factor(c)...)
		case c.Op != expr.OpConst || c.Value.IsNull() || c.Value.Int() == 0:
			terms = append(terms, c)
		}
	}
	return terms
}

// factor turns (a AND b) OR (a AND c) into a and b OR c.
func factor(or *expr.Expr) []*expr.Expr {
	var arms [][]*expr.Expr
	var common []*expr.Expr
	for i, arm := range or.Operands("or") {
		terms := arm.Operands("and")
		if arms = append(arms, terms); i == 0 {
			common = slices.Clone(terms[:min(len(terms), maxFactors)])
		}
		if common, _ = Split(common, among(terms)); len(common) == 0 {
			return []*expr.Expr{or}
		}
	}
	rests := make([]*expr.Expr, len(arms))
	for i, terms := range arms {
		_, rest := Split(terms, among(common))
		if len(rest) == 0 { // this arm is true whenever another is
			return common
		}
		rests[i] = expr.Connect("and", rest...)
	}
	return append(common, expr.Connect("or", rests...))
}

func among(list []*expr.Expr) func(*expr.Expr) bool {
	return func(e *expr.Expr) bool {
		return slices.ContainsFunc(list, e.Equal) || e.Is("=") && slices.ContainsFunc(list, e.Mirrored().Equal)
	}
}

// Split divides conditions into those that satisfy f, and the rest.
func Split(conditions []*expr.Expr, f func(*expr.Expr) bool) (yes, no []*expr.Expr) {
	for _, c := range conditions {
		if f(c) {
			yes = append(yes, c)
		} else {
			no = append(no, c)
		}
	}
	return yes, no
}

// avoids returns a test for the conditions that may move to where columns are unknown.
func avoids(columns expr.ColumnSet) func(*expr.Expr) bool {
	return func(c *expr.Expr) bool { return !c.Volatile() && !c.Uses(columns) }
}

// Implied returns a condition that uses none of others and is true whenever c
// is, or nil. From (a1 AND b1) OR (a2 AND b2) it gets a1 OR a2.
func Implied(c *expr.Expr, others expr.ColumnSet) *expr.Expr {
	if avoids(others)(c) {
		return c
	}
	if !c.Is("and") && !c.Is("or") {
		return nil
	}
	var parts []*expr.Expr
	for _, arg := range c.Args {
		if part := Implied(arg, others); part != nil {
			parts = append(parts, part)
		} else if c.Is("or") {
			return nil
		}
	}
	switch {
	case len(parts) == 0:
		return nil
	case c.Is("or"):
		return expr.Connect("or", parts...)
	}
	return expr.Connect("and", parts...)
}

// rejectsNulls reports whether conditions cannot all be true when all of columns are NULL.
func rejectsNulls(conditions []*expr.Expr, columns expr.ColumnSet) bool {
	return slices.ContainsFunc(conditions, func(c *expr.Expr) bool {
		switch {
		case c.Is("and"):
			return rejectsNulls(c.Args, columns)
		case c.Is("or"):
			return !slices.ContainsFunc(c.Args, func(arm *expr.Expr) bool { return !rejectsNulls([]*expr.Expr{arm}, columns) })
		case c.Is("not") && c.Args[0].Is("isnull"):
			return c.Args[0].Args[0].NullWith(columns)
		}
		return c.NullWith(columns)
	})
}

// Substitute returns e with each column for which with returns an expression replaced by it.
func Substitute(e *expr.Expr, with func(column *expr.Expr) *expr.Expr) *expr.Expr {
	return e.Replace(func(sub *expr.Expr) *expr.Expr {
		if sub.Op != expr.OpColumn {
			return nil
		}
		return with(sub)
	})
}

// Pinned returns the column that c equates with a value that uses none of columns, or nil.
func Pinned(c *expr.Expr, columns expr.ColumnSet) *expr.Expr {
	if !c.Is("=") {
		return nil
	}
	for side := range c.Args {
		if column := c.Compared(side); column != nil && columns.Has(column.Column) && avoids(columns)(c.Args[1-side]) {
			return column
		}
	}
	return nil
}

// shieldKeys turns the conditions g AND a+1 = b of a join into g AND IF(g, a+1, NULL) = b, where only b
// uses the columns of right. A join computes its key before it tests anything, and a+1 may fail where g is false.
func shieldKeys(on []*expr.Expr, right expr.ColumnSet) []*expr.Expr {
	shielded, ofLeft := slices.Clone(on), avoids(right)
	for i, c := range on {
		side := slices.IndexFunc(c.Args, func(arg *expr.Expr) bool { return !arg.Harmless() && ofLeft(arg) })
		if !c.Is("=") || ofLeft(c) || side < 0 {
			continue
		}
		var guards []*expr.Expr
		for k, g := range on {
			if ofLeft(g) && (k < i || g.Harmless()) {
				guards = append(guards, g)
			}
		}
		if len(guards) == 0 {
			continue
		}
		key := c.Args[side]
		if guarded := expr.Guarded(key, expr.Connect("and", guards...)); guarded.Size() <= maxGrowth {
			shielded[i] = c.Replace(func(e *expr.Expr) *expr.Expr {
				if e == key {
					return guarded
				}
				return nil
			})
		}
	}
	return shielded
}
