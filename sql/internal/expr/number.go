package expr

import (
	"cmp"
	"math"
	"math/big"
	mathbits "math/bits"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func init() {
	register(
		&Function{name: "abs", minArgs: 1, maxArgs: 1, resolve: resolveAbs, passes: passesAll, row: abs},
		&Function{name: "round", minArgs: 1, maxArgs: 2, resolve: resolveRound, row: rounding.row},
		&Function{name: "truncate", minArgs: 2, maxArgs: 2, resolve: resolveRound, row: truncation.row},
		toWhole("floor", math.Floor, -1),
		toWhole("ceiling", math.Ceil, 1, "ceil"),
		define("sign", integer, func(a *arguments) types.Value { return count(cmp.Compare(a.float(0), 0)) }, double),
		define("pi", double, func(*arguments) types.Value { return types.NewFloat(math.Pi) }),
		define("pow power", double, power, double, double),
		define("atan atan2", double, arcTangent, double, optional, double),
		define("log", double, logarithm(math.Log), double, optional, double),
		define("ln", double, logarithm(math.Log), double),
		define("log2", double, logarithm(math.Log2), double),
		define("log10", double, logarithm(log10), double),
		define("~", bits, func(a *arguments) types.Value { return types.NewInt(^a.int(0)) }, bits),
		define("bit_count", integer, func(a *arguments) types.Value { return count(mathbits.OnesCount64(uint64(a.int(0)))) }, bits),
	)
	for name, f := range map[string]func(float64) float64{
		"sqrt": math.Sqrt, "exp": math.Exp, "sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos,
		"cot":     func(x float64) float64 { return 1 / math.Tan(x) },
		"degrees": func(x float64) float64 { return x * (180 / math.Pi) },
		"radians": func(x float64) float64 { return x * (math.Pi / 180) },
	} {
		register(define(name, double, func(a *arguments) types.Value { return a.finite(f(a.float(0))) }, double))
	}
	for name, f := range map[string]func(x, y uint64) uint64{
		"&":  func(x, y uint64) uint64 { return x & y },
		"|":  func(x, y uint64) uint64 { return x | y },
		"^":  func(x, y uint64) uint64 { return x ^ y },
		"<<": func(x, y uint64) uint64 { return x << y },
		">>": func(x, y uint64) uint64 { return x >> y },
	} {
		register(define(name, bits, func(a *arguments) types.Value { return types.NewUint(f(uint64(a.int(0)), uint64(a.int(1)))) }, bits, bits).operator())
	}
}

// finite returns a result that is a number. One outside a function's domain is NULL.
func (a *arguments) finite(f float64) types.Value {
	switch {
	case math.IsNaN(f):
		return null
	case math.IsInf(f, 0):
		return a.fail(errFloatOverflow)
	}
	return types.NewFloat(f)
}

// power rounds only once where the exponent is a small multiple of a half. math.Pow
// rounds at every step, which shows in results such as POW(100, 2.5).
func power(a *arguments) types.Value {
	const precision, maxHalves = 128, 2048
	x, halves := a.float(0), 2*a.float(1)
	f := math.Pow(x, a.float(1))
	if math.IsNaN(f) {
		return a.fail(errFloatOverflow)
	}
	if x == 0 || halves == 4 || halves != math.Trunc(halves) || math.Abs(halves) > maxHalves {
		return a.finite(f)
	}
	n := int(math.Abs(halves))
	base, result := big.NewFloat(x).SetPrec(precision), big.NewFloat(1).SetPrec(precision)
	if n%2 == 1 {
		result.Sqrt(base) // x is positive, or f was NaN
	}
	for n /= 2; n > 0; n /= 2 {
		if n%2 == 1 {
			result.Mul(result, base)
		}
		base.Mul(base, base)
	}
	if halves < 0 {
		result.Quo(big.NewFloat(1), result)
	}
	f, _ = result.Float64()
	return a.finite(f)
}

func arcTangent(a *arguments) types.Value {
	if a.has(1) {
		return types.NewFloat(math.Atan2(a.float(0), a.float(1)))
	}
	return types.NewFloat(math.Atan(a.float(0)))
}

// logarithm takes a number, or a base and a number.
func logarithm(log func(float64) float64) func(*arguments) types.Value {
	return func(a *arguments) types.Value {
		switch x := a.float(0); {
		case x <= 0 || a.has(1) && (x == 1 || a.float(1) <= 0):
			return a.warn(sqlerr.LogarithmDomain.New("Invalid argument for logarithm"))
		case a.has(1):
			return types.NewFloat(log(a.float(1)) / log(x))
		default:
			return types.NewFloat(log(x))
		}
	}
}

// log10 is exact at the powers of ten, as math.Log10 is not: FLOOR(LOG10(n)) counts digits.
func log10(x float64) float64 {
	log := math.Log10(x)
	if whole := math.Round(log); math.Pow10(int(whole)) == x {
		return whole
	}
	return log
}

// resolveAbs gives a call the type of its first argument, at full width.
func resolveAbs(call *Expr) error {
	call.Args[0] = asNumber(call.Args[0])
	call.Type = call.Args[0].Type
	if call.Type.Variant = types.Plain; call.Type.Size > 0 {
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
	places := integer.coerce(call.Args[1])
	err := resolveAbs(call)
	if call.Type.Kind == types.Decimal && places.Op == OpConst {
		scale := int(min(max(places.Value.Int(), 0), int64(call.Type.Scale)))
		call.Type = types.DecimalOf(call.Type.Digits()-int(call.Type.Scale)+scale+1, scale)
	}
	call.Args[0], call.Args[1] = Unrounded(call.Args[0]), places
	return err
}

// shortening is a way to drop the digits after some decimal place.
type shortening struct {
	whole func(float64) float64
	exact func(v types.Value, places int) types.Value
}

var (
	rounding   = shortening{math.RoundToEven, types.Value.Rescale}
	truncation = shortening{math.Trunc, types.Value.Truncate}
)

func (s shortening) float(f float64, places int) float64 {
	unit := math.Pow10(max(places, -places))
	switch {
	case places < 0:
		return s.whole(f/unit) * unit
	case math.IsInf(f*unit, 0):
		return f
	}
	return s.whole(f*unit) / unit
}

func (s shortening) row(_ *Env, call *Expr, args []types.Value) (types.Value, error) {
	const maxExponent = 308
	v, places := args[0], int(min(max(args[1].Int(), -maxExponent), maxExponent))
	if v.Kind() != types.Float {
		return fitExact(s.exact(v, min(places, int(call.Type.Scale))), call.Type)
	}
	f := s.float(v.Float(), places)
	if math.IsInf(f, 0) {
		return v, errFloatOverflow
	}
	return types.NewFloat(f), nil
}

// toWhole defines a function that moves a number to the next integer in one direction.
func toWhole(name string, float func(float64) float64, direction int, aliases ...string) *Function {
	const bigIntDigits = 18
	return &Function{name: name, aliases: aliases, minArgs: 1, maxArgs: 1,
		resolve: func(call *Expr) error {
			err := resolveAbs(call)
			if t := call.Type; t.Kind == types.Decimal {
				if call.Type = types.DecimalOf(t.Digits()-int(t.Scale)+1, 0); call.Type.Digits() <= bigIntDigits {
					call.Type = types.BigInt
				}
			}
			call.Args[0] = Unrounded(call.Args[0])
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
