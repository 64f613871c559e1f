package types

import (
	"strconv"
	"strings"
	"time"
)

// Lengths of time in the representation of temporal values.
const (
	Second = 1_000_000
	Day    = 86_400 * Second
)

var (
	minDateTime = time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro()
	maxDateTime = time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro() - 1
)

// The range of TIMESTAMP.
const (
	minTimestamp = Second
	maxTimestamp = 1<<31*Second - 1
)

// NewDateTime returns the instant t as a DATETIME(6) in UTC. Convert checks its range.
func NewDateTime(t time.Time) Value {
	if year := t.Year(); year < -1 || year > 10000 { // microseconds could wrap around
		return Value{kind: DateTime, scale: MaxFraction, n: maxDateTime + 1}
	}
	return Value{kind: DateTime, scale: MaxFraction, n: t.UnixMicro()}
}

// Time returns a temporal value in UTC.
func (v Value) Time() time.Time { return time.UnixMicro(v.n).UTC() }

func (v Value) formatTemporal() string {
	if v.kind == Date {
		return v.Time().Format(time.DateOnly)
	}
	return v.Time().Format("2006-01-02 15:04:05.000000"[:19+min(v.scale, 1)+v.scale])
}

// temporalNumber returns v as the number YYYYMMDD or YYYYMMDDhhmmss.ffffff.
func (v Value) temporalNumber() Value {
	n, _ := ParseDecimal(dropSeparators.Replace(v.formatTemporal()))
	return n
}

var dropSeparators = strings.NewReplacer("-", "", " ", "", ":", "")

func floorTo(n, unit int64) int64 { return n - (n%unit+unit)%unit }

// parseDateTime reads MySQL's literal forms: fields split by punctuation, or
// run together as [YY]YYMMDD[hhmmss], then an optional fraction.
func parseDateTime(s string) (micros int64, ok bool) {
	fields, rest := splitDateTime(strings.TrimSpace(s))
	if len(fields) < 3 {
		return 0, false
	}
	var n [6]int
	for i, field := range fields {
		if len(field) > 4 {
			return 0, false
		}
		n[i], _ = strconv.Atoi(field) // at most four digits
	}
	if len(fields[0]) == 2 {
		n[0] = 1970 + (n[0]+30)%100
	}
	if len(fields) == 6 && strings.HasPrefix(rest, ".") {
		var fraction string
		fraction, rest = leadingDigits(rest[1:])
		tenths, _ := strconv.Atoi((fraction + "0000000")[:7]) // seven digits
		micros = int64(tenths+5) / 10
	}
	t := time.Date(n[0], time.Month(n[1]), n[2], n[3], n[4], n[5], 0, time.UTC)
	year, month, day := t.Date()
	// time.Date carries an excess into the next field, which shows it was invalid.
	valid := n == [6]int{year, int(month), day, t.Hour(), t.Minute(), t.Second()}
	return t.UnixMicro() + micros, valid && rest == ""
}

func splitDateTime(s string) (fields []string, rest string) {
	fields = make([]string, 0, 6)
	digits, rest := leadingDigits(s)
	if n := len(digits); n == 6 || n == 8 || n == 12 || n == 14 {
		year := 2
		if n == 8 || n == 14 {
			year = 4
		}
		fields = append(fields, digits[:year])
		for i := year; i < n; i += 2 {
			fields = append(fields, digits[i:i+2])
		}
		return fields, rest
	}
	for digits != "" {
		fields = append(fields, digits)
		separators := "-/.:_,^@"
		if len(fields) == 3 {
			separators = " T"
		}
		if len(fields) == 6 || rest == "" || !strings.Contains(separators, rest[:1]) {
			break
		}
		digits, rest = leadingDigits(rest[1:])
	}
	return fields, rest
}
