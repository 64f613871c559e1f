package bind

import (
	"math"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Signature is what a binding assumed about the arguments. It leaves out those
// that go straight into a column or a LIMIT, which take any type.
type Signature []assumption

type assumption struct {
	param int
	as    reading
	typ   types.Type // of the argument, so read

	// Of a marker that stands for a literal:
	written types.Kind
	value   types.Value // if it is read asConstant
}

// reading is how a binding takes an argument.
type reading uint8

const (
	asGiven    reading = iota
	asNumber           // it meets an exact number: see asExact
	asInstant          // it meets a date
	asConstant         // the binding holds for no other value
)

// of returns v as it is read, or unchanged if it cannot be.
func (r reading) of(v types.Value) types.Value {
	switch r {
	case asNumber:
		if !v.Kind().IsExact() {
			return asExact(v)
		}
	case asInstant:
		if instant, loss := types.Convert(v, types.DateTimeOf(types.MaxFraction)); loss == types.Intact {
			return instant
		}
	}
	return v
}

// anyVariable stands for a parameter in the assumption that a variable keeps its
// value. That never holds, so such a statement is bound for each run.
const anyVariable = -1

// asExact reads a quoted number or a whole float as an exact number. Clients
// send decimals as text and some send integers as floats, and MySQL gives such
// a parameter the type of the operand it meets.
func asExact(v types.Value) types.Value {
	if v.Kind().IsString() {
		if exact, ok := types.ParseExact(v.String()); ok {
			return exact
		}
	} else if f := v.Float(); v.Kind() == types.Float && f == math.Trunc(f) && math.Abs(f) <= 1<<53 {
		return types.NewInt(int64(f))
	}
	return v
}

// Accepts reports whether the binding holds for args.
func (s Signature) Accepts(args []types.Value) bool {
	for _, a := range s {
		if a.param == anyVariable {
			return false
		}
		v := args[a.param]
		if a.written != types.Null && v.Kind() != a.written || a.as == asConstant && v != a.value || a.as.of(v).Type() != a.typ {
			return false
		}
	}
	return true
}

// Convert replaces accepted args by the values that the binding expects.
func (s Signature) Convert(args []types.Value) {
	for _, a := range s {
		if a.as != asGiven {
			args[a.param] = a.as.of(args[a.param])
		}
	}
}

func (b *binder) param(index int) *expr.Expr {
	if index >= len(b.args) {
		return b.fail(sqlerr.Syntax.New("You have an error in your SQL syntax: ? cannot stand here"))
	}
	if b.Literals {
		return b.literal(index)
	}
	return b.assume(assumption{param: index, typ: b.args[index].Type()})
}

func (b *binder) assume(a assumption) *expr.Expr {
	b.assumptions[a.param] = a
	return expr.Param(a.param, a.typ)
}

// inferParams retypes the markers among the operands of an operator, as written
// and as bound, if another operand is exact or is a date that they are compared with.
func (b *binder) inferParams(written []syntax.Expr, operands []*expr.Expr, compared bool) {
	if b.err != nil || b.Literals {
		return
	}
	meets := func(is func(types.Kind) bool) bool {
		return slices.ContainsFunc(operands, func(e *expr.Expr) bool { return e.Op != expr.OpParam && is(e.Type.Kind) })
	}
	exact, date := meets(types.Kind.IsExact), compared && meets(types.Kind.HasDate)
	for i, e := range written {
		marker, ok := e.(*syntax.Param)
		var as reading
		switch kind := operands[i].Type.Kind; {
		case ok && exact && (kind.IsString() || kind == types.Float && compared):
			as = asNumber
		case ok && !exact && date && kind.IsNumber():
			as = asInstant
		default:
			continue
		}
		read := b.assume(assumption{param: marker.Index, as: as, typ: as.of(b.args[marker.Index]).Type()})
		operands[i] = expr.InConnection(read, b.collation)
	}
}

// variable binds a variable as its present value, since no statement changes one while it runs.
func (b *binder) variable(e *syntax.Variable, in *clause) *expr.Expr {
	if b.Variable == nil {
		return b.fail(sqlerr.Unsupported("a variable in the %s", in.name))
	}
	v, err := b.Variable(e.Name, e.System)
	if err != nil {
		return b.fail(err)
	}
	b.assumptions[anyVariable] = assumption{param: anyVariable}
	return expr.Const(v)
}
