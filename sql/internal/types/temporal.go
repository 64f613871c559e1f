package types

import (
	"strings"
	"time"
)

// Lengths of time in the representation of temporal values.
const (
	Second = 1_000_000
	Minute = 60 * Second
	Hour   = 60 * Minute
	Day    = 24 * Hour
)

var (
	minDateTime = time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro()
	maxDateTime = time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro() - 1
)

// The range of TIMESTAMP, and the magnitude of TIME.
const (
	minTimestamp = Second
	maxTimestamp = 1<<31*Second - 1
	maxTime      = 839*Hour - Second
)

// NewDateTime returns the instant t as a DATETIME(6) in UTC. Convert checks its range.
func NewDateTime(t time.Time) Value {
	if year := t.Year(); year < -1 || year > 10000 { // microseconds could wrap around
		return Value{kind: DateTime, scale: MaxFraction, n: maxDateTime + 1}
	}
	return Value{kind: DateTime, scale: MaxFraction, n: t.UnixMicro()}
}

// Time returns a date or a datetime in UTC.
func (v Value) Time() time.Time { return time.UnixMicro(v.n).UTC() }

// TimeOfDay returns the microseconds since the midnight before an instant.
func TimeOfDay(micros int64) int64 { return micros - floorTo(micros, Day) }

func floorTo(n, unit int64) int64 { return n - (n%unit+unit)%unit }

// temporalNumber returns v as the number YYYYMMDD, YYYYMMDDhhmmss.ffffff or hhmmss.ffffff.
func (v Value) temporalNumber() Value {
	text := v.String()
	n, _ := ParseDecimal(text[:1] + dropSeparators.Replace(text[1:]))
	return n
}

var dropSeparators = strings.NewReplacer("-", "", " ", "", ":", "")

// toDateTime converts to DATE, DATETIME or TIMESTAMP. A TIME names no day, and so is invalid.
func toDateTime(v Value, t Type) (Value, Loss) {
	loss := Intact
	if v.kind != Time && !v.kind.HasDate() {
		v, loss = ReadDateTime(v)
	}
	if !v.kind.HasDate() {
		return Value{}, Invalid
	}
	micros := floorTo(v.n, Day)
	if t.Kind == DateTime {
		unit := pow10[MaxFraction-t.Scale]
		micros = floorTo(v.n+unit/2, unit)
	}
	lo, hi := minDateTime, maxDateTime
	if t.Variant == Timestamp {
		lo, hi = minTimestamp, maxTimestamp
	}
	if micros < lo || micros > hi {
		return Value{}, Invalid
	}
	return FromRaw(t, micros, ""), loss
}

func toTime(v Value, t Type) (Value, Loss) {
	loss := Intact
	if !v.kind.IsTemporal() {
		if v, loss = ReadTime(v); v.IsNull() {
			return v, loss
		}
	}
	micros, sign := v.n, int64(1)
	if v.kind.HasDate() {
		micros = TimeOfDay(micros)
	} else if micros < 0 {
		micros, sign = -micros, -1
	}
	unit := pow10[MaxFraction-t.Scale]
	if micros = floorTo(micros+unit/2, unit); micros > maxTime {
		micros, loss = maxTime, Invalid
	}
	return FromRaw(t, sign*micros, ""), loss
}

// FullYear returns the year from 1970 to 2069 that two digits stand for.
func FullYear(twoDigits int) int { return 1970 + (twoDigits+30)%100 }

func toYear(v Value, t Type) (Value, Loss) {
	if v.kind.HasDate() {
		v = NewInt(int64(v.Time().Year()))
	}
	year, loss := toInteger(v, BigInt)
	switch n := year.n; {
	case n == 0 && (!v.kind.IsString() || len(v.s) == 4):
	case 0 <= n && n < 100:
		year.n = int64(FullYear(int(n)))
	case n < 1901 || n > 2155:
		return Value{}, OutOfRange
	}
	return FromRaw(t, year.n, ""), loss
}
