package parse

import (
	"encoding/hex"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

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
	ast.NewBitLiteral = parseBits
}

type (
	decimalText string
	binaryText  string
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

// parseBits reads b'101' or 0b101.
func parseBits(text string) (any, error) {
	digits := strings.TrimSuffix(text[2:], "'")
	decoded := make([]byte, (len(digits)+7)/8)
	for place := range len(digits) {
		decoded[len(decoded)-1-place/8] |= digits[len(digits)-1-place] & 1 << (place % 8)
	}
	return binaryText(decoded), nil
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

// offsetOf reads a field that all drivers have and no interface gives.
func offsetOf(n ast.ParamMarkerExpr) int {
	return int(reflect.ValueOf(n).Elem().FieldByName("Offset").Int())
}

func (c *converter) marker(n ast.ParamMarkerExpr) syntax.Expr {
	offset := offsetOf(n)
	index, ok := slices.BinarySearch(c.markers, offset)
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
		return c.stringLiteral(n, types.NewBits(v.ToString()))
	case fmt.Stringer:
		return c.decimalLiteral(v.String())
	default:
		c.refuse("a literal of type %T", v)
	}
	return types.Value{}
}

// stringLiteral applies an introducer such as _binary.
func (c *converter) stringLiteral(n ast.ValueExpr, v types.Value) types.Value {
	if n.GetType().GetFlag()&mysql.UnderScoreCharsetFlag == 0 {
		return v
	}
	collation := c.charsetCollation(n.GetType().GetCharset())
	if collation == types.Binary {
		return types.NewBytes(v.String())
	}
	if !collation.IsUnicode() && strings.ContainsFunc(v.String(), func(r rune) bool { return r > unicode.MaxASCII }) {
		c.refuse("_%s literals beyond ASCII", collation.Charset())
	}
	return types.NewText(v.String())
}

func (c *converter) decimalLiteral(text string) types.Value {
	// MySQL dumps a DOUBLE just above 1e-15 with one decimal more than a DECIMAL keeps.
	if len(text) == len("0.")+types.MaxScale+1 {
		if f, _ := strconv.ParseFloat(text, 64); 1e-15 <= f && f < 1e-14 && strconv.FormatFloat(f, 'f', -1, 64) == text {
			return types.NewFloat(f)
		}
	}
	v, _ := types.ParseDecimal(text) // an excess fails the test below
	if v = v.Rescale(int(v.Type().Scale)); !v.FitsDigits(types.MaxPrecision) {
		c.fail(sqlerr.Overflow.New("The number %.20s... has more than %d digits", text, types.MaxPrecision))
	}
	return v
}
