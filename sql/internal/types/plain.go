package types

import (
	"encoding/binary"
	"time"
)

// ReadPlain is a short cut for Convert(NewText(s), t), for loading files. It
// knows only the spellings that programs write, and reports false for all else.
func ReadPlain(s string, t *Type) (Value, bool) {
	switch {
	case t.Kind == Text:
		padded := t.Variant == Fixed && s != "" && s[len(s)-1] == ' '
		return NewText(s), uint64(len(s)) <= uint64(t.Length) && !padded && isPlainASCII(s)
	case t.Variant != Plain:
		return Value{}, false
	case t.Kind.IsInteger():
		n, ok := readScaled(s, 0)
		unused := 64 - 8*t.Size
		if t.Kind == Uint {
			return NewUint(uint64(n)), ok && n >= 0 && uint64(n)<<unused>>unused == uint64(n)
		}
		return NewInt(n), ok && n<<unused>>unused == n
	case t.Kind == Decimal:
		n, ok := readScaled(s, int(t.Scale))
		return NewDecimal(n, int(t.Scale)), ok && max(n, -n) < pow10[min(t.Length, maxPow10)]
	case t.Kind == Date && len(s) == len(time.DateOnly), t.Kind == DateTime && len(s) == len(time.DateTime):
		micros, ok := readInstant(s)
		return Value{kind: t.Kind, scale: t.Scale, n: micros}, ok
	}
	return Value{}, false
}

func isPlainASCII(s string) bool {
	var all uint64
	for ; len(s) >= 8; s = s[8:] {
		all |= binary.LittleEndian.Uint64([]byte(s[:8]))
	}
	for i := range len(s) {
		all |= uint64(s[i])
	}
	return all&0x8080808080808080 == 0
}

// readScaled reads [-]digits[.digits] in units of 10^-scale, if that needs no rounding and cannot overflow.
func readScaled(s string, scale int) (n int64, ok bool) {
	negative := s != "" && s[0] == '-'
	if negative {
		s = s[1:]
	}
	point := len(s)
	for i := range len(s) {
		if digit := s[i] - '0'; digit <= 9 {
			n = n*10 + int64(digit)
		} else if s[i] == '.' && point == len(s) {
			point = i
		} else {
			return 0, false
		}
	}
	missing := scale - max(len(s)-point-1, 0)
	if point == 0 || missing < 0 || point+scale > maxPow10 {
		return 0, false
	}
	if negative {
		n = -n
	}
	return n * pow10[missing], true
}

// readInstant reads YYYY-MM-DD, and then hh:mm:ss if s is that long.
func readInstant(s string) (micros int64, ok bool) {
	century, month, day := twoDigits(s), twoDigits(s[5:]), twoDigits(s[8:])
	year := 100*century + twoDigits(s[2:])
	if s[4] != '-' || s[7] != '-' || year-1 >= 9999 || month-1 >= 12 || day-1 >= daysIn(year, month) {
		return 0, false
	}
	if micros = daysSinceEpoch(year, month, day) * Day; len(s) == len(time.DateOnly) {
		return micros, true
	}
	hour, minute, second := twoDigits(s[11:]), twoDigits(s[14:]), twoDigits(s[17:])
	ok = s[10] == ' ' && s[13] == ':' && s[16] == ':' && hour < 24 && minute < 60 && second < 60
	return micros + int64(3600*hour+60*minute+second)*Second, ok
}

// twoDigits reads the start of s. What is no number is too large for any part of a date.
func twoDigits(s string) uint32 {
	ones, tens := s[1]-'0', s[0]-'0'
	if tens > 9 || ones > 9 {
		return 10000
	}
	return uint32(10*tens + ones)
}

var monthDays = [...]uint32{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}

func daysIn(year, month uint32) uint32 {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return monthDays[month-1]
}

// daysSinceEpoch counts years from March, which puts the leap day last. The year is at least 1.
func daysSinceEpoch(year, month, day uint32) int64 {
	const epoch = 719_469 // 1970-01-01, counted alike
	months := 12*year + month - 3
	year, month = months/12, months%12
	return int64(365*year+year/4-year/100+year/400+(153*month+2)/5+day) - epoch
}
