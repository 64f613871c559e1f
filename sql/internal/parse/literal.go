package parse

import (
	"encoding/hex"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/format"
	"github.com/pingcap/tidb/pkg/parser/mysql"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// The parser builds literals through global hooks. A program that embeds Tacet
// may have installed another driver, which its own code relies on. So these
// hooks are only a default, and literals are read through interfaces.
func init() {
	if ast.NewValueExpr != nil {
		return
	}
	ast.NewValueExpr = func(value any, _, _ string) ast.ValueExpr {
		if node, ok := value.(ast.ValueExpr); ok {
			return node
		}
		return &literalNode{value: value}
	}
	ast.NewParamMarkerExpr = func(offset int) ast.ParamMarkerExpr { return &markerNode{Offset: offset} }
	ast.NewDecimal = func(text string) (any, error) { return decimalText(text), nil }
	ast.NewHexLiteral = parseHex
	ast.NewBitLiteral = func(string) (any, error) { return bitLiteral{}, nil }
}

type (
	decimalText string
	binaryText  string
	bitLiteral  struct{}
)

func (d decimalText) String() string  { return string(d) }
func (b binaryText) ToString() string { return string(b) }

// parseHex reads x'1F' or 0x1F.
func parseHex(text string) (any, error) {
	digits := strings.TrimSuffix(text[2:], "'")
	if text[0] == '0' && len(digits)%2 == 1 {
		digits = "0" + digits
	}
	decoded, err := hex.DecodeString(digits)
	return binaryText(decoded), err
}

type literalNode struct {
	ast.TexprNode
	value any
}

func (n *literalNode) SetValue(value any)       { n.value = value }
func (n *literalNode) GetValue() any            { return n.value }
func (n *literalNode) GetDatumString() string   { return n.GetString() }
func (n *literalNode) GetString() string        { return fmt.Sprint(n.value) }
func (n *literalNode) GetProjectionOffset() int { return -1 }
func (n *literalNode) SetProjectionOffset(int)  {}
func (n *literalNode) Format(w io.Writer)       { _, _ = io.WriteString(w, n.GetString()) }

func (n *literalNode) Restore(ctx *format.RestoreCtx) error {
	ctx.WritePlain(n.GetString())
	return nil
}

func (n *literalNode) Accept(v ast.Visitor) (ast.Node, bool) {
	node, _ := v.Enter(n)
	return v.Leave(node)
}

type markerNode struct {
	literalNode
	Offset int // named as in TiDB's drivers
}

func (n *markerNode) SetOrder(int) {}

func (n *markerNode) Accept(v ast.Visitor) (ast.Node, bool) {
	node, _ := v.Enter(n)
	return v.Leave(node)
}

func (c *converter) marker(n ast.ParamMarkerExpr) syntax.Expr {
	offset := reflect.ValueOf(n).Elem().FieldByName("Offset").Int()
	index, ok := slices.BinarySearch(c.markers, int(offset))
	if !ok {
		c.fail(sqlerr.Syntax.New("You have an error in your SQL syntax: misplaced ? at offset %d", offset))
	}
	return &syntax.Param{Index: index}
}

func (c *converter) literal(n ast.ValueExpr) types.Value {
	switch v := n.GetValue().(type) {
	case nil:
	case bool:
		return types.NewBool(v)
	case int:
		return types.NewInt(int64(v))
	case int64:
		return types.NewInt(v)
	case uint64:
		if int64(v) >= 0 {
			return types.NewInt(int64(v))
		}
		return types.NewUint(v)
	case float64:
		return types.NewFloat(v)
	case string:
		return c.stringLiteral(n, types.NewText(v))
	case ast.BinaryLiteral:
		return c.stringLiteral(n, types.NewBytes(v.ToString()))
	case fmt.Stringer:
		return c.decimalLiteral(v.String())
	default:
		c.refuse("bit literals")
	}
	return types.Value{}
}

// stringLiteral applies an introducer such as _binary.
func (c *converter) stringLiteral(n ast.ValueExpr, v types.Value) types.Value {
	if n.GetType().GetFlag()&mysql.UnderScoreCharsetFlag == 0 {
		return v
	}
	if n.GetType().GetCharset() == "binary" {
		return types.NewBytes(v.String())
	}
	c.charset(n.GetType().GetCharset())
	return types.NewText(v.String())
}

func (c *converter) decimalLiteral(text string) types.Value {
	v, _ := types.ParseDecimal(text) // an excess fails the test below
	if v = v.Rescale(int(v.Type().Scale)); !v.FitsDigits(types.MaxPrecision) {
		c.fail(sqlerr.Overflow.New("The number %.20s... has more than %d digits", text, types.MaxPrecision))
	}
	return v
}
