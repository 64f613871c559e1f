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
	// Either would reach the names by which the syntax tree knows operators.
	if written := c.written[n.OriginTextPosition():]; strings.HasPrefix(written, syntax.QuoteName(n.FnName.O)) {
		c.refuse("the quoted function name %.64s", n.FnName.O)
	} else if isAny(written[:tokenSize(written)], integerCast, "negate") && isAny(n.FnName.L, integerCast, "negate") {
		c.refuse("the function %s", strings.ToUpper(n.FnName.O))
	}
	switch name, last := n.FnName.L, len(n.Args)-1; name {
	case ast.DateLiteral:
		return c.temporalLiteral(n, types.Date, types.ReadDateTime)
	case ast.TimestampLiteral:
		return c.temporalLiteral(n, types.DateTime, types.ReadDateTime)
	case ast.TimeLiteral:
		return c.temporalLiteral(n, types.Time, types.ReadTime)
	case integerCast:
		if last == 0 {
			return &syntax.Cast{Arg: c.expr(n.Args[0]), Type: types.BigInt}
		}
	case ast.Convert:
		if last == 1 {
			return c.using(c.expr(n.Args[0]), n.Args[1])
		}
	case ast.CharFunc:
		if last > 0 {
			return c.using(call("char", c.exprs(n.Args[:last]...)...), n.Args[last])
		}
	}
	return call(n.FnName.L, c.exprs(n.Args...)...)
}

// using applies USING charset, where the name is a literal, or NULL if it is absent.
func (c *converter) using(e syntax.Expr, charset ast.ExprNode) syntax.Expr {
	name, ok := charset.(ast.ValueExpr)
	if !ok || name.GetValue() == nil {
		return e
	}
	collation := c.charsetCollation(name.GetString())
	if collation != types.Binary && !collation.IsUnicode() { // the bytes would stay UTF-8
		c.refuse("USING %s", collation.Charset())
	}
	return &syntax.Cast{Arg: e, Type: types.StringOf(collation)}
}

func (c *converter) temporalLiteral(n *ast.FuncCallExpr, kind types.Kind, read func(types.Value) (types.Value, types.Loss)) syntax.Expr {
	literal, ok := n.Args[0].(ast.ValueExpr)
	if !ok {
		c.refuse("{d ...}, {t ...} and {ts ...} around an expression")
		return nil
	}
	text := c.literal(literal)
	written, loss := read(text)
	v, rangeLoss := types.Convert(written, written.Type())
	if loss != types.Intact || rangeLoss != types.Intact || v.Kind() != kind {
		c.fail(sqlerr.WrongLiteral.New("Incorrect %s value: '%.128s'", types.Type{Kind: kind}.Name(), text))
	}
	return &syntax.Literal{Value: v}
}
