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
	args, err := inOneCollation("in", args)
	if err != nil {
		return nil, err
	}
	unroundCompared(args)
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

// inList looks its first argument up among the others.
type inList struct {
	args    []Evaluator
	part    codec.Part
	numbers set[int64]  // the items, where their int64 representation tells them apart
	strings set[string] // otherwise their bytes or their keys
	hasNull bool
	filled  bool
	run     uint64 // of the Env when the sets were filled
	key     []byte
	out     vector.Vector
}

// set searches a few members in a list, which is faster than hashing.
type set[T comparable] struct {
	few  []T
	many map[T]bool
}

func (s *set[T]) add(x T) {
	const maxFew = 8
	if len(s.few) < maxFew {
		s.few = append(s.few, x)
		return
	}
	if s.many == nil {
		s.many = map[T]bool{}
		for _, member := range s.few {
			s.many[member] = true
		}
	}
	s.many[x] = true
}

func (s *set[T]) has(x T) bool {
	if s.many != nil {
		return s.many[x]
	}
	return slices.Contains(s.few, x)
}

func newInList(call *Expr, args []Evaluator) Evaluator {
	return &inList{args: args, part: codec.Part{Type: call.ComparedAs()}, out: vector.Vector{Type: types.Bool}}
}

// identify returns what stands for cell i in the sets: a number, or else a string.
func (e *inList) identify(v *vector.Vector, i int) (n int64, s string, isNumber bool) {
	switch t := &e.part.Type; {
	case t.Kind.IsString() && t.Collation.ByCodePoint():
		return 0, significant(v.Strings[i], t.Collation.IsPadded()), false
	case t.Kind.IsString() || t.Kind == types.Float || v.HasWide && v.Strings[i] != "":
		e.key = e.part.AppendCell(e.key[:0], v, i)
		return 0, string(e.key), false
	}
	return v.Ints[i], "", true
}

func (e *inList) fill(env *Env) error {
	e.numbers, e.strings, e.hasNull, e.filled = set[int64]{}, set[string]{}, false, false
	for _, item := range e.args[1:] {
		v, err := item.Eval(env, nil, vector.All(1))
		if err != nil {
			return err
		}
		if v.Nulls[0] {
			e.hasNull = true
		} else if n, s, isNumber := e.identify(v, 0); isNumber {
			e.numbers.add(n)
		} else {
			e.strings.add(s)
		}
	}
	e.filled, e.run = true, env.run
	return nil
}

func (e *inList) Eval(env *Env, input []*vector.Vector, rows vector.Selection) (*vector.Vector, error) {
	if !e.filled || e.run != env.run {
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
		n, s, isNumber := e.identify(subject, i)
		found := isNumber && e.numbers.has(n) || !isNumber && e.strings.has(s)
		if e.out.Ints[i] = bit(found); subject.Nulls[i] || e.hasNull && !found {
			e.out.SetNull(i)
		}
	}
	return &e.out, nil
}
