package types

// Storable returns the type of a column for the values of an expression of type t.
func (t Type) Storable() Type {
	const maxVarying, maxLarge = 1<<16 - 1, 1 << 30
	switch {
	case t.Kind == Null:
		return Type{Kind: Bytes}
	case t.Kind == Decimal:
		return DecimalOf(max(t.Digits(), int(t.Scale)), int(t.Scale))
	case t.Kind.IsString() && t.Length > maxVarying && (t.Variant != Large || t.Length > maxLarge):
		return Type{Kind: t.Kind, Variant: Large, Length: maxLarge, Collation: t.Collation}
	}
	return t
}
