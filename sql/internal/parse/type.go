package parse

import (
	"strings"

	"github.com/pingcap/tidb/pkg/parser/mysql"
	parsed "github.com/pingcap/tidb/pkg/parser/types"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

const maxLongText = 1 << 30

// baseTypes maps the parser's types to Tacet's. The Length of a string is the most it may declare.
var baseTypes = map[byte]types.Type{
	mysql.TypeTiny:       {Kind: types.Int, Size: 1},
	mysql.TypeShort:      {Kind: types.Int, Size: 2},
	mysql.TypeInt24:      {Kind: types.Int, Size: 3},
	mysql.TypeLong:       {Kind: types.Int, Size: 4},
	mysql.TypeLonglong:   {Kind: types.Int, Size: 8},
	mysql.TypeFloat:      {Kind: types.Float, Size: 4},
	mysql.TypeDouble:     {Kind: types.Float, Size: 8},
	mysql.TypeNewDecimal: {Kind: types.Decimal},
	mysql.TypeDate:       {Kind: types.Date},
	mysql.TypeDatetime:   {Kind: types.DateTime},
	mysql.TypeTimestamp:  {Kind: types.DateTime, Variant: types.Timestamp},
	mysql.TypeString:     {Kind: types.Text, Variant: types.Fixed, Length: 255},
	mysql.TypeVarchar:    {Kind: types.Text, Length: 65535},
	mysql.TypeVarString:  {Kind: types.Text, Length: maxLongText},
	mysql.TypeTinyBlob:   {Kind: types.Text, Variant: types.Large, Length: 1<<8 - 1},
	mysql.TypeBlob:       {Kind: types.Text, Variant: types.Large, Length: 1<<16 - 1},
	mysql.TypeMediumBlob: {Kind: types.Text, Variant: types.Large, Length: 1<<24 - 1},
	mysql.TypeLongBlob:   {Kind: types.Text, Variant: types.Large, Length: maxLongText},
}

func (c *converter) columnType(tp *parsed.FieldType, column string) types.Type {
	t, ok := baseTypes[tp.GetType()]
	unsigned := mysql.HasUnsignedFlag(tp.GetFlag())
	switch {
	case !ok || tp.IsArray():
		c.refuse("the type %s", strings.ToUpper(parsed.TypeStr(tp.GetType())))
	case mysql.HasZerofillFlag(tp.GetFlag()):
		c.refuse("ZEROFILL")
	case unsigned && t.Kind == types.Int:
		t.Kind = types.Uint
	case unsigned:
		c.refuse("%s UNSIGNED", t.Name())
	case t.Kind == types.Float && tp.GetDecimal() >= 0:
		c.refuse("%s(M,D)", t.Name())
	case t.Kind == types.Float && tp.GetFlen() > 53:
		c.fail(sqlerr.ColumnSpecifier.New("Incorrect column specifier for column '%s'", column))
	case t.Kind == types.Decimal:
		return c.decimalType(tp, column)
	case t.Kind == types.DateTime:
		if tp.GetDecimal() > types.MaxFraction {
			c.fail(sqlerr.PrecisionTooBig.New("Too-big precision %d specified for '%s'. Maximum is %d.", tp.GetDecimal(), column, types.MaxFraction))
		}
		t.Scale = uint8(max(tp.GetDecimal(), 0))
	case t.Kind == types.Text:
		return c.stringType(t, tp, column)
	}
	return t
}

func (c *converter) decimalType(tp *parsed.FieldType, column string) types.Type {
	digits, scale := tp.GetFlen(), max(tp.GetDecimal(), 0)
	if digits <= 0 && scale == 0 {
		digits = 10
	}
	switch {
	case scale > types.MaxScale:
		c.fail(sqlerr.ScaleTooBig.New("Too big scale %d specified for column '%s'. Maximum is %d.", scale, column, types.MaxScale))
	case digits > types.MaxPrecision:
		c.fail(sqlerr.PrecisionTooBig.New("Too-big precision %d specified for '%s'. Maximum is %d.", digits, column, types.MaxPrecision))
	case scale > digits:
		c.fail(sqlerr.ScaleOverDigits.New("For decimal(M,D), M must be >= D (column '%s').", column))
	}
	return types.DecimalOf(digits, scale)
}

func (c *converter) stringType(t types.Type, tp *parsed.FieldType, column string) types.Type {
	if tp.GetCharset() == "binary" {
		t.Kind = types.Bytes
	} else {
		c.charset(tp.GetCharset())
		t.Collation = types.UTF8Bin
	}
	switch length := tp.GetFlen(); {
	case t.Variant == types.Large && length >= 0:
		c.refuse("%s with a length", t.Name())
	case length > int(t.Length):
		c.fail(sqlerr.ColumnTooLong.New("Column length too big for column '%s' (max = %d); use BLOB or TEXT instead", column, t.Length))
	case length >= 0:
		t.Length = uint32(length)
	case t.Variant == types.Fixed:
		t.Length = 1
	case t.Variant == types.Plain:
		t.Length = types.Unbounded
	}
	return t
}

func (c *converter) castType(tp *parsed.FieldType) types.Type {
	if t := baseTypes[tp.GetType()]; t.Kind == types.Float {
		return t
	}
	return c.columnType(tp, "CAST")
}

func (c *converter) charset(name string) {
	switch strings.ToLower(name) {
	case "", "utf8mb4", "utf8", "utf8mb3":
	default:
		c.refuse("the character set %s", name)
	}
}

// defaultCollation accepts a declaration only if it restates the default.
func (c *converter) defaultCollation(name string) {
	if collation, _ := types.CollationByName(name); collation != types.UTF8Bin {
		c.refuse("the collation %s", name)
	}
}
