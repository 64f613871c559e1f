package bind

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// row binds an operand that may be a row value. Any other is a row of one.
func (b *binder) row(e syntax.Expr, in *clause) []*expr.Expr {
	switch e := e.(type) {
	case *syntax.Row:
		return b.terms(e.Items, in)
	case *syntax.Subquery:
		return b.subquery(e, in)
	}
	return []*expr.Expr{b.term(e, in)}
}

func errOperandColumns(n int) error {
	return sqlerr.OperandColumns.New("Operand should contain %d column(s)", n)
}

// comparison binds a comparison or an IN list, of single values or of rows.
func (b *binder) comparison(e *syntax.Call, in *clause) *expr.Expr {
	left := b.row(e.Args[0], in)
	for _, arg := range e.Args[1:] {
		b.openCompared(left, arg)
	}
	if len(left) == 1 {
		args := append(left, b.terms(e.Args[1:], in)...)
		b.inferParams(e.Args, args, true)
		return b.call(e.Name, args...)
	}
	var alternatives []*expr.Expr
	for _, arg := range e.Args[1:] {
		right := b.row(arg, in)
		if len(right) != len(left) {
			return b.fail(errOperandColumns(len(left)))
		}
		b.inferRowParams(arg, right, left) // not of the left, which other rows share
		alternatives = append(alternatives, b.compareRows(e.Name, left, right))
	}
	if len(alternatives) == 1 {
		return alternatives[0]
	}
	return b.call("or", alternatives...)
}

// inferRowParams retypes the markers in a row, as written and as bound, by the row it is compared with.
func (b *binder) inferRowParams(written syntax.Expr, values, others []*expr.Expr) {
	for i, item := range itemsOf(written) {
		pair := []*expr.Expr{values[i], others[i]}
		b.inferParams([]syntax.Expr{item, nil}, pair, true)
		values[i] = pair[0]
	}
}

// compareRows spells a comparison of row values out in terms of their items.
func (b *binder) compareRows(op string, left, right []*expr.Expr) *expr.Expr {
	if len(left) == 1 {
		return b.call(op, left[0], right[0])
	}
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
