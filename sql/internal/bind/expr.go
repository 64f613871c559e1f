package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// clause is where an expression stands, which decides what it may refer to.
type clause struct {
	name  string // for messages
	scope scope
	// selected is the select list, where its names are visible. They hide the
	// scope's columns unless scopeFirst.
	selected   []item
	scopeFirst bool
	grouping   *grouping // nil where aggregates are not allowed
	// input is the rows that the expression is evaluated for. A subquery replaces
	// it with a join that has the same rows and a column more. Nil allows none.
	input *logical.Node
}

func (b *binder) expr(e syntax.Expr, in *clause) *expr.Expr {
	if b.err != nil {
		return null
	}
	switch e := e.(type) {
	case *syntax.Literal:
		return expr.Const(e.Value)
	case *syntax.Param:
		return b.param(e.Index)
	case *syntax.ColumnName:
		return b.reference(e, in)
	case *syntax.Cast:
		return expr.Cast(b.expr(e.Arg, in), e.Type)
	case *syntax.Call:
		if expr.IsAggregate(e.Name) {
			return b.aggregate(e, in)
		}
		if len(e.Args) > 0 && isRow(e.Args[0]) {
			return b.rowComparison(e, in)
		}
		return b.function(e, in)
	case *syntax.Row:
		return b.fail(errOperandColumns(1))
	}
	return b.fail(sqlerr.Syntax.New("You have an error in your SQL syntax: DEFAULT cannot stand in the %s", in.name))
}

func (b *binder) exprs(list []syntax.Expr, in *clause) []*expr.Expr {
	bound := make([]*expr.Expr, len(list))
	for i, e := range list {
		bound[i] = b.expr(e, in)
	}
	return bound
}

// conditions binds a predicate, which may be absent, as a list of conjuncts.
func (b *binder) conditions(e syntax.Expr, in *clause) []*expr.Expr {
	if e == nil {
		return nil
	}
	return expr.Condition(b.expr(e, in)).Operands("and")
}

func (b *binder) function(e *syntax.Call, in *clause) *expr.Expr {
	args := b.exprs(e.Args, in)
	switch e.Name {
	case "=", "<>", "<", "<=", ">", ">=", "<=>", "between", "in":
		b.inferParams(e.Args, args, true)
	case "+", "-", "*", "/", "%", "div":
		b.inferParams(e.Args, args, false)
	}
	return b.call(e.Name, args...)
}

func (b *binder) call(name string, args ...*expr.Expr) *expr.Expr {
	e, err := expr.Call(name, args...)
	if err != nil {
		return b.fail(err)
	}
	return e
}

func isRow(e syntax.Expr) bool {
	_, ok := e.(*syntax.Row)
	return ok
}

func errOperandColumns(n int) error {
	return sqlerr.OperandColumns.New("Operand should contain %d column(s)", n)
}

// rowComparison spells a comparison of row values out in terms of their items.
func (b *binder) rowComparison(e *syntax.Call, in *clause) *expr.Expr {
	if !slices.Contains([]string{"=", "<=>", "<>", "in", "<", "<=", ">", ">="}, e.Name) {
		return b.fail(errOperandColumns(1))
	}
	left := b.exprs(e.Args[0].(*syntax.Row).Items, in)
	var alternatives []*expr.Expr
	for _, arg := range e.Args[1:] {
		row, ok := arg.(*syntax.Row)
		if !ok || len(row.Items) != len(left) {
			return b.fail(errOperandColumns(len(left)))
		}
		right := b.exprs(row.Items, in)
		for i := range right {
			pair := []*expr.Expr{left[i], right[i]}
			b.inferParams([]syntax.Expr{nil, row.Items[i]}, pair, true) // not the left, which other rows share
			right[i] = pair[1]
		}
		alternatives = append(alternatives, b.compareRows(e.Name, left, right))
	}
	if len(alternatives) == 1 {
		return alternatives[0]
	}
	return b.call("or", alternatives...)
}

func (b *binder) compareRows(op string, left, right []*expr.Expr) *expr.Expr {
	pairwise := func(op string) (terms []*expr.Expr) {
		for i := range left {
			terms = append(terms, b.call(op, left[i], right[i]))
		}
		return terms
	}
	switch op {
	case "in":
		return b.call("and", pairwise("=")...)
	case "=", "<=>":
		return b.call("and", pairwise(op)...)
	case "<>":
		return b.call("or", pairwise(op)...)
	}
	// The first unequal pair decides.
	equal, last := pairwise("="), len(left)-1
	deciding := append(pairwise(op[:1])[:last], b.call(op, left[last], right[last]))
	for i := 1; i <= last && b.err == nil; i++ {
		deciding[i] = b.call("and", append(equal[:i:i], deciding[i])...)
	}
	return b.call("or", deciding...)
}
