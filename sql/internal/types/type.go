package types

import (
	"fmt"
	"math"
	"strings"
)

// Kind is the class of a value. The numbers are stored in the catalog.
type Kind uint8

// The kinds. Null is the kind of a NULL value and the type of the literal.
const (
	Null     Kind = 0
	Int      Kind = 1
	Uint     Kind = 2
	Float    Kind = 3
	Decimal  Kind = 4
	Text     Kind = 5
	Bytes    Kind = 6
	Date     Kind = 7
	DateTime Kind = 8
	Time     Kind = 9
	Enum     Kind = 10 // of types only: its values are Text
	Bit      Kind = 11 // of types only: its values are Bytes
)

// IsInteger reports whether k is Int or Uint.
func (k Kind) IsInteger() bool { return k == Int || k == Uint }

// IsExact reports whether k is an integer or a decimal.
func (k Kind) IsExact() bool { return k.IsInteger() || k == Decimal }

// IsNumber reports whether k is exact or floating.
func (k Kind) IsNumber() bool { return k.IsExact() || k == Float }

// IsString reports whether k is Text or Bytes.
func (k Kind) IsString() bool { return k == Text || k == Bytes }

// HasDate reports whether k is Date or DateTime.
func (k Kind) HasDate() bool { return k == Date || k == DateTime }

// IsTemporal reports whether k is Date, DateTime or Time.
func (k Kind) IsTemporal() bool { return k.HasDate() || k == Time }

// IsNumbered reports whether k is Enum or Bit, whose strings are held as numbers.
func (k Kind) IsNumbered() bool { return k >= Enum }

// Variant tells apart the types that share a Kind. The numbers are stored in the catalog.
type Variant uint8

// The variants.
const (
	Plain     Variant = 0
	Fixed     Variant = 1 // CHAR, BINARY
	Large     Variant = 2 // TEXT, BLOB
	Timestamp Variant = 3 // TIMESTAMP
	Year      Variant = 4 // YEAR, an Int
	Unsigned  Variant = 5 // a decimal or a float that may not be negative
)

// The bounds of DECIMAL, and the most fractional digits of a second.
const (
	MaxPrecision = 65
	MaxScale     = 30
	MaxFraction  = 6
)

// Type describes a column or an expression.
type Type struct {
	Kind      Kind      `json:"kind"`
	Variant   Variant   `json:"variant,omitempty"`
	Size      uint8     `json:"size,omitempty"`  // bytes of an integer, a float, an ENUM or a BIT
	Scale     uint8     `json:"scale,omitempty"` // digits after the point, of a decimal or of seconds
	Collation Collation `json:"collation,omitempty"`
	// Length is the digits of a decimal, the characters of CHAR and VARCHAR,
	// the bytes of any other string, or the bits of BIT. Unbounded lifts the limit.
	Length  uint32 `json:"length,omitempty"`
	Members string `json:"members,omitempty"` // of an ENUM: see EnumOf
}

// Unbounded is the Length of a computed string or decimal without a limit.
const Unbounded = math.MaxUint32

// The types of computed values.
var (
	Bool      = Type{Kind: Int, Size: 1}
	BigInt    = Type{Kind: Int, Size: 8}
	BigUint   = Type{Kind: Uint, Size: 8}
	Double    = Type{Kind: Float, Size: 8}
	VarChar   = Type{Kind: Text, Length: Unbounded, Collation: UTF8Bin}
	VarBinary = Type{Kind: Bytes, Length: Unbounded}
	DateOnly  = Type{Kind: Date}
)

// DecimalOf returns DECIMAL(digits, scale), each cut to its maximum.
func DecimalOf(digits, scale int) Type {
	return Type{Kind: Decimal, Length: uint32(min(max(digits, 1), MaxPrecision)), Scale: uint8(min(scale, MaxScale))}
}

// StringOf returns the type of a computed string in collation c.
func StringOf(c Collation) Type {
	if c == Binary {
		return VarBinary
	}
	return Type{Kind: Text, Length: Unbounded, Collation: c}
}

// DateTimeOf returns DATETIME(fraction).
func DateTimeOf(fraction uint8) Type { return Type{Kind: DateTime, Scale: fraction} }

// TimeOf returns TIME(fraction).
func TimeOf(fraction uint8) Type { return Type{Kind: Time, Scale: fraction} }

// Digits returns the most decimal digits in a value of an exact or temporal type.
func (t Type) Digits() int {
	switch t.Kind {
	case Decimal:
		return int(min(t.Length, MaxPrecision))
	case Date:
		return 8
	case DateTime:
		return 14 + int(t.Scale)
	case Time:
		return 7 + int(t.Scale)
	}
	return [...]int{0, 3, 5, 8, 10, 13, 15, 17, 20}[t.Size]
}

var (
	integerNames = [...]string{1: "TINYINT", 2: "SMALLINT", 3: "MEDIUMINT", 4: "INT", 8: "BIGINT"}
	textNames    = [...]string{Plain: "VARCHAR", Fixed: "CHAR", Large: "TEXT"}
	bytesNames   = [...]string{Plain: "VARBINARY", Fixed: "BINARY", Large: "BLOB"}
)

// Name returns the type's name without its arguments, as MySQL's drivers spell it.
func (t Type) Name() string {
	switch t.Kind {
	case Int:
		if t.Variant == Year {
			return "YEAR"
		}
		return integerNames[t.Size]
	case Uint:
		return "UNSIGNED " + integerNames[t.Size]
	case Float:
		if t.Size == 4 {
			return "FLOAT"
		}
		return "DOUBLE"
	case Decimal:
		return "DECIMAL"
	case Text:
		return textNames[t.Variant]
	case Bytes:
		return bytesNames[t.Variant]
	case Date:
		return "DATE"
	case DateTime:
		if t.Variant == Timestamp {
			return "TIMESTAMP"
		}
		return "DATETIME"
	case Time:
		return "TIME"
	case Enum:
		return "ENUM"
	case Bit:
		return "BIT"
	}
	return "NULL"
}

func (t Type) String() string {
	switch {
	case t.Kind == Decimal:
		return fmt.Sprintf("DECIMAL(%d,%d)", t.Digits(), t.Scale)
	case t.Kind == Bit, t.Kind.IsString() && t.Variant != Large && t.Length != Unbounded:
		return fmt.Sprintf("%s(%d)", t.Name(), t.Length)
	case t.Scale > 0:
		return fmt.Sprintf("%s(%d)", t.Name(), t.Scale)
	}
	return t.Name()
}

var (
	largePrefixes = map[uint32]string{1<<8 - 1: "tiny", 1<<16 - 1: "", 1<<24 - 1: "medium"}
	escapeMember  = strings.NewReplacer("'", "''", `\`, `\\`, MemberEnd, "','")
)

// Declaration returns t as SHOW CREATE TABLE spells it, without its collation.
func (t Type) Declaration() string {
	name, unsigned := strings.CutPrefix(strings.ToLower(t.String()), "unsigned ")
	switch {
	case unsigned || t.Variant == Unsigned:
		return name + " unsigned"
	case t.Kind == Enum:
		return "enum('" + escapeMember.Replace(strings.TrimSuffix(t.Members, MemberEnd)) + "')"
	case t.Variant != Large:
		return name
	}
	if prefix, ok := largePrefixes[t.Length]; ok {
		return prefix + name
	}
	return "long" + name
}

// IsCollated reports whether t has a character set and a collation.
func (t Type) IsCollated() bool { return t.Kind == Text || t.Kind == Enum }

// WithCollation returns a type that IsCollated in another collation.
func (t Type) WithCollation(c Collation) Type {
	if t.Collation = c; c == Binary && t.Kind == Text {
		t.Kind = Bytes
	}
	return t
}

// ValueKind returns the kind of t's values.
func (t Type) ValueKind() Kind {
	switch t.Kind {
	case Enum:
		return Text
	case Bit:
		return Bytes
	}
	return t.Kind
}

// Common returns the type that holds the values of both a and b: the result of CASE or COALESCE.
// Of two collations it takes the one that is not the default, which every literal has.
func Common(a, b Type) Type {
	switch x, y := a.Kind, b.Kind; {
	case x == Null:
		return b
	case y == Null || a == b:
		return a
	case x == Bit && !y.IsString():
		return Common(BigUint, b)
	case y == Bit && !x.IsString():
		return Common(a, BigUint)
	case x.IsInteger() && x == y:
		return Type{Kind: x, Size: max(a.Size, b.Size)}
	case x.IsInteger() && y.IsInteger() && (x == Int || a.Size < 8) && (y == Int || b.Size < 8):
		return BigInt
	case x.IsExact() && y.IsExact():
		scale := int(max(a.Scale, b.Scale))
		return DecimalOf(max(a.Digits()-int(a.Scale), b.Digits()-int(b.Scale))+scale, scale)
	case x.IsNumber() && y.IsNumber():
		return Double
	case x == Time && y == Time:
		return TimeOf(max(a.Scale, b.Scale))
	case x.IsTemporal() && y.IsTemporal():
		return DateTimeOf(max(a.Scale, b.Scale))
	case a.ValueKind() == Bytes || b.ValueKind() == Bytes:
		return VarBinary
	case a.IsCollated() && a.Collation != UTF8Bin:
		return StringOf(a.Collation)
	case b.IsCollated():
		return StringOf(b.Collation)
	}
	return VarChar
}

// Comparison returns the type in which MySQL compares an a with a b.
func Comparison(a, b Type) Type {
	switch x, y := a.ValueKind(), b.ValueKind(); {
	case a.Kind == Bit || a.Kind == Enum && y.IsNumber():
		return Comparison(BigUint, b)
	case b.Kind == Bit || b.Kind == Enum && x.IsNumber():
		return Comparison(a, BigUint)
	case x == Null || y == Null || x.IsNumber() && y.IsNumber() || x.IsString() && y.IsString():
		return Common(a, b)
	case x.IsNumber() || y.IsNumber():
		return Double
	case x.HasDate() || y.HasDate():
		return DateTimeOf(MaxFraction)
	}
	return TimeOf(MaxFraction)
}

// Storable returns the type of a column for the values of an expression of type t.
func (t Type) Storable() Type {
	const maxVarying, maxLarge = 1<<16 - 1, 1 << 30
	switch {
	case t.Kind == Null:
		return Type{Kind: Bytes}
	case t.Kind == Decimal:
		return DecimalOf(max(t.Digits(), int(t.Scale)), int(t.Scale))
	case t.Kind.IsString() && t.Length > maxVarying && (t.Variant != Large || t.Length > maxLarge):
		return Type{Kind: t.Kind, Variant: Large, Length: maxLarge, Collation: t.Collation}
	}
	return t
}
