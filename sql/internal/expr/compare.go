package expr

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// Relation is the outcomes of a comparison for which an operator is true.
type Relation uint8

// The outcomes.
const (
	Less Relation = 1 << iota
	Equal
	Greater
)

var relations = map[string]Relation{
	"<": Less, "<=": Less | Equal, "=": Equal, "<>": Less | Greater, ">=": Greater | Equal, ">": Greater,
}

// Relation returns what e tests if it is a comparison, and otherwise zero.
func (e *Expr) Relation() Relation {
	if e.Op != OpCall {
		return 0
	}
	return relations[e.Func.name]
}

// Mirror returns the relation with its operands swapped.
func (r Relation) Mirror() Relation { return r&Equal | r&Less<<2 | r&Greater>>2 }

func (r Relation) holds(order int) int64 { return int64(r >> (uint(order+1) & 3) & 1) }

// Holds reports whether r is true of an order of -1, 0 or 1.
func (r Relation) Holds(order int) bool { return r.holds(order) != 0 }

func (r Relation) String() string {
	return [...]string{"", "<", "=", "<=", ">", "<>", ">=", ""}[r]
}

// ComparedAs returns the type in which a comparison or an IN compares its operands.
func (e *Expr) ComparedAs() types.Type { return types.Comparison(e.Args[0].Type, e.Args[1].Type) }

var inFunction = &Function{name: "in", evaluator: newInList}

func init() {
	for name, relation := range relations {
		register(&Function{name: name, minArgs: 2, maxArgs: 2, infix: true, resolve: resolveComparison, kernel: relation.kernel})
	}
	register(
		&Function{name: "<=>", minArgs: 2, maxArgs: 2, expand: expandNullSafeEqual},
		&Function{name: "between", minArgs: 3, maxArgs: 3, expand: expandBetween},
		&Function{name: "in", minArgs: 2, maxArgs: variadic, expand: expandIn},
	)
}

// against reads a quoted number exactly when it meets an exact number.
func against(e, other *Expr) *Expr {
	if e.Op == OpConst && e.Value.Kind() == types.Text && other.Type.Kind.IsExact() {
		if v, ok := types.ParseExact(e.Value.String()); ok {
			return Const(v)
		}
	}
	return e
}

func resolveComparison(call *Expr) error {
	args := call.Args
	args[0], args[1] = against(args[0], args[1]), against(args[1], args[0])
	coerceArgs(args, call.ComparedAs())
	call.Type, call.Nullable = types.Bool, args[0].Nullable || args[1].Nullable
	return nil
}

func (r Relation) kernel(call *Expr) kernel {
	t := call.ComparedAs()
	return func(_ *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
		switch a, b := args[0], args[1]; {
		case t.Kind == types.Float:
			compareCells(r, out.Ints, a.Floats, b.Floats, rows)
		case t.Kind.IsString():
			for _, i := range rows {
				out.Ints[i] = r.holds(t.Collation.Compare(a.Strings[i], b.Strings[i]))
			}
		case isNarrow(a, rows) && isNarrow(b, rows):
			compareCells(r, out.Ints, a.Ints, b.Ints, rows)
		default:
			for _, i := range rows {
				out.Ints[i] = r.holds(types.Compare(a.Value(i), b.Value(i), t.Collation))
			}
		}
		return nil
	}
}

func compareCells[T int64 | float64](r Relation, out []int64, a, b []T, rows vector.Selection) {
	for _, i := range rows {
		out[i] = r.holds(int(bit(a[i] > b[i]) - bit(a[i] < b[i])))
	}
}

// builder composes calls and keeps the first error.
type builder struct{ err error }

func (b *builder) call(name string, args ...*Expr) *Expr {
	if b.err != nil {
		return nil
	}
	var e *Expr
	e, b.err = Call(name, args...)
	return e
}

func (b *builder) result(e *Expr) (*Expr, error) { return e, b.err }

func expandNullSafeEqual(args []*Expr) (*Expr, error) {
	var b builder
	bothNull := b.call("and", b.call("isnull", args[0]), b.call("isnull", args[1]))
	return b.result(b.call("coalesce", b.call("=", args...), bothNull))
}

func expandBetween(args []*Expr) (*Expr, error) {
	var b builder
	return b.result(b.call("and", b.call(">=", args[0], args[1]), b.call("<=", args[0], args[2])))
}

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
		uniform = uniform && next.Collation == t.Collation &&
			(next.Kind == t.Kind || next.Kind.IsExact() && t.Kind.IsExact())
		t = types.Common(t, next)
	}
	if !uniform {
		var b builder
		for i, item := range list {
			list[i] = b.call("=", subject, item)
		}
		return b.result(b.call("or", list...))
	}
	coerceArgs(args, t)
	call := &Expr{Op: OpCall, Func: inFunction, Type: types.Bool, Nullable: true, Args: args}
	call.measure()
	return fold(call), nil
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
