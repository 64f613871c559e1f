package expr

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/vector"
)

// An expansion such as that of BETWEEN uses an operand several times, which
// would be wrong for RAND(). So a volatile operand is evaluated once, by a call
// "once"(operand, stand-in, expansion), and the expansion uses the stand-in.

var onceFunction = &Function{name: "once", evaluator: func(call *Expr, args []Evaluator) Evaluator {
	return &once{operand: args[0], standIn: call.Args[1].Func, body: args[2]}
}}

func (f *Function) expandOnce(args []*Expr) (*Expr, error) {
	const standInName = "it"
	at := slices.IndexFunc(args[:f.reused], func(e *Expr) bool { return e.Volatile() && !e.Is(standInName) })
	if at < 0 {
		return f.expand(args)
	}
	operand, args := args[at], slices.Clone(args)
	args[at] = newCall(&Function{name: standInName, volatile: true, evaluator: func(call *Expr, _ []Evaluator) Evaluator {
		return standIn{call.Func}
	}}, operand.Type).strengthened(operand.strength)
	args[at].Nullable = operand.Nullable
	body, err := f.expandOnce(args)
	if err != nil {
		return nil, err
	}
	return newCall(onceFunction, body.Type, operand, args[at], body), nil
}

type once struct {
	operand, body Evaluator
	standIn       *Function
}

func (e *once) Eval(env *Env, input []*vector.Vector, rows vector.Selection) (*vector.Vector, error) {
	v, err := e.operand.Eval(env, input, rows)
	if err != nil {
		return nil, err
	}
	if env.standIns == nil {
		env.standIns = map[*Function]*vector.Vector{}
	}
	env.standIns[e.standIn] = v
	return e.body.Eval(env, input, rows)
}

type standIn struct{ key *Function }

func (s standIn) Eval(env *Env, _ []*vector.Vector, _ vector.Selection) (*vector.Vector, error) {
	return env.standIns[s.key], nil
}
