package expr

import (
	"math"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func init() {
	register(
		&Function{name: "abs", minArgs: 1, maxArgs: 1, resolve: resolveAbs, row: abs},
		&Function{name: "round", minArgs: 1, maxArgs: 2, resolve: resolveRound, row: round},
		toWhole("floor", math.Floor, -1),
		toWhole("ceiling", math.Ceil, 1, "ceil"),
	)
}

// resolveAbs gives a call the type of its first argument, at full width.
func resolveAbs(call *Expr) error {
	call.Args[0] = asNumber(call.Args[0])
	if call.Type = call.Args[0].Type; call.Type.Size > 0 {
		call.Type.Size = 8
	}
	return nil
}

func abs(_ *Env, call *Expr, args []types.Value) (types.Value, error) {
	switch v := args[0]; {
	case v.Kind() == types.Float:
		return types.NewFloat(math.Abs(v.Float())), nil
	case v.Sign() < 0:
		return fitExact(types.Sub(types.NewInt(0), v), call.Type)
	default:
		return v, nil
	}
}

func resolveRound(call *Expr) error {
	if len(call.Args) == 1 {
		call.Args = append(call.Args, Const(types.NewInt(0)))
	}
	places := coerce(call.Args[1], types.BigInt)
	call.Args[1] = places
	err := resolveAbs(call)
	if call.Type.Kind == types.Decimal && places.Op == OpConst {
		scale := int(min(max(places.Value.Int(), 0), int64(call.Type.Scale)))
		call.Type = types.DecimalOf(call.Type.Digits()-int(call.Type.Scale)+scale+1, scale)
	}
	return err
}

func round(_ *Env, call *Expr, args []types.Value) (types.Value, error) {
	const maxExponent = 308
	v, places := args[0], int(min(max(args[1].Int(), -maxExponent), maxExponent))
	if v.Kind() != types.Float {
		return fitExact(v.Rescale(min(places, types.MaxScale)), call.Type)
	}
	f, unit := v.Float(), math.Pow10(max(places, -places))
	if places < 0 {
		f = math.RoundToEven(f/unit) * unit
	} else if !math.IsInf(f*unit, 0) {
		f = math.RoundToEven(f*unit) / unit
	}
	if math.IsInf(f, 0) {
		return v, sqlerr.Overflow.New("DOUBLE value is out of range in ROUND(%s, %d)", v, places)
	}
	return types.NewFloat(f), nil
}

// toWhole defines a function that moves a number to the next integer in one direction.
func toWhole(name string, float func(float64) float64, direction int, aliases ...string) *Function {
	return &Function{name: name, aliases: aliases, minArgs: 1, maxArgs: 1,
		resolve: func(call *Expr) error {
			err := resolveAbs(call)
			call.Type.Scale = 0
			return err
		},
		row: func(_ *Env, call *Expr, args []types.Value) (types.Value, error) {
			v := args[0]
			if v.Kind() == types.Float {
				return types.NewFloat(float(v.Float())), nil
			}
			whole := v.Rescale(0)
			if types.Compare(v, whole, types.Binary) == direction {
				whole = types.Add(whole, types.NewInt(int64(direction)))
			}
			return fitExact(whole, call.Type)
		}}
}
