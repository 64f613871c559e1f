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
func Cast(e *Expr, t types.Type) *Expr { return convert(castFunction, e, t) }

func convert(f *Function, e *Expr, t types.Type) *Expr {
	canFail := t.Kind.IsTemporal() || e.Type.Kind == types.Bytes
	call := &Expr{Op: OpCall, Func: f, Type: t, Nullable: e.Nullable || canFail, Args: []*Expr{e}}
	call.measure()
	return fold(call)
}

// coerce gives e the representation and scale of t. Lengths do not apply.
func coerce(e *Expr, t types.Type) *Expr {
	from := e.Type
	switch {
	case from.Kind == t.Kind && from.Scale == t.Scale,
		from.Kind.IsString() && t.Kind.IsString(),
		from.Kind.IsTemporal() && t.Kind == types.DateTime && from.Scale <= t.Scale:
		return e
	case from.Kind == types.Null:
		return &Expr{Op: OpConst, Type: t, Nullable: true}
	}
	return convert(coerceFunction, e, t)
}

// Unwidened strips from e an implicit conversion that keeps all values distinct
// and in order, so that an index on the operand can answer a comparison.
func Unwidened(e *Expr) *Expr {
	const doubleDigits = 15
	if e.Func != coerceFunction {
		return e
	}
	from, to := e.Args[0].Type, e.Type
	if from.Kind.IsExact() && (to.Kind == types.Decimal || to.Kind == types.Float && from.Digits() <= doubleDigits) {
		return e.Args[0]
	}
	return e
}

func convertValue(env *Env, v types.Value, t types.Type) (types.Value, error) {
	converted, loss := types.Convert(v, t)
	if loss != types.Intact && env.Strict {
		return converted, sqlerr.WrongValue.New("Truncated incorrect %s value: '%.128s'", t.Name(), v)
	}
	return converted, nil
}

func castRow(env *Env, call *Expr, args []types.Value) (types.Value, error) {
	v, t := args[0], call.Type
	if !t.Kind.IsInteger() {
		return convertValue(env, v, t)
	}
	if v.Kind().IsString() { // read up to the point, not rounded
		exact, err := convertValue(env, v, types.Type{Kind: types.Decimal, Scale: types.MaxScale, Length: types.Unbounded})
		if err != nil {
			return exact, err
		}
		v = types.Quo(exact, types.NewInt(1))
	}
	// Between SIGNED and UNSIGNED, the bits stay.
	for _, via := range [...]types.Type{types.BigInt, types.BigUint} {
		n, loss := types.Convert(v, via)
		if loss == types.Intact && (via == types.BigInt || t.Kind == types.Uint || args[0].Kind() == types.Uint || args[0].Kind().IsString()) {
			return types.FromRaw(t, n.Int(), ""), nil
		}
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
	if !ok || !from.Kind.IsExact() || to.Kind != types.Decimal {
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

// plain returns an ENUM as its text, and anything else as it is.
func plain(e *Expr) *Expr {
	if e.Type.Kind == types.Enum {
		return coerce(e, types.StringOf(e.Type.Collation))
	}
	return e
}
