package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// correlated binds a query that may refer to the clause it stands in, and returns the columns that it does.
func (b *binder) correlated(q syntax.Query, in *clause) (result, []*expr.Expr) {
	if b.schema == nil {
		b.fail(sqlerr.Unsupported("a subquery in the %s", in.name))
	}
	b.countSource()
	outer, enclosing := &enclosure{in: in, waiting: b.waiting}, b.enclosing
	b.enclosing = append(slices.Clip(enclosing), outer)
	r := b.nested(q)
	b.enclosing, b.waiting = enclosing, outer.waiting
	return r, outer.uses
}

// subquery binds a query that stands for one row, and returns its values.
func (b *binder) subquery(e *syntax.Subquery, in *clause) []*expr.Expr {
	r, uses := b.correlated(e.Query, in)
	if b.err != nil {
		return []*expr.Expr{null}
	}
	values := b.outputRefs(r.outputs)
	for _, value := range values {
		value.Nullable = true
	}
	d := &deferred{columns: idsOf(r.outputs), operands: uses, fallible: !atMostOneRow(r.node)}
	d.place = func(s *stage, _ []*expr.Expr) {
		join := &logical.Join{Kind: logical.Single, Left: s.node, Right: r.node}
		if d.guard != nil {
			join.On = []*expr.Expr{d.guard}
		}
		s.node = join
		s.dependencies = append(s.dependencies, dependency{from: columnsOf(uses...), to: d.columns})
	}
	b.waiting = append(b.waiting, d)
	return values
}

func atMostOneRow(node logical.Node) bool {
	switch n := node.(type) {
	case *logical.OneRow:
		return true
	case *logical.Aggregate:
		return len(n.Keys) == 0
	case *logical.Limit:
		return n.Count.Equal(integer(1))
	case *logical.Compute:
		return atMostOneRow(n.Input)
	case *logical.Filter:
		return atMostOneRow(n.Input)
	}
	return false
}

func (b *binder) exists(e *syntax.Exists, in *clause) *expr.Expr {
	query := e.Query
	// Here * selects nothing, so it needs neither a table nor to be grouped.
	if q, ok := query.(*syntax.Select); ok && len(q.Items) == 1 && q.Items[0] == (syntax.SelectItem{}) &&
		q.Having == nil && !q.Distinct && q.OrderBy == nil && !slices.ContainsFunc(q.GroupBy, func(it syntax.OrderItem) bool { return it.Expr == nil }) {
		constant := *q
		constant.Items = []syntax.SelectItem{{Expr: &syntax.Literal{Value: types.NewInt(1)}}}
		query = &constant
	}
	r, uses := b.correlated(query, in)
	return b.mark("exists", r.node, uses, nil)
}

func (b *binder) quantified(e *syntax.Any, in *clause) *expr.Expr {
	left := b.row(e.Left, in)
	for i, value := range left {
		if value.Volatile() { // the same value meets every row
			left[i] = b.postpone(&b.waiting, value, abbreviate(value.Format(b.columnName)))
		}
	}
	r, uses := b.correlated(e.Query, in)
	if len(r.outputs) != len(left) {
		return b.fail(errOperandColumns(len(left)))
	}
	right := b.outputRefs(r.outputs)
	b.inferRowParams(e.Left, left, right)
	return b.mark("any", r.node, uses, b.compareRows(e.Op, left, right))
}

// mark returns a column that says whether a subquery has a row that passes test.
func (b *binder) mark(name string, subquery logical.Node, uses []*expr.Expr, test *expr.Expr) *expr.Expr {
	marker := logical.Marker{ID: b.newColumn(name, types.Bool)}
	d := &deferred{columns: []expr.ColumnID{marker.ID}, operands: uses}
	if test != nil {
		d.operands = append(d.operands, test)
	}
	d.place = func(s *stage, operands []*expr.Expr) {
		if test != nil {
			marker.Test = operands[len(uses)]
		}
		s.node = &logical.Join{Kind: logical.Mark, Left: s.node, Right: subquery, Marker: marker}
		s.dependencies = append(s.dependencies, dependency{from: slices.DeleteFunc(columnsOf(operands...), subquery.Columns().Has), to: d.columns})
	}
	b.waiting = append(b.waiting, d)
	return expr.Column(marker.ID, types.Bool, test != nil && test.Nullable)
}

// guard keeps the subqueries in one argument of a call from failing for the rows
// that the earlier arguments keep from reaching it, as in a CASE branch not taken.
func (b *binder) guard(subqueries waitlist, function string, earlier []*expr.Expr) {
	if b.err != nil || len(earlier) == 0 || !slices.ContainsFunc(subqueries, func(d *deferred) bool { return d.fallible }) {
		return
	}
	b.spendOn(earlier...)
	reached := b.reached(function, earlier)
	if reached == nil || reached.Volatile() {
		return
	}
	for _, d := range subqueries {
		switch {
		case !d.fallible:
		case d.guard == nil:
			d.guard = reached
		default:
			d.guard = b.call("case", reached, d.guard, integer(0))
		}
	}
}

// reached returns the condition for a function to evaluate the argument after earlier, or nil if it always does.
func (b *binder) reached(function string, earlier []*expr.Expr) *expr.Expr {
	no, yes := integer(0), integer(1)
	var arms []*expr.Expr // of a CASE
	switch function {
	case "and", "or", "coalesce", "ifnull":
		for _, arg := range earlier {
			switch function {
			case "and":
				arg = b.call("not", arg)
			case "coalesce", "ifnull":
				arg = b.call("not", b.call("isnull", arg))
			}
			arms = append(arms, arg, no)
		}
		return b.call("case", append(arms, yes)...)
	case "case value":
		arms, earlier = append(arms, earlier[0]), earlier[1:]
	case "case", "if":
		function = "case"
	default:
		return nil
	}
	for ; len(earlier) >= 2; earlier = earlier[2:] {
		arms = append(arms, earlier[0], no)
	}
	switch {
	case len(earlier) == 1: // the argument is a THEN
		return b.call(function, append(arms, earlier[0], yes, no)...)
	case len(arms) < 2:
		return nil
	}
	return b.call(function, append(arms, yes)...)
}

// unguard exempts subqueries that are evaluated for other rows than the expression around them.
func (w waitlist) unguard() {
	for _, d := range w {
		d.fallible = false
	}
}
