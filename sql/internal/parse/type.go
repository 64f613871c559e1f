package parse

import (
	"cmp"
	"strings"
	"unicode/utf8"

	"github.com/pingcap/tidb/pkg/parser/charset"
	"github.com/pingcap/tidb/pkg/parser/mysql"
	parsed "github.com/pingcap/tidb/pkg/parser/types"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

const (
	maxLongText     = 1 << 30
	maxDisplayWidth = 255
	maxMembers      = 1<<16 - 1
)

// The parser rejects a collation that it has not heard of, such as MariaDB's default.
func init() {
	id := 1 << 12 // above all of MySQL's
	for _, collation := range types.Collations() {
		for _, name := range []string{collation.String(), strings.Replace(collation.String(), "mb4", "mb3", 1)} {
			if _, err := charset.GetCollationByName(name); err != nil {
				id++
				charset.AddCollation(&charset.Collation{ID: id, CharsetName: collation.Charset(), Name: name})
			}
		}
	}
}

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
	mysql.TypeDuration:   {Kind: types.Time},
	mysql.TypeYear:       {Kind: types.Int, Size: 2, Variant: types.Year},
	mysql.TypeBit:        {Kind: types.Bit},
	mysql.TypeEnum:       {Kind: types.Enum},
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
	switch {
	case !ok || tp.IsArray():
		c.refuse("the type %s", strings.ToUpper(parsed.TypeStr(tp.GetType())))
	case min(tp.GetFlen(), tp.GetDecimal()) < -1, tp.GetType() == mysql.TypeVarchar && tp.GetFlen() < 0: // -1 is none, and less has overflowed
		c.fail(sqlerr.WidthTooBig.New("Display width out of range for column '%s'", column))
	case t.Kind == types.Bit && tp.GetFlen() == 0:
		c.fail(sqlerr.FieldSize.New("Invalid size for column '%s'.", column))
	case t.Variant == types.Year: // which the parser marks ZEROFILL
	case mysql.HasZerofillFlag(tp.GetFlag()):
		c.refuse("ZEROFILL")
	case t.Kind.IsNumber():
		return c.numberType(t, tp, column)
	case t.Kind == types.DateTime || t.Kind == types.Time:
		if tp.GetDecimal() > types.MaxFraction {
			c.fail(sqlerr.PrecisionTooBig.New("Too-big precision %d specified for '%s'. Maximum is %d.", tp.GetDecimal(), column, types.MaxFraction))
		}
		t.Scale = uint8(max(tp.GetDecimal(), 0))
	case t.Kind == types.Bit:
		c.checkWidth(tp, column, 64)
		t.Length = uint32(tp.GetFlen())
		t.Size = uint8((t.Length + 7) / 8)
	case t.Kind == types.Enum:
		return c.enumType(tp)
	case t.Kind == types.Text:
		return c.stringType(t, tp, column)
	}
	return t
}

func (c *converter) checkWidth(tp *parsed.FieldType, column string, limit int) {
	if tp.GetFlen() > limit {
		c.fail(sqlerr.WidthTooBig.New("Display width out of range for column '%s' (max = %d)", column, limit))
	}
}

func (c *converter) numberType(t types.Type, tp *parsed.FieldType, column string) types.Type {
	switch {
	case t.Kind == types.Int:
		c.checkWidth(tp, column, maxDisplayWidth) // which means nothing without ZEROFILL
	case t.Kind == types.Decimal || tp.GetDecimal() >= 0: // FLOAT(M,D) rounds, limits, compares and prints as DECIMAL(M,D) does
		t = c.decimalType(tp, column)
	case tp.GetFlen() > 53:
		c.fail(sqlerr.ColumnSpecifier.New("Incorrect column specifier for column '%s'", column))
	}
	if unsigned := mysql.HasUnsignedFlag(tp.GetFlag()); unsigned && t.Kind == types.Int {
		t.Kind = types.Uint
	} else if unsigned {
		t.Variant = types.Unsigned
	}
	return t
}

func (c *converter) enumType(tp *parsed.FieldType) types.Type {
	members := tp.GetElems()
	for i, member := range members {
		switch {
		case strings.Contains(member, types.MemberEnd) || !utf8.ValidString(member):
			c.refuse("binary data in an ENUM")
		case i == maxMembers:
			c.refuse("an ENUM of more than %d members", maxMembers)
		}
	}
	return types.EnumOf(members).WithCollation(c.typeCollation(tp))
}

// typeCollation applies a type's own CHARACTER SET and BINARY.
func (c *converter) typeCollation(tp *parsed.FieldType) types.Collation {
	collation := c.charsetCollation(tp.GetCharset())
	if mysql.HasBinaryFlag(tp.GetFlag()) {
		return collation.Bin()
	}
	return collation
}

// charsetCollation returns the default collation of a character set, which may be absent.
func (c *converter) charsetCollation(name string) types.Collation {
	collation, ok := types.CharsetDefault(cmp.Or(name, "utf8mb4"))
	if !ok {
		c.refuse("the character set %s", name)
	}
	return collation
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
	t = t.WithCollation(c.typeCollation(tp))
	switch length := tp.GetFlen(); {
	case t.Variant == types.Large && length >= 0:
		if t.Kind == types.Text {
			length = min(length, maxLongText) * utf8.UTFMax
		}
		for t.Length = 1<<8 - 1; int(t.Length) < length && t.Length < maxLongText; { // the smallest size that has room
			t.Length = min(t.Length<<8|0xFF, maxLongText)
		}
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
	switch t := baseTypes[tp.GetType()]; {
	case t.Kind == types.Float:
		return t
	case t.Variant == types.Fixed && tp.GetFlen() > int(t.Length):
		c.refuse("CAST to a BINARY of more than %d bytes", t.Length)
	case t.Kind == types.Text && tp.GetFlen() == -1:
		return types.StringOf(c.typeCollation(tp))
	}
	return c.columnType(tp, "CAST")
}
