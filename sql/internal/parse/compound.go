package parse

import (
	"strconv"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// values spells a VALUES statement as the union of its rows.
func (c *converter) values(n *ast.SelectStmt) syntax.Query {
	c.only(n, "Fields", "Lists", "OrderBy", "Limit", "IsInBraces", "WithBeforeBraces", "AfterSetOperator", "Kind", "With")
	q := c.compound(n.With, nil, n.OrderBy, n.Limit)
	for r, row := range n.Lists {
		if len(row.Values) == 0 || len(row.Values) != len(n.Lists[0].Values) {
			c.fail(sqlerr.ValueCount.New("Column count doesn't match value count at row %d", r+1))
		}
		block := &syntax.Select{}
		for i, value := range row.Values {
			block.Items = append(block.Items, syntax.SelectItem{Expr: c.expr(value), Name: "column_" + strconv.Itoa(i)})
		}
		q.Terms = append(q.Terms, syntax.Term{Query: block})
	}
	return q
}

var setOperators = map[ast.SetOprType]syntax.Term{
	ast.Union: {Operator: syntax.Union, Distinct: true}, ast.UnionAll: {Operator: syntax.Union},
	ast.Intersect: {Operator: syntax.Intersect, Distinct: true}, ast.IntersectAll: {Operator: syntax.Intersect},
	ast.Except: {Operator: syntax.Except, Distinct: true}, ast.ExceptAll: {Operator: syntax.Except},
}

// compound gives precedence to the parser's flat list of operands: INTERSECT binds most tightly.
func (c *converter) compound(with *ast.WithClause, operands []ast.Node, order *ast.OrderByClause, limit *ast.Limit) *syntax.Compound {
	tail := c.selection(nil, nil, order, limit)
	q := &syntax.Compound{With: c.with(with), OrderBy: tail.OrderBy, Limit: tail.Limit}
	var intersection *syntax.Compound // the last term, if it is a run of INTERSECTs
	for i, operand := range operands {
		var term syntax.Term
		var operator *ast.SetOprType
		switch n := operand.(type) {
		case *ast.SetOprSelectList:
			operator = n.AfterSetOperator
		case *ast.SelectStmt:
			if operator = n.AfterSetOperator; len(operands) > 1 && (n.OrderBy != nil || n.Limit != nil) {
				c.fail(sqlerr.Syntax.New("You have an error in your SQL syntax: an operand of UNION, INTERSECT or EXCEPT needs parentheses to have its own ORDER BY or LIMIT"))
			}
			if i == 0 && n.With == with { // the parser may put a WITH in both places
				n.With = nil
			}
		}
		if i > 0 {
			term = setOperators[*operator]
		}
		if term.Query = c.anyQuery(operand); term.Operator != syntax.Intersect {
			q.Terms, intersection = append(q.Terms, term), nil
			continue
		}
		if last := &q.Terms[len(q.Terms)-1]; intersection == nil {
			intersection = &syntax.Compound{Terms: []syntax.Term{{Query: last.Query}}}
			last.Query = intersection
		}
		intersection.Terms = append(intersection.Terms, term)
	}
	return q
}

// unwrap drops the parentheses around a single query where they mean nothing.
func unwrap(q *syntax.Compound) syntax.Query {
	if len(q.Terms) > 1 || q.With != nil {
		return q
	}
	if q.OrderBy == nil && q.Limit.Count == nil {
		return q.Terms[0].Query
	}
	if inner, ok := q.Terms[0].Query.(*syntax.Select); ok && inner.Limit.Count == nil && (inner.OrderBy == nil || q.OrderBy == nil) {
		if inner.Limit = q.Limit; q.OrderBy != nil {
			inner.OrderBy = q.OrderBy
		}
		return inner
	}
	return q
}

// with converts a WITH clause, which may be absent.
func (c *converter) with(n *ast.WithClause) *syntax.With {
	if n == nil {
		return nil
	}
	with := &syntax.With{Recursive: n.IsRecursive}
	named := map[string]bool{}
	for _, cte := range n.CTEs {
		if named[cte.Name.O] {
			c.fail(sqlerr.DuplicateAlias.New("Not unique table/alias: '%s'", cte.Name.O))
		}
		named[cte.Name.O] = true
		with.Tables = append(with.Tables, syntax.CommonTable{Name: cte.Name.O, Columns: asWritten(cte.ColNameList), Query: c.anyQuery(cte.Query)})
	}
	return with
}
