package expr

import (
	"slices"
)

// Size returns the number of nodes in e.
func (e *Expr) Size() int { return 1 + e.descendants }

// HasParams reports whether e refers to a parameter.
func (e *Expr) HasParams() bool {
	return e.Op == OpParam || slices.ContainsFunc(e.Args, (*Expr).HasParams)
}

// Pure reports whether e depends on nothing but its columns and parameters: not on the time, the session or chance.
func (e *Expr) Pure() bool {
	return e.Op != OpCall || !e.Func.ambient && !e.Func.volatile && !slices.ContainsFunc(e.Args, func(arg *Expr) bool { return !arg.Pure() })
}

// Harmless reports whether e is sure neither to fail nor to warn, whatever rows it meets.
func (e *Expr) Harmless() bool {
	if e = Unwidened(e); e.Op != OpCall {
		return true
	}
	return (e.Relation() != 0 || slices.ContainsFunc([]string{"in", "and", "or", "not", "isnull"}, e.Is)) &&
		!slices.ContainsFunc(e.Args, func(arg *Expr) bool { return !arg.Harmless() })
}

// NullWith reports whether e is sure to be NULL when all of columns are.
func (e *Expr) NullWith(columns ColumnSet) bool {
	isNull := func(arg *Expr) bool { return arg.NullWith(columns) }
	switch {
	case e.Op != OpCall:
		return e.Op == OpColumn && columns.Has(e.Column)
	case e.Is("in"):
		return isNull(e.Args[0])
	}
	return e.Func.evaluator == nil && !e.Func.seesNulls && slices.ContainsFunc(e.Args, isNull)
}

// Compared returns the column that is operand i of a comparison or an IN, if
// the call compares its values just as an index or a grouping on it would. Otherwise it returns nil.
func (e *Expr) Compared(i int) *Expr {
	if column := Unwidened(e.Args[i]); column.Op == OpColumn && e.ComparedAs().Collation == column.Type.Collation {
		return column
	}
	return nil
}

// Mirrored returns an equality with its operands swapped.
func (e *Expr) Mirrored() *Expr {
	mirrored := *e
	mirrored.Args = []*Expr{e.Args[1], e.Args[0]}
	return &mirrored
}
