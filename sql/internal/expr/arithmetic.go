package expr

import (
	"math"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// divisionDigits is how many digits a division adds to the scale: MySQL's div_precision_increment.
const divisionDigits = 4

func init() {
	operator := func(name string, resolve func(*Expr) error, op arithmetic, aliases ...string) *Function {
		return &Function{name: name, aliases: aliases, minArgs: 2, maxArgs: 2, infix: true, resolve: carrying(resolve), kernel: op.kernel}
	}
	register(
		operator("+", resolveSum, arithmetic{narrow: addNarrow, exact: types.Add, float: func(a, b float64) float64 { return a + b }}),
		operator("-", resolveSum, arithmetic{narrow: subNarrow, exact: types.Sub, float: func(a, b float64) float64 { return a - b }}),
		operator("*", resolveProduct, arithmetic{narrow: mulNarrow, exact: types.Mul, float: func(a, b float64) float64 { return a * b }}),
		operator("/", nullable(resolveQuotient), arithmetic{divides: true, float: func(a, b float64) float64 { return a / b }}),
		operator("%", nullable(resolveRemainder), arithmetic{divides: true, narrow: remNarrow, exact: types.Rem, float: math.Mod}, "mod"),
		operator("div", nullable(resolveDiv), arithmetic{divides: true, narrow: quoNarrow, exact: types.Quo}),
		&Function{name: "negate", minArgs: 1, maxArgs: 1, expand: negate},
	)
}

// arithmetic defines an operator three times: narrow is the fast loop over
// int64, which gives up if any row does not fit, and exact takes over.
type arithmetic struct {
	narrow  func(out, a, b []int64, rows vector.Selection) (fits bool)
	exact   func(a, b types.Value) types.Value
	float   func(a, b float64) float64
	divides bool
}

func (op arithmetic) kernel(call *Expr) kernel {
	if call.Type.Kind == types.Float {
		return op.floatKernel
	}
	slow := rowKernel(call, op.exactRow)
	if call.dropsDigits() || op.narrow == nil {
		return slow
	}
	return func(env *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
		a, b := args[0], args[1]
		if isNarrow(a, rows) && isNarrow(b, rows) && op.narrow(out.Ints, a.Ints, b.Ints, rows) && isNarrow(out, rows) {
			return nil
		}
		return slow(env, out, args, rows)
	}
}

func (op arithmetic) exactRow(env *Env, call *Expr, args []types.Value) (types.Value, error) {
	if op.divides && args[1].Sign() == 0 {
		return types.Value{}, divisionByZero(env)
	}
	switch scale := int(call.Type.Scale); {
	case op.exact != nil:
		return fitExact(op.exact(args[0], args[1]), call.Type)
	case call.dropsDigits():
		return fitExact(types.Div(args[0], args[1], scale), call.Type)
	default:
		return fitExact(types.DivDown(args[0], args[1], scale), call.Type)
	}
}

// fitExact converts a result to t. A decimal may take all 65 digits, whatever t estimated.
func fitExact(v types.Value, t types.Type) (types.Value, error) {
	t.Length = types.MaxPrecision
	result, loss := types.Convert(v, t)
	if loss != types.Intact {
		return result, sqlerr.Overflow.New("%s value is out of range: %s", t.Name(), v)
	}
	return result, nil
}

var errFloatOverflow = sqlerr.Overflow.New("DOUBLE value is out of range")

func (op arithmetic) floatKernel(env *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
	a, b := args[0].Floats, args[1].Floats
	for _, i := range rows {
		if op.divides && b[i] == 0 {
			if err := divisionByZero(env); err != nil {
				return err
			}
			out.SetNull(i)
		} else if out.Floats[i] = op.float(a[i], b[i]); math.IsInf(out.Floats[i], 0) {
			return errFloatOverflow
		}
	}
	return nil
}

func divisionByZero(env *Env) error {
	return env.warn(func() error { return sqlerr.DivisionByZero.New("Division by 0") })
}

func divide(a, b types.Value) types.Value {
	return types.Div(a, b, min(int(a.Type().Scale)+divisionDigits, types.MaxScale))
}

// The loops are written out so that each inlines its operation.

func addNarrow(out, a, b []int64, rows vector.Selection) (fits bool) {
	for _, i := range rows {
		if out[i], fits = types.Add64(a[i], b[i]); !fits {
			break
		}
	}
	return fits
}

func subNarrow(out, a, b []int64, rows vector.Selection) (fits bool) {
	for _, i := range rows {
		if out[i], fits = types.Sub64(a[i], b[i]); !fits {
			break
		}
	}
	return fits
}

func mulNarrow(out, a, b []int64, rows vector.Selection) (fits bool) {
	for _, i := range rows {
		if out[i], fits = types.Mul64(a[i], b[i]); !fits {
			break
		}
	}
	return fits
}

func remNarrow(out, a, b []int64, rows vector.Selection) bool {
	for _, i := range rows {
		if b[i] == 0 {
			return false
		}
		out[i] = a[i] % b[i]
	}
	return true
}

func quoNarrow(out, a, b []int64, rows vector.Selection) bool {
	for _, i := range rows {
		if b[i] == 0 || a[i] == math.MinInt64 {
			return false
		}
		out[i] = a[i] / b[i]
	}
	return true
}

// resolveOperands makes both operands numbers. Unless one is a float or both
// are integers, which settles the type, it returns true for a decimal result.
func resolveOperands(call *Expr) (a, b types.Type, decimal bool) {
	call.Args[0], call.Args[1] = asNumber(call.Args[0]), asNumber(call.Args[1])
	switch a, b = call.Args[0].Type, call.Args[1].Type; {
	case a.Kind == types.Float || b.Kind == types.Float:
		call.Type = types.Double
		coerceArgs(call.Args, types.Double)
	case a.Kind == types.Int && b.Kind == types.Int:
		call.Type = types.BigInt
	case a.Kind.IsInteger() && b.Kind.IsInteger():
		call.Type = types.BigUint
	default:
		return a, b, true
	}
	return a, b, false
}

func coerceArgs(args []*Expr, t types.Type) {
	for i, arg := range args {
		args[i] = coerce(arg, t)
	}
}

func resolveSum(call *Expr) error {
	if a, b, decimal := resolveOperands(call); decimal {
		t := types.Common(a, b)
		call.Type = types.DecimalOf(t.Digits()+1, int(t.Scale))
		coerceArgs(call.Args, call.Type)
	}
	return nil
}

func resolveProduct(call *Expr) error {
	if a, b, decimal := resolveOperands(call); decimal {
		call.Type = types.DecimalOf(a.Digits()+b.Digits(), int(a.Scale+b.Scale))
	}
	return nil
}

func resolveQuotient(call *Expr) error {
	if a, b, _ := resolveOperands(call); call.Type.Kind != types.Float {
		call.Type = types.DecimalOf(a.Digits()+int(b.Scale)+divisionDigits, int(a.Scale)+divisionDigits)
	}
	return nil
}

func resolveRemainder(call *Expr) error {
	err := resolveSum(call)
	if call.Type.Kind.IsInteger() {
		call.Type.Kind = call.Args[0].Type.Kind
	}
	return err
}

func resolveDiv(call *Expr) error {
	for i, arg := range call.Args {
		if arg = asNumber(arg); arg.Type.Kind == types.Float {
			call.Args[i] = coerce(arg, types.DecimalOf(types.MaxPrecision, types.MaxScale))
		}
	}
	a, b, decimal := resolveOperands(call)
	if decimal {
		if call.Type = types.BigInt; a.Kind == types.Uint || b.Kind == types.Uint {
			call.Type = types.BigUint
		}
		coerceArgs(call.Args, types.Common(a, b))
	}
	return nil
}

func negate(args []*Expr) (*Expr, error) {
	e := asNumber(args[0])
	isLeast := e.Op == OpConst && e.Value.Int() == math.MinInt64
	switch t := e.Type; {
	case t.Kind == types.Float: // which has a negative zero
		return Call("*", Const(types.NewFloat(-1)), e)
	case t.Kind == types.Uint && isLeast: // the literal -9223372036854775808
		return Const(types.NewInt(math.MinInt64)), nil
	case t.Kind == types.Uint && t.Size < 8:
		e = coerce(e, types.BigInt)
	case t.Kind == types.Uint || t.Kind == types.Int && isLeast:
		e = coerce(e, types.DecimalOf(t.Digits(), 0))
	}
	zero := Const(types.NewInt(0))
	zero.Type = types.Bool // so that it adds no digits
	return Call("-", zero, e)
}
