package types

import (
	"strconv"
	"strings"
	"time"
)

// The readers below take a string or a number in any of MySQL's spellings. The
// result has the kind and the fractional digits that were written, and is NULL
// if nothing could be read. Other characters after it make the loss Invalid.

// spelling returns v without blanks around it, and without an exponent.
func spelling(v Value) string {
	if v.kind == Float {
		return strconv.FormatFloat(v.Float(), 'f', -1, 64)
	}
	return trimBlanks(v.String())
}

// ReadDateTime reads a DATE or a DATETIME: fields split by punctuation or run
// together as [YY]YYMMDD[hhmmss], then perhaps a fraction and an offset from UTC.
func ReadDateTime(v Value) (Value, Loss) {
	text := spelling(v)
	if v.kind.IsNumber() { // which has lost its leading zeros
		digits, rest := leadingDigits(text)
		for len(digits) > 2 && len(digits) < 14 && !isCompact(len(digits)) {
			digits = "0" + digits
		}
		if text = digits; len(digits) > 8 {
			text += rest
		}
	}
	fields, rest := splitDateTime(text)
	if len(fields) < 3 {
		return Value{}, Invalid
	}
	var n [6]int
	for i, field := range fields {
		if n[i] = number(field); n[i] > 9999 {
			return Value{}, Invalid
		}
	}
	if len(fields[0]) == 2 {
		n[0] = FullYear(n[0])
	}
	t, ok := Civil(n)
	if !ok {
		return Value{}, Invalid
	}
	v = Value{kind: DateTime, n: t.UnixMicro()}
	switch len(fields) {
	case 3:
		v.kind = Date
	case 6:
		rest = v.cutOffset(v.cutFraction(rest))
	}
	return v, lossAfter(rest)
}

// Civil returns the instant with a year, month, day, hour, minute and second, if there is one.
func Civil(n [6]int) (time.Time, bool) {
	t := time.Date(n[0], time.Month(n[1]), n[2], n[3], n[4], n[5], 0, time.UTC)
	year, month, day := t.Date()
	hour, minute, second := t.Clock()
	return t, n == [6]int{year, int(month), day, hour, minute, second} // time.Date carries an excess into the next field
}

func isCompact(digits int) bool { return digits == 6 || digits == 8 || digits == 12 || digits == 14 }

// number reads digits, and saturates.
func number(digits string) int {
	n, _ := strconv.ParseInt(digits, 10, 31)
	return int(n)
}

func lossAfter(rest string) Loss {
	if rest != "" {
		return Invalid
	}
	return Intact
}

const punctuation = "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~"

func splitDateTime(s string) (fields []string, rest string) {
	fields = make([]string, 0, 6)
	digits, rest := leadingDigits(s)
	if n := len(digits); isCompact(n) || n == 10 {
		year := 2
		if n == 8 || n == 14 {
			year = 4
		}
		fields = append(fields, digits[:year])
		for i := year; i < n; i += 2 {
			fields = append(fields, digits[i:i+2])
		}
		if clock, after := leadingDigits(strings.TrimPrefix(rest, "T")); len(fields) == 3 && len(clock) == 6 {
			return append(fields, clock[:2], clock[2:4], clock[4:]), after
		}
		return fields, rest
	}
	for digits != "" {
		if fields = append(fields, digits); len(fields) == 6 {
			break
		}
		if len(fields) == 3 {
			rest = strings.TrimLeft(strings.TrimPrefix(rest, "T"), " \t")
		}
		digits, rest = leadingDigits(strings.TrimLeft(rest, punctuation))
	}
	return fields, rest
}

// cutFraction adds to v the fraction of a second that s may start with.
func (v *Value) cutFraction(s string) (rest string) {
	if !strings.HasPrefix(s, ".") {
		return s
	}
	digits, rest := leadingDigits(s[1:])
	v.scale = uint8(min(len(digits), MaxFraction))
	v.n += int64(number((digits + "0000000")[:7])+5) / 10
	return rest
}

// cutOffset moves v to UTC if s is an offset such as +05:30.
func (v *Value) cutOffset(s string) (rest string) {
	offset, ok := ReadOffset(s)
	if !ok {
		return s
	}
	v.n -= offset
	return ""
}

// ReadOffset returns the microseconds of an offset from UTC such as +05:30.
func ReadOffset(s string) (micros int64, ok bool) {
	negative, unsigned := leadingSign(s)
	t, err := time.Parse("15:04", unsigned)
	if micros = TimeOfDay(t.UnixMicro()); err != nil || unsigned == s || micros > 14*Hour {
		return 0, false
	}
	if negative {
		micros = -micros
	}
	return micros, true
}

// ReadTime reads a TIME, of any magnitude: [D ]hh[:mm[:ss]] or [[hh]mm]ss, then
// perhaps a fraction. If a whole DATETIME is written, it returns that.
func ReadTime(v Value) (Value, Loss) {
	text := spelling(v)
	if whole, _, _ := strings.Cut(text, "."); len(whole) >= len("YYMMDDhhmmss") || strings.ContainsAny(text, " T") {
		if instant, loss := ReadDateTime(v); instant.kind == DateTime {
			return instant, loss
		}
	}
	text, negative := strings.CutPrefix(text, "-")
	digits, rest := leadingDigits(text)
	n := number(digits)
	const largestNumber = 838_59_59
	if digits == "" && !strings.HasPrefix(rest, ".") || v.kind.IsNumber() && n > largestNumber || isExponent(rest) {
		return Value{}, Invalid
	}
	clock := [3]int{n / 10000, n / 100 % 100, n % 100}
	if hours, after := leadingDigits(strings.TrimPrefix(rest, " ")); hours != "" && len(rest) > len(" h") {
		clock, rest = [3]int{24*min(n, 1<<20) + number(hours)}, after
	} else if startsField(rest) {
		clock = [3]int{n}
	}
	for i := 1; i < len(clock) && startsField(rest); i++ {
		digits, rest = leadingDigits(rest[1:])
		clock[i] = number(digits)
	}
	if clock[1] > 59 || clock[2] > 59 {
		return Value{}, Invalid
	}
	v = Value{kind: Time, n: int64(clock[0])*Hour + int64(clock[1])*Minute + int64(clock[2])*Second}
	if rest = v.cutFraction(rest); negative {
		v.n = -v.n
	}
	return v, lossAfter(rest)
}

func startsField(s string) bool { return len(s) > 1 && s[0] == ':' && '0' <= s[1] && s[1] <= '9' }

func isExponent(s string) bool {
	n, _ := scanNumeral("1" + s)
	return n.exponent != 0
}
