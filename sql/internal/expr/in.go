package expr

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

var inFunction = &Function{name: "in", evaluator: newInList}

// expandIn makes a set of a list of constants and parameters that all compare
// in the same way. Any other list becomes a chain of equalities.
func expandIn(args []*Expr) (*Expr, error) {
	args = slices.Clone(args)
	subject, list := args[0], args[1:]
	for i, item := range list {
		list[i] = against(item, subject)
	}
	t := types.Comparison(subject.Type, list[0].Type)
	uniform := len(list) > 1 && ColumnsOf(list...).IsEmpty()
	for _, item := range list {
		next := types.Comparison(subject.Type, item.Type)
		uniform = uniform && !item.Volatile() &&
			(next.Kind == t.Kind || next.Kind.IsExact() && t.Kind.IsExact() || next.Kind.IsString() && t.Kind.IsString())
		t = types.Common(t, next)
	}
	if !uniform {
		var b builder
		for i, item := range list {
			list[i] = b.call("=", subject, item)
		}
		return b.result(b.call("or", list...))
	}
	if err := prepareOperands("in", t, args); err != nil {
		return nil, err
	}
	return fold(newCall(inFunction, types.Bool, args...)), nil
}

// inList looks its first argument up among the others, by their keys.
type inList struct {
	args    []Evaluator
	part    codec.Part
	set     map[string]bool
	hasNull bool
	run     uint64 // of the Env when set was filled
	key     []byte
	out     vector.Vector
}

func newInList(call *Expr, args []Evaluator) Evaluator {
	return &inList{args: args, part: codec.Part{Type: call.ComparedAs()}, out: vector.Vector{Type: types.Bool}}
}

func (e *inList) fill(env *Env) error {
	set, hasNull := make(map[string]bool, len(e.args)), false
	for _, item := range e.args[1:] {
		v, err := item.Eval(env, nil, vector.All(1))
		if err != nil {
			return err
		}
		hasNull = hasNull || v.Nulls[0]
		set[string(e.part.AppendCell(nil, v, 0))] = true
	}
	e.set, e.hasNull, e.run = set, hasNull, env.run
	return nil
}

func (e *inList) Eval(env *Env, input []*vector.Vector, rows vector.Selection) (*vector.Vector, error) {
	if e.set == nil || e.run != env.run {
		if err := e.fill(env); err != nil {
			return nil, err
		}
	}
	subject, err := e.args[0].Eval(env, input, rows)
	if err != nil {
		return nil, err
	}
	e.out.Reset(rows.Extent())
	for _, i := range rows {
		e.key = e.part.AppendCell(e.key[:0], subject, i)
		found := e.set[string(e.key)]
		if e.out.Ints[i] = bit(found); subject.Nulls[i] || !found && e.hasNull {
			e.out.SetNull(i)
		}
	}
	return &e.out, nil
}
