package expr

// HeldIn returns a reference to a column that is computed as e. Unlike one to a
// stored column, it yields to another operand's collation just as e would.
func (e *Expr) HeldIn(id ColumnID) *Expr {
	ref := Column(id, e.Type, e.Nullable)
	ref.strength = e.strength
	return ref
}
