package expr

import (
	"cmp"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/types"
)

// MySQL computes a quotient to more digits than its type shows, and hands them
// all to the arithmetic around it: 1/3*3 is 1.0000. Here a call always yields
// its type's scale, and a consumer that wants more asks for the call unrounded.

// fullScale returns the digits after the point that a call computes.
func (e *Expr) fullScale() int {
	const word = 9 // digits, of which MySQL computes whole multiples
	if e.Op != OpCall || e.Type.Kind != types.Decimal || !e.Func.infix {
		return int(e.Type.Scale)
	}
	inWords := func(digits int) int { return (digits + word - 1) / word * word }
	switch a, b := int(e.Args[0].Type.Scale), int(e.Args[1].Type.Scale); e.Func.name {
	case "/":
		return max(inWords(a)+inWords(b), inWords(a+b+divisionDigits))
	case "*":
		return a + b
	default:
		return max(a, b)
	}
}

func (e *Expr) dropsDigits() bool { return e.fullScale() > int(e.Type.Scale) }

// Unrounded returns e with all the digits that it computes, as far as DECIMAL has room for them.
func Unrounded(e *Expr) *Expr {
	full := unrounded(e)
	if full == e || full.Op != OpCall {
		return full
	}
	marked := *full
	marked.shown = e
	return &marked
}

// Shown undoes Unrounded, so that the binder can recognize a key of GROUP BY. It returns nil for any other expression.
func (e *Expr) Shown() *Expr { return e.shown }

func unrounded(e *Expr) *Expr {
	call := e
	if e.source != nil {
		call = e.source
	}
	switch {
	case call.Op != OpCall || call.Type.Kind != types.Decimal:
		return e
	case call.Func == roundedFunction:
		return call.Args[0]
	case call.Func == coerceFunction:
		if full := Unrounded(call.Args[0]); full.Type.Kind == types.Decimal && full.Type.Scale > e.Type.Scale {
			return full
		}
		return e
	case call.Func.passes != nil:
		return cmp.Or(unroundedChoice(call), e)
	}
	whole := int(call.Type.Length) - int(call.Type.Scale)
	scale := min(call.fullScale(), types.MaxScale, types.MaxPrecision-whole)
	if scale <= int(call.Type.Scale) {
		return e
	}
	widened := *call
	widened.Type = types.DecimalOf(whole+scale, scale)
	return fold(&widened)
}

// unroundCompared gives the operands of a comparison all their digits, unless one could be the same
// quotient that was rounded on its way through MAX, a subquery or a derived table, and must stay equal to it.
func unroundCompared(operands []*Expr) {
	full := make([]*Expr, len(operands))
	var scales, suspects uint64 // sets
	for i, e := range operands {
		if full[i] = Unrounded(e); full[i] != e {
			scales |= 1 << e.Type.Scale
		} else if e.Type.Kind == types.Decimal && e.Op != OpConst && e.Op != OpParam {
			suspects |= 1 << e.Type.Scale
		}
	}
	if scales&suspects == 0 {
		copy(operands, full)
	}
}

// unroundedChoice repeats a call that passes arguments on, with those unrounded. It returns nil if none has more digits.
func unroundedChoice(call *Expr) *Expr {
	args := slices.Clone(call.Args)
	for i, arg := range args {
		if call.Func.passes(i, len(args)) {
			args[i] = Unrounded(arg)
		}
	}
	if slices.Equal(args, call.Args) {
		return nil
	}
	full, err := Call(call.Func.name, args...)
	if err != nil || full.Type.Digits() == types.MaxPrecision { // whole digits may have given way
		return nil
	}
	return full
}

func passesAll(_, _ int) bool { return true }

var roundedFunction = &Function{name: "rounded", row: func(_ *Env, call *Expr, args []types.Value) (types.Value, error) {
	return fitExact(args[0], call.Type)
}}

// Rounded shows the result of an Unrounded aggregate in t, the type of the original.
func Rounded(result *Expr, t types.Type) *Expr {
	if result.Type.Kind != types.Decimal || result.Type == t {
		return result
	}
	return newCall(roundedFunction, t, result)
}

// Unrounded returns a SUM or an AVG over all the digits that its argument computes, and any other call as it is.
func (a *Aggregate) Unrounded() *Aggregate {
	const growth = 10 // digits kept free for the total
	if a.Name != "sum" && a.Name != "avg" || a.Distinct {
		return a
	}
	full := Unrounded(a.Args[0])
	if full == a.Args[0] || full.Type.Digits()+growth > types.MaxPrecision {
		return a
	}
	return NewAggregate(a.Name, false, full)
}

// carrying wraps the resolve of an arithmetic operator. The result keeps the
// type that its operands show, but is computed from them unrounded.
func carrying(resolve func(*Expr) error) func(*Expr) error {
	return func(call *Expr) error {
		full := *call
		full.Args = []*Expr{Unrounded(call.Args[0]), Unrounded(call.Args[1])}
		if slices.Equal(full.Args, call.Args) {
			return resolve(call)
		}
		if err := resolve(call); err != nil {
			return err
		}
		call.Args = full.Args // which resolve converts in place
		return resolve(&full)
	}
}
