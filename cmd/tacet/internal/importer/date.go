package importer

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The styles of dates: the order of their parts, or a spreadsheet's count of days.
const (
	dayFirst   style = "dmy"
	monthFirst style = "mdy"
	yearFirst  style = "ymd"
	serial     style = "serial"
)

var (
	dates = &family{noun: "date", flag: "--dates", styles: []style{dayFirst, monthFirst, yearFirst}, read: readDate}
	times = &family{noun: "time", styles: []style{""}, read: readTime}
)

var (
	// Groups: the three parts of a date, and what follows them.
	dateSyntax = regexp.MustCompile(`^(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?` +
		`(\d{1,4}|[A-Za-z]{3,9})(?:st|nd|rd|th)?(?:[-/ 年]|\. ?)(\d{1,2}|[A-Za-z]{3,9})(?:st|nd|rd|th)?(?:[-/ 月]|[.,] ?)(\d{1,4})日?` +
		`(?:(?:T|,? +)(\d.*))?$`)
	// Groups: hours, minutes, seconds, their fraction, the half of the day, and the zone's sign, hours and minutes.
	clockSyntax = regexp.MustCompile(`^(\d{1,3}):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?` +
		`(?:[ \x{a0}\x{202f}]?(?i:([ap])\.?m\.?))?(?: ?(?:Z|UTC|GMT)?(?:([-+])([01]\d)(?::?([0-5]\d))?)?)$`)
)

// readDate reads a date, with or without a time of day. An instant with a zone becomes UTC.
func readDate(o *Options, text string, s style) (v value, ok bool) {
	if len(text) == len(time.DateOnly) || len(text) == len(time.DateTime) { // the common case, without a regexp
		if _, err := time.Parse(time.DateTime[:len(text)], text); err == nil && text[:4] != "0000" {
			return value{text: text, universal: true, shape: shape{clock: len(text) > len(time.DateOnly)}}, true
		}
	}
	parts, ok := splitDate(text)
	if !ok {
		if s == serial {
			return readSerial(o, text)
		}
		return v, false
	}
	y, m, d := order(parts[0], parts[1], parts[2], s)
	year, month, day := atoi(y), monthNumber(m), atoi(d)
	if v.shortYear = len(y) == 2 && allDigits(y); v.shortYear {
		first := cmp.Or(o.FirstYear, 2000)
		year = first + (year-first%100+100)%100
	}
	t := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	if len(y) != 4 && !v.shortYear || len(d) > 2 || year == 0 || t.Month() != month || t.Day() != day {
		return v, false
	}
	if parts[3] == "" {
		v.text = t.Format(time.DateOnly)
		return v, true
	}
	c, ok := readClock(parts[3])
	v.text, v.clock, v.scale = t.Add(c.elapsed-c.zone).Format(time.DateTime)+c.fraction, true, max(len(c.fraction)-1, 0)
	return v, ok && c.elapsed < 24*time.Hour
}

// splitDate returns the groups of dateSyntax. It spares dates of digits alone the regexp,
// which costs more than all else that is done for a row.
func splitDate(text string) (parts [4]string, ok bool) {
	if len(text) == 8 && allDigits(text) {
		return [4]string{text[:4], text[4:6], text[6:]}, true
	}
	if at := strings.IndexAny(text, "-/."); at > 0 {
		a, mark := text[:at], text[at:at+1]
		b, rest, _ := strings.Cut(text[at+1:], mark)
		c, clock, _ := strings.Cut(rest, " ")
		if allDigits(a) && allDigits(b) && allDigits(c) && len(a) <= 4 && len(b) <= 2 {
			return [4]string{a, b, c, strings.TrimLeft(clock, " ")}, true
		}
	}
	if groups := dateSyntax.FindStringSubmatch(text); groups != nil {
		return [4]string(groups[1:]), true
	}
	return parts, false
}

// order sorts the parts of a date. The style decides only what their spelling does not.
func order(a, b, c string, s style) (year, month, day string) {
	switch {
	case !allDigits(a):
		return c, a, b
	case len(a) == 4:
		return a, b, c
	case !allDigits(b) && s != yearFirst || !allDigits(b) && len(c) == 4 || s == dayFirst:
		return c, b, a
	case s == monthFirst:
		return c, a, b
	case s == yearFirst:
		return a, b, c
	}
	return "", "", ""
}

func monthNumber(text string) time.Month {
	for m := time.January; m <= time.December && len(text) > 2; m++ {
		if name := m.String(); len(text) <= len(name) && strings.EqualFold(text, name[:len(text)]) {
			return m
		}
	}
	if len(text) > 2 {
		return 0
	}
	return time.Month(atoi(text))
}

// atoi returns zero for what is not a number.
func atoi(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

// readSerial reads days since the end of 1899, to the second. Before March 1900 spreadsheets disagree.
func readSerial(o *Options, text string) (value, bool) {
	number, ok := readNumber(o, strings.Replace(text, ",", ".", 1), point)
	days, err := strconv.ParseFloat(number.text, 64)
	const march1900, unixEpoch, year10000 = 61, 25569, 2958466
	if !ok || err != nil || days < march1900 || days >= year10000 {
		return value{}, false
	}
	t := time.Unix(int64(math.Round((days-unixEpoch)*24*60*60)), 0).UTC()
	return value{text: t.Format(time.DateTime), shape: shape{clock: number.scale > 0}}, true
}

type clock struct {
	elapsed, zone time.Duration
	fraction      string // with its point
	seconds       bool   // were written
}

func readClock(text string) (c clock, ok bool) {
	parts := clockSyntax.FindStringSubmatch(text)
	if parts == nil {
		return c, false
	}
	hours := atoi(parts[1])
	if half := strings.ToLower(parts[5]); half != "" {
		if hours > 12 {
			return c, false
		}
		if hours %= 12; half == "p" {
			hours += 12
		}
	}
	c.elapsed, c.seconds = time.Duration((hours*60+atoi(parts[2]))*60+atoi(parts[3]))*time.Second, parts[3] != ""
	if c.zone = time.Duration(atoi(parts[7])*60+atoi(parts[8])) * time.Minute; parts[6] == "-" {
		c.zone = -c.zone
	}
	if digits := strings.TrimRight(parts[4], "0"); digits != "" {
		c.fraction = "." + digits
	}
	return c, true
}

func readTime(_ *Options, text string, _ style) (v value, ok bool) {
	unsigned := strings.TrimPrefix(text, "-")
	c, ok := readClock(unsigned)
	if !ok || c.zone != 0 {
		return v, false
	}
	n := int(c.elapsed / time.Second)
	v.text = fmt.Sprintf("%s%02d:%02d:%02d%s", text[:len(text)-len(unsigned)], n/3600, n/60%60, n%60, c.fraction)
	v.scale, v.code = max(len(c.fraction)-1, 0), !c.seconds // 3:16 may be minutes, a score or a verse
	return v, true
}
