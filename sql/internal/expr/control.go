package expr

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

func init() {
	register(
		&Function{name: "case", minArgs: 3, maxArgs: variadic, resolve: resolveCase, passes: isCaseResult,
			evaluator: func(call *Expr, args []Evaluator) Evaluator {
				return &caseWhen{args: args, out: vector.Vector{Type: call.Type}}
			}},
		&Function{name: "case value", minArgs: 4, maxArgs: variadic, reused: 1, expand: expandCaseValue},
		&Function{name: "coalesce", minArgs: 1, maxArgs: variadic, resolve: resolveCoalesce, passes: passesAll,
			evaluator: func(call *Expr, args []Evaluator) Evaluator {
				return &coalesce{args: args, out: vector.Vector{Type: call.Type}}
			}},
		macro("if", 3, 3, func(b *builder, args []*Expr) *Expr { return b.call("case", args...) }),
		macro("ifnull", 2, 2, func(b *builder, args []*Expr) *Expr { return b.call("coalesce", args...) }),
		&Function{name: "nullif", minArgs: 2, maxArgs: 2, reused: 1, expand: func(args []*Expr) (*Expr, error) {
			var b builder
			return b.result(b.call("case", b.call("=", args...), Const(types.Value{}), args[0]))
		}},
		extremum("least", -1),
		extremum("greatest", 1),
	)
}

// commonType returns the type of a choice among alternatives.
func commonType(alternatives []*Expr) (t types.Type) {
	for _, e := range alternatives {
		t = types.Common(t, plain(e).Type)
	}
	if t.Kind.IsString() {
		if c := joinedCollation(alternatives...); c != t.Collation {
			return types.StringOf(c)
		}
	}
	return t
}

func isCaseResult(i, n int) bool { return i%2 == 1 || i == n-1 }

func resolveCase(call *Expr) error {
	var results []*Expr
	for i, arg := range call.Args {
		if isCaseResult(i, len(call.Args)) {
			results = append(results, arg)
		}
	}
	call.Type, call.Nullable = commonType(results), false
	for i, arg := range call.Args {
		if isCaseResult(i, len(call.Args)) {
			call.Args[i] = coerce(plain(arg), call.Type)
			call.Nullable = call.Nullable || call.Args[i].Nullable
		} else {
			call.Args[i] = Condition(arg)
		}
	}
	return nil
}

// Guarded returns e where a condition is true, and elsewhere NULL without evaluating e.
func Guarded(e, condition *Expr) *Expr {
	if e.Is("case") && len(e.Args) == 3 && e.Args[0].Equal(condition) {
		return e
	}
	return newCall(functions["case"], e.Type, condition, e, &Expr{Op: OpConst, Type: e.Type, Nullable: true})
}

func expandCaseValue(args []*Expr) (*Expr, error) {
	var b builder
	arms := slices.Clone(args[1:])
	for i := 0; i < len(arms)-1; i += 2 {
		arms[i] = b.call("=", args[0], arms[i])
	}
	return b.result(b.call("case", arms...))
}

func resolveCommon(call *Expr) error {
	call.Type = commonType(call.Args)
	for i, arg := range call.Args {
		call.Args[i] = coerce(plain(arg), call.Type)
	}
	return nil
}

func resolveCoalesce(call *Expr) error {
	call.Nullable = !slices.ContainsFunc(call.Args, func(arg *Expr) bool { return !arg.Nullable })
	return resolveCommon(call)
}

func extremum(name string, sign int) *Function {
	return &Function{name: name, minArgs: 2, maxArgs: variadic, resolve: resolveExtremum, passes: passesAll,
		row: func(env *Env, call *Expr, args []types.Value) (types.Value, error) {
			if !slices.ContainsFunc(call.Args, hasDate) || !call.Type.Kind.IsString() {
				return slices.MaxFunc(args, func(a, b types.Value) int { return sign * types.Compare(a, b, call.Type.Collation) }), nil
			}
			var best, latest types.Value
			for _, arg := range args {
				v, err := convertValue(env, arg, shapeTypes[instant])
				if v.IsNull() || err != nil {
					return null, err
				}
				if best.IsNull() || sign*types.Compare(v, latest, types.Binary) > 0 {
					best, latest = arg, v
				}
			}
			return convertValue(env, best, call.Type)
		}}
}

func hasDate(e *Expr) bool { return e.Type.Kind.HasDate() }

// resolveExtremum leaves a mix of dates and strings as it is: they compare as dates, though the result is a string.
func resolveExtremum(call *Expr) error {
	isOther := func(e *Expr) bool { return !hasDate(e) && !e.Type.Kind.IsString() }
	if t := commonType(call.Args); t.Kind.IsString() && slices.ContainsFunc(call.Args, hasDate) && !slices.ContainsFunc(call.Args, isOther) {
		call.Type, call.Nullable = t, true
		return nil
	}
	return resolveCommon(call)
}

// caseWhen evaluates each arm on the rows that reach it. Its arguments are when, then, ..., else.
type caseWhen struct {
	args             []Evaluator
	remaining, taken vector.Selection
	out              vector.Vector
}

func (e *caseWhen) Eval(env *Env, input []*vector.Vector, rows vector.Selection) (*vector.Vector, error) {
	e.out.Reset(rows.Extent())
	e.remaining = append(e.remaining[:0], rows...)
	arms := e.args
	for ; len(arms) > 1 && len(e.remaining) > 0; arms = arms[2:] {
		truth, err := arms[0].Eval(env, input, e.remaining)
		if err != nil {
			return nil, err
		}
		e.taken, e.remaining = partition(e.taken, e.remaining, truth)
		if err := e.take(env, arms[1], input, e.taken); err != nil {
			return nil, err
		}
	}
	return &e.out, e.take(env, arms[0], input, e.remaining)
}

func (e *caseWhen) take(env *Env, result Evaluator, input []*vector.Vector, rows vector.Selection) error {
	if len(rows) == 0 {
		return nil
	}
	v, err := result.Eval(env, input, rows)
	if err != nil {
		return err
	}
	e.out.Copy(v, rows)
	return nil
}

// partition moves the rows where truth is true into a buffer, and leaves the others in rows.
func partition(buffer, rows vector.Selection, truth *vector.Vector) (taken, others vector.Selection) {
	taken, n := slices.Grow(buffer[:0], len(rows))[:len(rows)], 0
	for seen, i := range rows {
		taken[n], rows[seen-n] = i, i
		n += isTrue(truth, i)
	}
	return taken[:n], rows[:len(rows)-n]
}

type coalesce struct {
	args      []Evaluator
	remaining vector.Selection
	out       vector.Vector
}

func (e *coalesce) Eval(env *Env, input []*vector.Vector, rows vector.Selection) (*vector.Vector, error) {
	e.out.Reset(rows.Extent())
	e.remaining = append(e.remaining[:0], rows...)
	for _, arg := range e.args {
		v, err := arg.Eval(env, input, e.remaining)
		if err != nil {
			return nil, err
		}
		e.remaining = slices.DeleteFunc(e.remaining, func(i int) bool {
			e.out.Set(i, v.Value(i))
			return !v.Nulls[i]
		})
		if len(e.remaining) == 0 {
			break
		}
	}
	return &e.out, nil
}
