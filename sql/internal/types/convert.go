package types

import (
	"math"
	"math/big"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Loss is what a conversion gave up, beyond rounding. A query carries on with
// the converted value; an assignment to a column fails.
type Loss uint8

// The losses.
const (
	Intact     Loss = iota
	Trailing        // characters after a number were dropped
	Invalid         // the value has no meaning in the type: the result is zero, NULL or what could be read
	OutOfRange      // the result is the type's nearest bound
	TooLong         // the end of a string was cut
)

// Convert returns v as a value of type t.
func Convert(v Value, t Type) (Value, Loss) {
	if v.kind == Null {
		return v, Intact
	}
	if t.Kind.IsNumber() {
		v, _ = v.Number()
	}
	if t.Variant == Unsigned {
		return toUnsigned(v, t)
	}
	switch t.Kind {
	case Int, Uint:
		if t.Variant == Year {
			return toYear(v, t)
		}
		return toInteger(v, t)
	case Decimal:
		return toDecimal(v, t)
	case Float:
		return toFloat(v, t)
	case Text:
		return toText(v.String(), t)
	case Bytes:
		return toBytes(v.String(), t)
	case Date, DateTime:
		return toDateTime(v, t)
	case Time:
		return toTime(v, t)
	case Enum:
		return toEnum(v, t)
	case Bit:
		return toBit(v, t)
	}
	return Value{}, Invalid
}

// Store is Convert for a value that goes into a column, where MySQL has a few rules that CAST lacks.
func Store(v Value, t Type) (Value, Loss) {
	switch {
	case v.kind == Null:
	case t.Kind == Date && v.kind != Date: // the last half second of a day rounds to the next
		instant, loss := toDateTime(v, DateTimeOf(0))
		if loss != Intact {
			return Value{}, loss
		}
		v = instant
	case v.kind == Decimal && v.Sign() < 0 && (t.Kind == Uint || t.Kind == Bit || t.Variant == Year): // even if it rounds to zero
		return Value{}, OutOfRange
	case v.kind == Float && t.Variant == Year:
		v = NewFloat(math.Floor(v.Float()))
	case v.kind == Float && t.Kind.IsString():
		v = NewText(fitFloat(v, t.Length))
	}
	return Convert(v, t)
}

// fitFloat spells v with the most of its digits that width has room for, if any.
func fitFloat(v Value, width uint32) string {
	const doubleDigits = 17
	f, _ := strconv.ParseFloat(strconv.FormatFloat(v.Float(), 'e', -1, 8*int(v.scale)), 64) // only those that tell a FLOAT from the next
	s := formatFloat(f)
	for digits := doubleDigits - 1; digits > 0 && uint64(len(s)) > uint64(width); digits-- {
		s = formatFloat(roundFloat(f, digits))
	}
	return s
}

// Nearest returns the value of type t that is closest to v, and how it compares
// with v. No value of the type lies between the two, which turns any bound on
// a column into a bound on its keys. Compare must accept v and a value of t.
func Nearest(v Value, t Type) (nearest Value, order int) {
	switch {
	case t.Kind.IsString():
		return FromRaw(t, 0, v.s), 0
	case t.Kind == Date:
		nearest = FromRaw(t, floorTo(v.n, Day), "")
	case t.Kind == DateTime || t.Kind == Time:
		nearest = FromRaw(t, floorTo(v.n, pow10[MaxFraction-t.Scale]), "")
	case t.Kind == Enum:
		return v, 0 // only a value of the same type bounds an ENUM
	case t.Kind == Bit:
		return Nearest(v, BigUint)
	default:
		if t.Variant == Year {
			t.Variant = Plain
		}
		nearest, _ = Convert(v, t) // a clamped value is the nearest
	}
	return nearest, Compare(nearest, v, Binary)
}

func toUnsigned(v Value, t Type) (Value, Loss) {
	t.Variant = Plain
	if f, _ := toFloat(v, Double); f.Float() < 0 {
		zero, _ := Convert(NewInt(0), t)
		return zero, OutOfRange
	}
	return Convert(v, t)
}

func toExact(v Value) (Value, Loss) {
	switch {
	case v.kind == Float:
		return ParseDecimal(strconv.FormatFloat(v.Float(), 'g', -1, 64))
	case v.kind.IsString():
		return ParseDecimal(v.s)
	case v.kind.IsTemporal():
		return v.temporalNumber(), Intact
	}
	return v, Intact
}

// toWhole rounds v to an integer, or to a decimal if it is beyond 64 bits.
func toWhole(v Value) (Value, Loss) {
	switch {
	case v.kind == Float && math.Abs(v.Float()) < 1<<63:
		return NewInt(int64(math.RoundToEven(v.Float()))), Intact
	case v.kind == Float: // its shortest spelling would lose digits
		v = NewText(strconv.FormatFloat(v.Float(), 'f', 0, 64))
	case v.kind.IsTemporal(): // a second carries at 60
		if rounded, loss := Convert(v, Type{Kind: v.kind}); loss == Intact {
			v = rounded
		}
	}
	v, loss := toExact(v)
	if v = v.Rescale(0); len(v.s) == 8 && v.n > 0 { // wide, yet within 64 bits
		v = NewUint(v.bigAt(0).Uint64())
	}
	return v, loss
}

func toInteger(v Value, t Type) (Value, Loss) {
	loss := Intact
	if !v.kind.IsInteger() {
		v, loss = toWhole(v)
	}
	unused := 64 - 8*t.Size
	lo, hi := int64(math.MinInt64)>>unused, uint64(math.MaxInt64)>>unused
	if t.Kind == Uint {
		lo, hi = 0, uint64(math.MaxUint64)>>unused
	}
	switch negative := v.Sign() < 0; {
	case negative && (v.s != "" || v.n < lo):
		return FromRaw(t, lo, ""), OutOfRange
	case !negative && (v.s != "" || uint64(v.n) > hi):
		return FromRaw(t, int64(hi), ""), OutOfRange
	}
	return Value{kind: t.Kind, n: v.n}, loss
}

func toDecimal(v Value, t Type) (Value, Loss) {
	v, loss := toExact(v)
	v = v.Rescale(int(t.Scale))
	if t.Length == Unbounded || v.FitsDigits(int(t.Length)) {
		return v, loss
	}
	bound := bigPow10(int(t.Length))
	bound.Sub(bound, big.NewInt(1))
	if v.Sign() < 0 {
		bound.Neg(bound)
	}
	return fromBig(bound, int(t.Scale)), OutOfRange
}

func toFloat(v Value, t Type) (Value, Loss) {
	var f float64
	loss := Intact
	switch {
	case v.kind.IsString():
		f, loss = parseFloat(v.s)
	case v.kind.IsTemporal():
		f = v.temporalNumber().Float()
	default:
		f = v.Float()
	}
	if t.Size == 4 {
		if math.Abs(f) > math.MaxFloat32 {
			f, loss = math.Copysign(math.MaxFloat32, f), OutOfRange
		}
		f = float64(float32(f))
	}
	return FromRaw(t, int64(math.Float64bits(f)), ""), loss
}

func toText(s string, t Type) (Value, Loss) {
	if !utf8.ValidString(s) || !t.Collation.holds(s) {
		return Value{}, Invalid
	}
	loss := Intact
	if uint64(len(s)) > uint64(t.Length) {
		end := int(t.Length)
		if t.Variant != Large {
			end = RuneOffset(s, int64(t.Length))
		}
		if trimBlanks(s[end:]) != "" {
			loss = TooLong
		}
		s = s[:end]
	}
	if t.Variant == Fixed {
		s = strings.TrimRight(s, " ")
	}
	return NewText(s), loss
}

// RuneOffset returns the length in bytes of the first n characters of s.
func RuneOffset(s string, n int64) int {
	for i := range s {
		if n <= 0 {
			return i
		}
		n--
	}
	return len(s)
}

func toBytes(s string, t Type) (Value, Loss) {
	if uint64(len(s)) > uint64(t.Length) {
		return NewBytes(s[:t.Length]), TooLong
	}
	if t.Variant == Fixed {
		s += strings.Repeat("\x00", int(t.Length)-len(s))
	}
	return NewBytes(s), Intact
}
