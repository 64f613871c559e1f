package types

import "time"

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
	var all byte
	for i := range len(s) {
		all |= s[i]
	}
	return all < 0x80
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
	const layout = "0000-00-00 00:00:00"
	var n [6]int
	for i, field := 0, 0; i < len(s); i++ {
		if digit := s[i] - '0'; layout[i] == '0' && digit <= 9 {
			n[field] = n[field]*10 + int(digit)
		} else if s[i] == layout[i] {
			field++
		} else {
			return 0, false
		}
	}
	t := time.Date(n[0], time.Month(n[1]), n[2], n[3], n[4], n[5], 0, time.UTC)
	inMonth := n[2] <= 28 || t.Day() == n[2]
	return t.UnixMicro(), n[0] > 0 && 1 <= n[1] && n[1] <= 12 && n[2] >= 1 && inMonth && n[3] < 24 && n[4] < 60 && n[5] < 60
}
