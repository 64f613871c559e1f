package types

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// Value is one immutable value. The zero Value is NULL.
type Value struct {
	kind Kind
	// scale is the digits after the point of a decimal or a datetime. For a
	// float it is the size in bytes, which decides how many digits print.
	// For a string it is numbered or zero, and for an integer zeroYear or zero.
	scale uint8
	n     int64  // the int64 representation, a float's bits, or a wide decimal's sign
	s     string // the string representation, or a wide decimal's big-endian magnitude
}

// zeroYear marks the YEAR 0000, which must keep its digits: the text 0 means 2000. Zero is the same number at any scale.
const zeroYear = 4

// NewInt returns a signed integer.
func NewInt(n int64) Value { return Value{kind: Int, n: n} }

// NewUint returns an unsigned integer.
func NewUint(n uint64) Value { return Value{kind: Uint, n: int64(n)} }

// NewBool returns 1 or 0.
func NewBool(b bool) Value {
	if b {
		return NewInt(1)
	}
	return NewInt(0)
}

// NewFloat returns a DOUBLE.
func NewFloat(f float64) Value { return Value{kind: Float, scale: 8, n: int64(math.Float64bits(f))} }

// NewText returns a character string.
func NewText(s string) Value { return Value{kind: Text, s: s} }

// NewBytes returns a binary string.
func NewBytes(s string) Value { return Value{kind: Bytes, s: s} }

// FromRaw returns the value of type t whose Raw parts are n and s.
func FromRaw(t Type, n int64, s string) Value {
	switch {
	case t.Kind == Float:
		return Value{kind: Float, scale: t.Size, n: n}
	case t.Kind.IsNumbered():
		return t.numberedString(n)
	case t.Variant == Year && n == 0:
		return Value{kind: Int, scale: zeroYear}
	}
	return Value{kind: t.Kind, scale: t.Scale, n: n, s: s}
}

// Raw returns the representation of v, for vectors and codecs.
func (v Value) Raw() (n int64, s string) { return v.n, v.s }

// Clone returns v in memory of its own, for keeping: its string may be a small part of a long one.
func (v Value) Clone() Value {
	v.s = strings.Clone(v.s)
	return v
}

// Kind returns the class of v.
func (v Value) Kind() Kind { return v.kind }

// IsNull reports whether v is NULL.
func (v Value) IsNull() bool { return v.kind == Null }

// Type returns the type of a literal or a parameter that holds v.
func (v Value) Type() Type {
	switch v.kind {
	case Int, Uint:
		return Type{Kind: v.kind, Size: 8}
	case Float:
		return Double
	case Decimal:
		return DecimalOf(MaxPrecision, int(v.scale))
	case Text:
		return VarChar
	case Bytes:
		return VarBinary
	}
	return Type{Kind: v.kind, Scale: v.scale}
}

// Int returns the int64 representation of v.
func (v Value) Int() int64 { return v.n }

// Float returns the double nearest to v, which must be a number.
func (v Value) Float() float64 {
	switch v.kind {
	case Float:
		return math.Float64frombits(uint64(v.n))
	case Uint:
		return float64(uint64(v.n))
	case Decimal:
		// Both operands are exact, so the quotient is rounded only once.
		if v.s == "" && v.scale <= maxPow10 && -1<<53 < v.n && v.n < 1<<53 {
			return float64(v.n) / float64(pow10[v.scale])
		}
		f, _ := strconv.ParseFloat(v.String(), 64) // always well formed and in range
		return f
	}
	return float64(v.n)
}

// String returns MySQL's text form of v.
func (v Value) String() string {
	switch v.kind {
	case Null:
		return "NULL"
	case Int:
		if v.scale == zeroYear {
			return "0000"
		}
		return strconv.FormatInt(v.n, 10)
	case Uint:
		return strconv.FormatUint(uint64(v.n), 10)
	case Float:
		if v.scale == 4 { // FLOAT shows six digits
			return formatFloat(roundFloat(v.Float(), 6))
		}
		return formatFloat(v.Float())
	case Decimal:
		return v.formatDecimal()
	case Date, DateTime, Time:
		return string(v.Append(make([]byte, 0, 32)))
	}
	return v.s
}

// roundFloat keeps so many significant digits.
func roundFloat(f float64, digits int) float64 {
	if rounded, err := strconv.ParseFloat(strconv.FormatFloat(f, 'e', digits-1, 64), 64); err == nil {
		return rounded
	}
	return f // which would round to infinity
}

func formatFloat(f float64) string {
	if abs := math.Abs(f); abs == 0 || 1e-15 <= abs && abs < 1e15 {
		// A literal is rounded to MaxScale, so a longer spelling would not be read back as f.
		if s := strconv.FormatFloat(f, 'f', -1, 64); len(strings.TrimPrefix(s, "-")) <= len("0.")+MaxScale {
			return s
		}
	}
	return strings.Replace(strconv.FormatFloat(f, 'e', -1, 64), "e+", "e", 1)
}

// Compare orders two values that are both numbers, both dates, both times or both
// strings, the last by collation c. NULL sorts first.
func Compare(a, b Value, c Collation) int {
	switch {
	case a.kind == Null || b.kind == Null:
		return cmp.Compare(min(a.kind, 1), min(b.kind, 1))
	case a.kind.IsString():
		return c.Compare(a.s, b.s)
	case a.kind == Float || b.kind == Float:
		return cmp.Compare(a.Float(), b.Float())
	case a.kind.IsTemporal() || a.isNarrow() && b.isNarrow() && a.scale == b.scale:
		return cmp.Compare(a.n, b.n)
	}
	scale := int(max(a.scale, b.scale))
	return a.bigAt(scale).Cmp(b.bigAt(scale))
}
