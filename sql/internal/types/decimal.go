package types

import (
	"math"
	"math/big"
	"math/bits"
	"strconv"
	"strings"
)

const maxPow10 = 18

var pow10 = func() (p [maxPow10 + 1]int64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = 10 * p[i-1]
	}
	return p
}()

// Pow10 returns 10^n, if it fits.
func Pow10(n int) (int64, bool) {
	if n < 0 || n > maxPow10 {
		return 0, false
	}
	return pow10[n], true
}

func bigPow10(n int) *big.Int {
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil)
}

// Add64 returns a+b and whether it fits.
func Add64(a, b int64) (int64, bool) {
	c := a + b
	return c, (a^c)&(b^c) >= 0
}

// Sub64 returns a-b and whether it fits.
func Sub64(a, b int64) (int64, bool) {
	c := a - b
	return c, (a^b)&(a^c) >= 0
}

// Mul64 returns a*b and whether it fits.
func Mul64(a, b int64) (int64, bool) {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	signedHi := int64(hi) - a>>63&b - b>>63&a
	return int64(lo), signedHi == int64(lo)>>63
}

// NewDecimal returns unscaled / 10^scale.
func NewDecimal(unscaled int64, scale int) Value {
	return Value{kind: Decimal, scale: uint8(scale), n: unscaled}
}

func fromBig(unscaled *big.Int, scale int) Value {
	if unscaled.IsInt64() {
		return NewDecimal(unscaled.Int64(), scale)
	}
	return Value{kind: Decimal, scale: uint8(scale), n: int64(unscaled.Sign()), s: string(unscaled.Bytes())}
}

// isNarrow reports whether v.n is the unscaled value of the exact number v.
func (v Value) isNarrow() bool { return v.s == "" && (v.kind != Uint || v.n >= 0) }

// Sign returns -1, 0 or 1 for an exact number.
func (v Value) Sign() int {
	switch {
	case v.n == 0:
		return 0
	case v.n > 0 || v.kind == Uint:
		return 1
	}
	return -1
}

// bigAt returns the exact number v times 10^scale, rounded.
func (v Value) bigAt(scale int) *big.Int {
	x := big.NewInt(v.n)
	if v.kind == Uint {
		x.SetUint64(uint64(v.n))
	} else if v.s != "" {
		x.Mul(x, new(big.Int).SetBytes([]byte(v.s)))
	}
	return shift(x, scale-int(v.scale))
}

// shift overwrites x with x times 10^places, rounded.
func shift(x *big.Int, places int) *big.Int {
	switch {
	case places > 0:
		return x.Mul(x, bigPow10(places))
	case places < 0:
		return divRound(x, bigPow10(-places))
	}
	return x
}

// divRound overwrites x with x/y, rounding halves away from zero.
func divRound(x, y *big.Int) *big.Int {
	away := big.NewInt(int64(x.Sign() * y.Sign()))
	_, rem := x.QuoRem(x, y, new(big.Int))
	if rem.Lsh(rem, 1).CmpAbs(y) >= 0 {
		x.Add(x, away)
	}
	return x
}

// Rescale returns the exact number v as a decimal of the given scale, rounding
// halves away from zero. A negative scale rounds to tens, hundreds and so on.
func (v Value) Rescale(scale int) Value {
	if scale < 0 {
		return fromBig(shift(v.bigAt(scale), -scale), 0)
	}
	if up, ok := Pow10(scale - int(v.scale)); ok && v.isNarrow() {
		if n, ok := Mul64(v.n, up); ok {
			return NewDecimal(n, scale)
		}
	} else if down, ok := Pow10(int(v.scale) - scale); ok && v.isNarrow() {
		return NewDecimal(v.n/down+2*(v.n%down)/down, scale)
	}
	return fromBig(v.bigAt(scale), scale)
}

// Truncate is Rescale that rounds towards zero.
func (v Value) Truncate(scale int) Value {
	if down, ok := Pow10(int(v.scale) - scale); ok && scale >= 0 && v.isNarrow() {
		return NewDecimal(v.n/down, scale)
	}
	if scale >= int(v.scale) {
		return v.Rescale(scale)
	}
	x := v.bigAt(int(v.scale))
	return fromBig(shift(x.Quo(x, bigPow10(int(v.scale)-scale)), max(-scale, 0)), max(scale, 0))
}

// FitsDigits reports whether the decimal v has at most that many digits.
func (v Value) FitsDigits(digits int) bool {
	if v.s == "" {
		limit, ok := Pow10(digits)
		return !ok || -limit < v.n && v.n < limit
	}
	return v.bigAt(int(v.scale)).CmpAbs(bigPow10(digits)) < 0
}

// The arithmetic below takes exact numbers of any kind and returns a decimal.
// It is the slow path behind the int64 kernels.

// Add returns a+b.
func Add(a, b Value) Value { return aligned(a, b, Add64, (*big.Int).Add) }

// Sub returns a-b.
func Sub(a, b Value) Value { return aligned(a, b, Sub64, (*big.Int).Sub) }

// Rem returns the remainder of a/b, with the sign of a. b must not be zero.
func Rem(a, b Value) Value { return aligned(a, b, nil, (*big.Int).Rem) }

// Quo returns a/b without its fraction. b must not be zero.
func Quo(a, b Value) Value {
	q := aligned(a, b, nil, (*big.Int).Quo)
	q.scale = 0
	return q
}

func aligned(a, b Value, narrow func(x, y int64) (int64, bool), op func(z, x, y *big.Int) *big.Int) Value {
	scale := int(max(a.scale, b.scale))
	if narrow != nil && a.scale == b.scale && a.isNarrow() && b.isNarrow() {
		if n, ok := narrow(a.n, b.n); ok {
			return NewDecimal(n, scale)
		}
	}
	x := a.bigAt(scale)
	return fromBig(op(x, x, b.bigAt(scale)), scale)
}

// Mul returns a*b.
func Mul(a, b Value) Value {
	if n, ok := Mul64(a.n, b.n); ok && a.isNarrow() && b.isNarrow() {
		return NewDecimal(n, int(a.scale+b.scale))
	}
	x := a.bigAt(int(a.scale))
	return fromBig(x.Mul(x, b.bigAt(int(b.scale))), int(a.scale+b.scale))
}

// DivDown returns a/b cut to scale. b must not be zero.
func DivDown(a, b Value, scale int) Value {
	up, ok := Pow10(scale + int(b.scale) - int(a.scale))
	if n, fits := Mul64(a.n, up); ok && fits && a.isNarrow() && b.isNarrow() && n != math.MinInt64 {
		return NewDecimal(n/b.n, scale)
	}
	common := int(max(a.scale, b.scale))
	x := a.bigAt(scale + common)
	return fromBig(x.Quo(x, b.bigAt(common)), scale)
}

// Div returns a/b rounded to scale. b must not be zero.
func Div(a, b Value, scale int) Value {
	up, ok := Pow10(scale + int(b.scale) - int(a.scale))
	if n, fits := Mul64(a.n, 2*up); ok && fits && a.isNarrow() && b.isNarrow() && n != math.MinInt64 {
		halves := n / b.n
		return NewDecimal(halves/2+halves%2, scale)
	}
	common := int(max(a.scale, b.scale))
	return fromBig(divRound(a.bigAt(scale+common), b.bigAt(common)), scale)
}

func (v Value) formatDecimal() string {
	digits := strconv.FormatInt(v.n, 10)
	if v.s != "" {
		digits = v.bigAt(int(v.scale)).String()
	}
	if v.scale == 0 {
		return digits
	}
	sign := ""
	if v.n < 0 {
		sign, digits = "-", digits[1:]
	}
	digits = strings.Repeat("0", max(int(v.scale)+1-len(digits), 0)) + digits
	point := len(digits) - int(v.scale)
	return sign + digits[:point] + "." + digits[point:]
}

// numeral is the longest prefix of a string that reads as a number.
type numeral struct {
	text            string // all of the prefix
	negative        bool
	whole, fraction string
	exponent        int
}

func leadingDigits(s string) (digits, rest string) {
	i := 0
	for i < len(s) && '0' <= s[i] && s[i] <= '9' {
		i++
	}
	return s[:i], s[i:]
}

func leadingSign(s string) (negative bool, rest string) {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		return s[0] == '-', s[1:]
	}
	return false, s
}

// trimBlanks leaves the spaces beyond ASCII, which strings.TrimSpace would take.
func trimBlanks(s string) string { return strings.TrimFunc(s, isBlank) }

func isBlank(r rune) bool { return r == ' ' || '\t' <= r && r <= '\r' }

func scanNumeral(s string) (numeral, Loss) {
	s = trimBlanks(s)
	var n numeral
	var rest string
	n.negative, rest = leadingSign(s)
	n.whole, rest = leadingDigits(rest)
	if strings.HasPrefix(rest, ".") {
		n.fraction, rest = leadingDigits(rest[1:])
	}
	if n.whole == "" && n.fraction == "" {
		return numeral{text: "0"}, Invalid
	}
	if rest != "" && rest[0]|0x20 == 'e' {
		negative, after := leadingSign(rest[1:])
		if digits, after := leadingDigits(after); digits != "" {
			exponent, _ := strconv.ParseInt(digits, 10, 32) // saturates
			if n.exponent, rest = int(exponent), after; negative {
				n.exponent = -n.exponent
			}
		}
	}
	n.text = s[:len(s)-len(rest)]
	if rest != "" {
		return n, Trailing
	}
	return n, Intact
}

// keptDigits bounds each side of the point in a parsed number, and so the work
// that any string can cause. It exceeds what any type holds.
const keptDigits = 81

// ParseDecimal reads the number that s starts with, keeping its scale.
func ParseDecimal(s string) (Value, Loss) {
	n, loss := scanNumeral(s)
	scale := len(n.fraction) - n.exponent
	if 0 <= scale && scale <= keptDigits && len(n.whole)+len(n.fraction) <= maxPow10 {
		var unscaled int64
		for _, digits := range [...]string{n.whole, n.fraction} {
			for i := range len(digits) {
				unscaled = unscaled*10 + int64(digits[i]-'0')
			}
		}
		if n.negative {
			unscaled = -unscaled
		}
		return NewDecimal(unscaled, scale), loss
	}
	digits := strings.TrimLeft(n.whole+n.fraction, "0")
	switch {
	case digits != "" && len(digits)-scale > keptDigits:
		digits, scale, loss = strings.Repeat("9", keptDigits), 0, OutOfRange
	case scale > keptDigits:
		digits, scale = digits[:max(len(digits)-(scale-keptDigits), 0)], keptDigits
	case scale < 0:
		digits, scale = digits+strings.Repeat("0", min(-scale, keptDigits)), 0
	}
	x, _ := new(big.Int).SetString("0"+digits, 10) // nothing but digits
	if n.negative {
		x.Neg(x)
	}
	return fromBig(x, scale), loss
}

// ParseInteger reads the digits that s starts with, up to a point or an exponent, as 64 bits.
func ParseInteger(s string) (Value, Loss) {
	negative, rest := leadingSign(trimBlanks(s))
	digits, rest := leadingDigits(rest)
	n, err := strconv.ParseUint(digits, 10, 64) // saturates
	v := NewUint(n)
	if negative {
		v = NewInt(-int64(min(n, 1<<63)))
	}
	switch {
	case digits == "":
		return v, Invalid
	case err != nil || negative && n > 1<<63:
		return v, OutOfRange
	case rest != "":
		return v, Trailing
	}
	return v, Intact
}

func parseFloat(s string) (float64, Loss) {
	n, loss := scanNumeral(s)
	f, err := strconv.ParseFloat(n.text, 64)
	if err != nil {
		return math.Copysign(math.MaxFloat64, f), OutOfRange
	}
	return f, loss
}

// ParseExact reads s if all of it is a number that DECIMAL can hold, and
// returns an integer where it can.
func ParseExact(s string) (Value, bool) {
	v, loss := ParseDecimal(s)
	if loss != Intact || v.scale > MaxScale || !v.FitsDigits(MaxPrecision) {
		return Value{}, false
	}
	if v.scale == 0 && v.s == "" {
		return NewInt(v.n), true
	}
	return v, true
}
