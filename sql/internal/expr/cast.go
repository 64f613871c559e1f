package expr

import (
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

var (
	castFunction   = &Function{name: "cast", row: castRow}
	coerceFunction = &Function{name: "coerce", kernel: coerceKernel}
)

// Cast returns CAST(e AS t).
func Cast(e *Expr, t types.Type) *Expr {
	if t.Kind == types.Bytes {
		return convert(castFunction, e, t).strengthened(implicit)
	}
	if t.Kind.IsNumber() {
		e = Unrounded(numberOf(e))
	}
	return convert(castFunction, e, t)
}

// Copied returns e as a column of type t takes it. A column that is held as a number gives
// that number, unless t takes its name or its bytes.
func Copied(e *Expr, t types.Type) *Expr {
	if from := e.Type.Kind; e.Op == OpColumn &&
		(from == types.Enum && t.Kind == types.Bit || from == types.Bit && t.Variant != types.Large && (t.Kind.IsString() || t.Kind.IsTemporal())) {
		return numberOf(e)
	}
	return e
}

func convert(f *Function, e *Expr, t types.Type) *Expr {
	call := newCall(f, t, e)
	canFail := t.Kind.IsTemporal() || t.Variant == types.Year || t.Kind == types.Text && e.Type.ValueKind().IsString() && e.Type.Collation != t.Collation
	call.Nullable = e.Nullable || canFail
	return fold(call)
}

// coerce gives e the representation, scale and collation of t. Lengths do not apply.
func coerce(e *Expr, t types.Type) *Expr {
	if t.Kind.IsNumber() {
		e = numberOf(e)
	}
	switch from := e.Type; {
	case from.Kind == types.Null && t.Kind != types.Null:
		return &Expr{Op: OpConst, Type: t, Nullable: true}
	case from.Kind.IsString() && t.Kind.IsString():
		return relabel(e, t.Collation)
	case from.Kind == t.Kind && from.Scale == t.Scale,
		from.Scale <= t.Scale && (from.Kind.HasDate() && t.Kind == types.DateTime || from.Kind == types.Time && t.Kind == types.Time):
		return e
	case t.Kind == types.Float:
		e = Unrounded(e)
	}
	t.Variant = types.Plain
	return convert(coerceFunction, e, t)
}

// isBitsLiteral reports whether e is written like 0x1F, and so is a number where one is wanted.
func isBitsLiteral(e *Expr) bool {
	_, numbered := e.Value.Number()
	return numbered && e.Type.Kind == types.Bytes
}

// numberOf returns the number behind a numbered string, and anything else as it is.
func numberOf(e *Expr) *Expr {
	switch {
	case isBitsLiteral(e):
		n, _ := e.Value.Number()
		return Const(n)
	case e.Type.Kind == types.Enum:
		return convert(coerceFunction, e, types.BigInt)
	case e.Type.Kind == types.Bit:
		return convert(coerceFunction, e, types.BigUint)
	}
	return e
}

// asString returns e as a string function reads it.
func asString(e *Expr) *Expr {
	switch {
	case e.Type.Kind.IsString():
		return e
	case e.Type.Kind.IsNumbered():
		return coerce(e, types.StringOf(e.Type.Collation))
	}
	return coerce(e, types.VarChar)
}

// Unwidened strips from e an implicit conversion that keeps all values distinct
// and in order, so that an index on the operand can answer a comparison.
func Unwidened(e *Expr) *Expr {
	const doubleDigits = 15
	if e.Func != coerceFunction {
		return e
	}
	from, to := e.Args[0].Type, e.Type
	if from.Kind == types.Bit && to.Kind == types.Uint || from.Kind == types.Uint && from.Size < 8 && to.Kind == types.Int {
		return e.Args[0]
	}
	if from.Kind.IsExact() && (to.Kind == types.Decimal || to.Kind == types.Float && from.Digits() <= doubleDigits) {
		return Unwidened(e.Args[0])
	}
	return e
}

func convertValue(env *Env, v types.Value, t types.Type) (types.Value, error) {
	if v.Kind() == types.Time && t.Kind.HasDate() { // a time of today
		if env.Now == nil {
			return v, sqlerr.Unsupported("a TIME for a date in this place")
		}
		v = instantOf(dayOf(env.Now().Int())*types.Day + v.Int())
	}
	converted, loss := types.Convert(v, t)
	if loss != types.Intact {
		return converted, env.warnTruncated(v, t)
	}
	return converted, nil
}

func (e *Env) warnTruncated(v types.Value, t types.Type) error {
	return e.warn(func() error { return sqlerr.WrongValue.New("Truncated incorrect %s value: '%.128s'", t.Name(), v) })
}

func castRow(env *Env, call *Expr, args []types.Value) (_ types.Value, err error) {
	v, t := args[0], call.Type
	switch {
	case t.Kind == types.Float && t.Size == 4:
		if _, loss := types.Convert(v, t); loss == types.OutOfRange {
			return v, errFloatOverflow
		}
	case !t.Kind.IsInteger():
	case v.Kind().IsString():
		n, loss := types.ParseInteger(v.String())
		if loss != types.Intact {
			err = env.warnTruncated(v, t)
		}
		if t.Variant != types.Year || err != nil {
			return types.FromRaw(t, n.Int(), ""), err
		}
		if loss == types.Invalid {
			return null, nil
		}
		v = types.NewText(n.String()) // in which 0 is 2000
	case t.Variant != types.Year: // between SIGNED and UNSIGNED, the bits stay
		n, loss := types.Convert(v, types.BigInt)
		if v.Kind() == types.Uint || loss != types.Intact && n.Int() > 0 && t.Kind == types.Uint {
			n, loss = types.Convert(v, types.BigUint)
		}
		if loss != types.Intact {
			err = env.warnTruncated(v, t)
		}
		return types.FromRaw(t, n.Int(), ""), err
	}
	return convertValue(env, v, t)
}

func coerceKernel(call *Expr) kernel {
	from, to := call.Args[0].Type, call.Type
	if to.Kind == types.Decimal {
		to.Length = types.Unbounded
	}
	slow := rowKernel(call, func(env *Env, _ *Expr, args []types.Value) (types.Value, error) {
		return convertValue(env, args[0], to)
	})
	factor, ok := types.Pow10(int(to.Scale) - int(from.Scale))
	if !ok || !from.Kind.IsExact() || to.Kind != types.Decimal && to != types.BigInt {
		return slow
	}
	return func(env *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
		fits := isNarrow(args[0], rows)
		for _, i := range rows {
			n, ok := types.Mul64(args[0].Ints[i], factor)
			out.Ints[i], fits = n, fits && ok
		}
		if fits {
			return nil
		}
		return slow(env, out, args, rows)
	}
}

// isNarrow reports whether the Ints at rows are the values of an exact vector.
func isNarrow(v *vector.Vector, rows vector.Selection) bool {
	if v.Type.Kind != types.Uint {
		return !v.HasWide
	}
	var signs int64
	for _, i := range rows {
		signs |= v.Ints[i]
	}
	return signs >= 0
}

// asNumber returns e as arithmetic reads it.
func asNumber(e *Expr) *Expr {
	if e.Type.Kind == types.Enum {
		return coerce(e, types.Double)
	}
	e = numberOf(e)
	switch t := e.Type; {
	case t.Kind.IsNumber():
		return e
	case t.Kind.IsTemporal() && t.Scale > 0:
		return coerce(e, types.DecimalOf(t.Digits(), int(t.Scale)))
	case t.Kind.IsTemporal():
		return coerce(e, types.BigInt)
	}
	return coerce(e, types.Double)
}

// plain returns an ENUM as its text, a BIT as its number, and anything else as it is.
func plain(e *Expr) *Expr {
	switch e.Type.Kind {
	case types.Enum:
		return asString(e)
	case types.Bit:
		return numberOf(e)
	}
	return e
}

// asBits returns e as the 64 bits that bit operations work on.
func asBits(e *Expr) *Expr {
	switch {
	case e.Type.Kind.IsInteger():
		return e
	case e.Type.Kind == types.Bytes && !isBitsLiteral(e): // MySQL would go byte by byte
		return newCall(binaryBitsFunction, types.BigUint, e)
	}
	return Cast(e, types.BigUint)
}

var binaryBitsFunction = &Function{name: "bits", row: func(*Env, *Expr, []types.Value) (types.Value, error) {
	return null, sqlerr.Unsupported("bit operations on binary strings")
}}
