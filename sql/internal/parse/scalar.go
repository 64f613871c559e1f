package parse

import (
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// scalar converts the calls, and the operators and keywords that stand for calls or their arguments.
func (c *converter) scalar(node ast.ExprNode) syntax.Expr {
	switch n := node.(type) {
	case *ast.FuncCallExpr:
		return c.scalarCall(n)
	case *ast.PatternRegexpExpr:
		return negateIf(n.Not, call("regexp_like", c.exprs(n.Expr, n.Pattern)...))
	case *ast.SetCollationExpr:
		return call("collate", c.expr(n.Expr), textLiteral(n.Collate))
	case *ast.TimeUnitExpr:
		return textLiteral(n.Unit.String())
	case *ast.TrimDirectionExpr:
		return textLiteral(n.Direction.String())
	}
	c.refuseNode(node)
	return nil
}

func (c *converter) scalarCall(n *ast.FuncCallExpr) syntax.Expr {
	c.only(n, "Tp", "FnName", "Args")
	if name := n.FnName.L; name != ast.DateLiteral && name != ast.TimestampLiteral {
		return call(name, c.exprs(n.Args...)...)
	}
	text, t := c.literal(n.Args[0].(ast.ValueExpr)), types.DateOnly
	if n.FnName.L == ast.TimestampLiteral {
		_, fraction, _ := strings.Cut(text.String(), ".")
		t = types.DateTimeOf(uint8(min(len(fraction), types.MaxFraction)))
	}
	v, loss := types.Convert(text, t)
	if loss != types.Intact {
		c.fail(sqlerr.WrongValue.New("Incorrect %s value: '%.128s'", t.Name(), text))
	}
	return &syntax.Literal{Value: v}
}
