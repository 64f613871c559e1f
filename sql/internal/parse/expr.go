package parse

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/opcode"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

var binaryOperators = map[opcode.Op]string{
	opcode.LogicAnd: "and", opcode.LogicOr: "or", opcode.LogicXor: "xor",
	opcode.EQ: "=", opcode.NE: "<>", opcode.NullEQ: "<=>",
	opcode.LT: "<", opcode.LE: "<=", opcode.GT: ">", opcode.GE: ">=",
	opcode.Plus: "+", opcode.Minus: "-", opcode.Mul: "*", opcode.Div: "/", opcode.IntDiv: "div", opcode.Mod: "%",
	opcode.And: "&", opcode.Or: "|", opcode.Xor: "^", opcode.LeftShift: "<<", opcode.RightShift: ">>",
}

var unaryOperators = map[opcode.Op]string{
	opcode.Not: "not", opcode.Not2: "not", opcode.Minus: "negate", opcode.BitNeg: "~",
}

func call(name string, args ...syntax.Expr) syntax.Expr { return &syntax.Call{Name: name, Args: args} }

func textLiteral(s string) syntax.Expr { return &syntax.Literal{Value: types.NewText(s)} }

func negateIf(not bool, e syntax.Expr) syntax.Expr {
	if not {
		return call("not", e)
	}
	return e
}

func (c *converter) exprs(nodes ...ast.ExprNode) []syntax.Expr {
	list := make([]syntax.Expr, len(nodes))
	for i, node := range nodes {
		list[i] = c.expr(node)
	}
	return list
}

// expr converts an expression, or returns nil for an absent one.
func (c *converter) expr(node ast.ExprNode) syntax.Expr {
	if node == nil || !c.descend() {
		return nil
	}
	defer c.ascend()
	switch n := node.(type) {
	case ast.ParamMarkerExpr:
		return c.marker(n)
	case ast.ValueExpr:
		return &syntax.Literal{Value: c.literal(n)}
	case *ast.ColumnNameExpr:
		return columnName(n.Name)
	case *ast.ParenthesesExpr:
		return c.expr(n.Expr)
	case *ast.RowExpr:
		return &syntax.Row{Items: c.exprs(n.Values...)}
	case *ast.DefaultExpr:
		if n.Name != nil {
			return call("default", columnName(n.Name))
		}
		return &syntax.Default{}
	case *ast.ValuesExpr:
		return call("values", columnName(n.Column.Name))
	case *ast.BinaryOperationExpr:
		return c.binary(n)
	case *ast.UnaryOperationExpr:
		if n.Op == opcode.Plus {
			return c.expr(n.V)
		}
		return call(unaryOperators[n.Op], c.expr(n.V))
	case *ast.CaseExpr:
		return c.caseExpr(n)
	case *ast.FuncCastExpr:
		return &syntax.Cast{Arg: c.expr(n.Expr), Type: c.castType(n.Tp)}
	case *ast.AggregateFuncExpr:
		return c.aggregate(n)
	case *ast.WindowFuncExpr:
		return c.windowCall(n)
	case *ast.VariableExpr:
		return c.variable(n)
	case *ast.SubqueryExpr:
		return &syntax.Subquery{Query: c.anyQuery(n)}
	}
	return c.predicate(node)
}

func (c *converter) aggregate(n *ast.AggregateFuncExpr) syntax.Expr {
	aggregate := &syntax.Call{Name: strings.ToLower(n.F), Args: c.exprs(n.Args...), Distinct: n.Distinct}
	if n.Order != nil {
		aggregate.OrderBy = c.orderItems(n.Order.Items)
	}
	return aggregate
}

func (c *converter) variable(n *ast.VariableExpr) syntax.Expr {
	if n.Value != nil {
		c.refuse("assignment to a variable within an expression")
	}
	c.only(n, "Name", "IsGlobal", "IsSystem", "ExplicitScope")
	v := &syntax.Variable{Name: strings.ToLower(n.Name), System: n.IsSystem}
	if n.IsGlobal {
		v.Name = "global." + v.Name
	}
	return v
}

var opposites = map[string]string{"=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}

func (c *converter) quantified(n *ast.CompareSubqueryExpr) syntax.Expr {
	op := binaryOperators[n.Op]
	opposite, ok := opposites[op]
	if !ok {
		c.fail(sqlerr.Syntax.New("You have an error in your SQL syntax: %s cannot precede ANY or ALL", op))
	}
	if n.All {
		op = opposite
	}
	return negateIf(n.All, &syntax.Any{Left: c.expr(n.L), Op: op, Query: c.anyQuery(n.R)})
}

func (c *converter) predicate(node ast.ExprNode) syntax.Expr {
	switch n := node.(type) {
	case *ast.IsNullExpr:
		return negateIf(n.Not, call("isnull", c.expr(n.Expr)))
	case *ast.IsTruthExpr:
		truth := call("not", call("not", c.expr(n.Expr)))
		return negateIf(n.Not, call("<=>", truth, &syntax.Literal{Value: types.NewInt(n.True)}))
	case *ast.BetweenExpr:
		return negateIf(n.Not, call("between", c.exprs(n.Expr, n.Left, n.Right)...))
	case *ast.PatternInExpr:
		query := n.Sel
		if len(n.List) == 1 { // IN ((SELECT ...)) is no list of one value
			query = bare(n.List[0])
		}
		if query, ok := query.(*ast.SubqueryExpr); ok {
			return negateIf(n.Not, &syntax.Any{Left: c.expr(n.Expr), Op: "=", Query: c.anyQuery(query)})
		}
		return negateIf(n.Not, call("in", append(c.exprs(n.Expr), c.exprs(n.List...)...)...))
	case *ast.CompareSubqueryExpr:
		return c.quantified(n)
	case *ast.ExistsSubqueryExpr:
		return negateIf(n.Not, &syntax.Exists{Query: c.anyQuery(n.Sel)})
	case *ast.PatternLikeOrIlikeExpr:
		if !n.IsLike {
			c.refuse("ILIKE")
		}
		escape := strings.TrimSuffix(string([]byte{n.Escape}), "\x00") // the parser's mark for ESCAPE ''
		return negateIf(n.Not, call("like", c.expr(n.Expr), c.expr(n.Pattern), textLiteral(escape)))
	}
	return c.scalar(node)
}

// binary flattens a chain of AND or of OR, which programs make thousands long.
func (c *converter) binary(n *ast.BinaryOperationExpr) syntax.Expr {
	operands := []ast.ExprNode{n.R}
	for n.Op == opcode.LogicAnd || n.Op == opcode.LogicOr {
		left, ok := n.L.(*ast.BinaryOperationExpr)
		if !ok || left.Op != n.Op {
			break
		}
		n, operands = left, append(operands, left.R)
	}
	operands = append(operands, n.L)
	slices.Reverse(operands)
	return call(binaryOperators[n.Op], c.exprs(operands...)...)
}

func (c *converter) caseExpr(n *ast.CaseExpr) syntax.Expr {
	var args []syntax.Expr
	name := "case"
	if n.Value != nil {
		name, args = "case value", c.exprs(n.Value)
	}
	for _, when := range n.WhenClauses {
		args = append(args, c.exprs(when.Expr, when.Result)...)
	}
	if n.ElseClause == nil {
		return call(name, append(args, &syntax.Literal{})...)
	}
	return call(name, append(args, c.expr(n.ElseClause))...)
}

func columnName(n *ast.ColumnName) *syntax.ColumnName {
	return &syntax.ColumnName{Table: syntax.TableName{Database: n.Schema.O, Name: n.Table.O}, Name: n.Name.O}
}

// bareName returns a column in a place where MySQL, unlike the parser, takes no qualifier.
func (c *converter) bareName(n *ast.ColumnName) string {
	if n.Table.O != "" {
		c.fail(sqlerr.Syntax.New("You have an error in your SQL syntax: the column '%.200s' cannot be qualified here", columnName(n)))
	}
	return n.Name.O
}

// bare returns an expression without the parentheses and plus signs around it, which MySQL drops as it parses.
func bare(node ast.ExprNode) ast.ExprNode {
	for {
		if n, ok := node.(*ast.ParenthesesExpr); ok {
			node = n.Expr
		} else if n, ok := node.(*ast.UnaryOperationExpr); ok && n.Op == opcode.Plus {
			node = n.V
		} else {
			return node
		}
	}
}
