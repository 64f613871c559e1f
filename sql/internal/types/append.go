package types

import (
	"math"
	"strconv"
)

// Append appends what String returns. The usual values need no allocation.
func (v Value) Append(dst []byte) []byte {
	switch v.kind {
	case Int:
		if v.scale != zeroYear {
			return strconv.AppendInt(dst, v.n, 10)
		}
	case Uint:
		return strconv.AppendUint(dst, uint64(v.n), 10)
	case Float:
		if abs := math.Abs(v.Float()); v.scale == 8 && 1e-14 <= abs && abs < 1e15 {
			return strconv.AppendFloat(dst, v.Float(), 'f', -1, 64)
		}
	case Decimal:
		if v.s == "" && v.scale <= maxPow10 && v.n != math.MinInt64 {
			dst, n := appendSign(dst, v.n)
			unit := pow10[v.scale]
			return appendFraction(strconv.AppendInt(dst, n/unit, 10), n%unit, v.scale)
		}
	case Date, DateTime:
		year, month, day := v.Time().Date()
		dst = appendPadded(dst, int64(year), 4)
		dst = appendPadded(append(dst, '-'), int64(month), 2)
		if dst = appendPadded(append(dst, '-'), int64(day), 2); v.kind == Date {
			return dst
		}
		return appendClock(append(dst, ' '), TimeOfDay(v.n), v.scale)
	case Time:
		dst, n := appendSign(dst, v.n)
		return appendClock(dst, n, v.scale)
	}
	return append(dst, v.String()...)
}

func appendSign(dst []byte, n int64) (_ []byte, magnitude int64) {
	if n < 0 {
		return append(dst, '-'), -n
	}
	return dst, n
}

func appendClock(dst []byte, micros int64, scale uint8) []byte {
	dst = appendPadded(dst, micros/Hour, 2)
	dst = appendPadded(append(dst, ':'), micros/Minute%60, 2)
	dst = appendPadded(append(dst, ':'), micros/Second%60, 2)
	return appendFraction(dst, micros%Second/pow10[MaxFraction-scale], scale)
}

func appendFraction(dst []byte, n int64, digits uint8) []byte {
	if digits == 0 {
		return dst
	}
	return appendPadded(append(dst, '.'), n, digits)
}

func appendPadded(dst []byte, n int64, digits uint8) []byte {
	for ; digits > 1 && n < pow10[digits-1]; digits-- {
		dst = append(dst, '0')
	}
	return strconv.AppendInt(dst, n, 10)
}
