package expr

import (
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

func init() {
	register(
		connective("and", false),
		connective("or", true),
		&Function{name: "not", minArgs: 1, maxArgs: 1, resolve: resolveLogic, kernel: func(*Expr) kernel { return notKernel }},
		macro("xor", 2, 2, func(b *builder, args []*Expr) *Expr {
			return b.call("<>", b.call("not", args[0]), b.call("not", args[1]))
		}),
		&Function{name: "isnull", minArgs: 1, maxArgs: 1, seesNulls: true, kernel: func(*Expr) kernel { return isNullKernel },
			resolve: func(call *Expr) error {
				call.Type, call.Nullable = types.Bool, false
				return nil
			}},
	)
}

// Condition returns e as an integer that is true where it is neither zero nor NULL.
func Condition(e *Expr) *Expr {
	if e.Type.Kind.IsInteger() {
		return e
	}
	e = Unrounded(asNumber(e))
	zero := coerce(Const(types.NewInt(0)), e.Type)
	return fold(newCall(functions["<>"], types.Bool, e, zero))
}

func resolveLogic(call *Expr) error {
	call.Type = types.Bool
	for i, arg := range call.Args {
		call.Args[i] = Condition(arg)
	}
	return nil
}

func notKernel(_ *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
	for _, i := range rows {
		out.Ints[i] = bit(args[0].Ints[i] == 0)
	}
	return nil
}

func isNullKernel(_ *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
	for _, i := range rows {
		out.Ints[i] = bit(args[0].Nulls[i])
	}
	return nil
}

func connective(name string, decisive bool) *Function {
	return &Function{name: name, minArgs: 1, maxArgs: variadic, infix: true, resolve: resolveLogic,
		evaluator: func(_ *Expr, args []Evaluator) Evaluator {
			return &shortCircuit{args: args, decisive: decisive, out: vector.Vector{Type: types.Bool}}
		}}
}

// shortCircuit is AND or OR in three-valued logic. A row drops out at its first decisive operand.
type shortCircuit struct {
	args      []Evaluator
	decisive  bool
	undecided vector.Selection
	out       vector.Vector
}

func (e *shortCircuit) Eval(env *Env, input []*vector.Vector, rows vector.Selection) (*vector.Vector, error) {
	e.out.Reset(rows.Extent())
	e.undecided = append(e.undecided[:0], rows...)
	for _, arg := range e.args {
		v, err := arg.Eval(env, input, e.undecided)
		if err != nil {
			return nil, err
		}
		e.out.HasNulls = e.out.HasNulls || v.HasNulls
		n := 0
		for _, i := range e.undecided {
			decided := bit(!v.Nulls[i]) & bit((v.Ints[i] != 0) == e.decisive)
			e.out.Ints[i] = decided ^ bit(!e.decisive)
			e.out.Nulls[i] = (bit(e.out.Nulls[i])|bit(v.Nulls[i]))&^decided != 0
			e.undecided[n] = i
			n += int(1 - decided)
		}
		if e.undecided = e.undecided[:n]; n == 0 {
			break
		}
	}
	return &e.out, nil
}

// IsNotNull returns e IS NOT NULL.
func IsNotNull(e *Expr) *Expr {
	var b builder // neither call can fail
	return b.call("not", b.call("isnull", e))
}

// Connect returns the "and" or the "or" of one or more conditions.
func Connect(connective string, conditions ...*Expr) *Expr {
	if len(conditions) == 1 {
		return conditions[0]
	}
	return newCall(functions[connective], types.Bool, conditions...)
}
