package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// expr binds an expression outside a query, and joins its subqueries to the clause's input.
func (b *binder) expr(e syntax.Expr, in *clause) *expr.Expr {
	before := len(b.waiting)
	bound := b.term(e, in)
	if len(b.waiting) == before || b.err != nil {
		return bound
	}
	if in.input == nil {
		return b.fail(sqlerr.Unsupported("a subquery in the %s of this statement", in.name))
	}
	s := b.stage(*in.input)
	bound = s.prepare(bound)
	*in.input = s.node
	return bound
}

// untyped is expr for a consumer that converts the value, whatever its type.
func (b *binder) untyped(e syntax.Expr, in *clause) *expr.Expr {
	if param, ok := e.(*syntax.Param); ok {
		return expr.Param(param.Index, types.Type{})
	}
	b.openNumbers(e)
	return b.expr(e, in)
}

// term binds an expression, and leaves the operators that it needs waiting.
func (b *binder) term(e syntax.Expr, in *clause) *expr.Expr {
	if b.spend(1); b.err != nil {
		return null
	}
	if in.special != nil {
		if bound := in.special(e); bound != nil {
			return bound
		}
	}
	switch e := e.(type) {
	case *syntax.Literal:
		if e.Value.Kind().IsString() {
			b.spend(len(e.Value.String()) / bytesPerTerm)
		}
		return expr.InConnection(expr.Const(e.Value), b.collation)
	case *syntax.Param:
		return expr.InConnection(b.param(e.Index), b.collation)
	case *syntax.Variable:
		return expr.InConnection(b.variable(e, in), b.collation)
	case *syntax.ColumnName:
		return b.reference(e, in)
	case *syntax.Cast:
		if e.Type.Kind.IsNumber() {
			return expr.Cast(b.term(meanAsQuotient(e.Arg), in), e.Type)
		}
		return expr.Cast(b.term(e.Arg, in), e.Type)
	case *syntax.Call:
		return b.application(e, in)
	case *syntax.Exists:
		return b.exists(e, in)
	case *syntax.Any:
		return b.quantified(e, in)
	case *syntax.Unreadable:
		return b.fail(e.Err)
	case *syntax.Row, *syntax.Subquery:
		if values := b.row(e, in); len(values) == 1 {
			return values[0]
		}
		return b.fail(errOperandColumns(1))
	}
	return b.fail(sqlerr.Syntax.New("You have an error in your SQL syntax: DEFAULT cannot stand in the %s", in.name))
}

func (b *binder) terms(list []syntax.Expr, in *clause) []*expr.Expr {
	bound := make([]*expr.Expr, len(list))
	for i, e := range list {
		bound[i] = b.term(e, in)
	}
	return bound
}

// conditions binds a predicate, which may be absent, as a list of conjuncts that may be tested in any order.
func (b *binder) conditions(e syntax.Expr, in *clause) (list []*expr.Expr) {
	if e == nil {
		return nil
	}
	and, ok := e.(*syntax.Call)
	if !ok || and.Name != "and" {
		return expr.Condition(b.term(e, in)).Operands("and")
	}
	for _, arg := range and.Args {
		list = append(list, b.conditions(arg, in)...)
	}
	return list
}

// application binds a call of any kind.
func (b *binder) application(e *syntax.Call, in *clause) *expr.Expr {
	switch {
	case e.Over != nil:
		return b.windowFunction(e, in)
	case expr.IsAggregate(e.Name):
		return b.aggregate(e, in)
	case e.Name == "any_value":
		return b.anyValue(e, in)
	case e.Name == "grouping":
		return b.groupingBits(e, in)
	case len(e.Args) > 1 && slices.Contains([]string{"=", "<>", "<", "<=", ">", ">=", "<=>", "in"}, e.Name):
		return b.comparison(e, in)
	}
	args, arithmetic := make([]*expr.Expr, len(e.Args)), slices.Contains([]string{"+", "-", "*", "/", "%", "div", "negate"}, e.Name)
	for i, arg := range e.Args {
		if arithmetic || slices.Contains([]string{"round", "truncate", "floor", "ceil", "ceiling"}, e.Name) {
			arg = meanAsQuotient(arg)
		}
		if e.Name == "between" && i > 0 {
			b.openCompared(args[:1], arg)
		}
		before := len(b.waiting)
		args[i] = b.term(arg, in)
		b.guard(b.waiting[before:], e.Name, args[:i])
	}
	if arithmetic || e.Name == "between" {
		b.inferParams(e.Args, args, !arithmetic)
	}
	return b.call(e.Name, args...)
}

func (b *binder) call(name string, args ...*expr.Expr) *expr.Expr {
	e, err := expr.Call(name, args...)
	if err != nil {
		return b.fail(err)
	}
	if e.Volatile() {
		b.volatiles++
	}
	return e
}

func integer(n int) *expr.Expr { return expr.Const(types.NewInt(int64(n))) }

// convert returns e as a value of type t, which must be able to hold it.
func convert(e *expr.Expr, t types.Type) *expr.Expr {
	if e.Type == t {
		return e
	}
	return expr.Cast(e, t)
}
