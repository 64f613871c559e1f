package importer

import (
	"net/netip"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// The styles of numbers, named after their decimal mark.
const (
	point style = "point"
	comma style = "comma"
)

var numbers = &family{noun: "number", flag: "--decimal", styles: []style{point, comma}, read: readNumber}

// What DECIMAL can hold.
const (
	maxPrecision = 65
	maxScale     = 30
)

// exactDigits is the most that a spreadsheet keeps. A longer string of digits is a code.
const exactDigits = 15

var typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00a0", "'", "\u202f", "'", "\u2009", "'", "\u2019", "'")

// readNumber reads a number by moving its digits, so that none is lost.
func readNumber(o *Options, text string, s style) (v value, ok bool) {
	if allDigits(text) {
		v = value{text: text, universal: true, shape: shape{whole: len(text)}}
		v.code = len(text) > exactDigits || len(text) > 1 && text[0] == '0'
		return v, true
	}
	text, negative := cutSign(plainNumber(o, text))
	mark, grouper := byte('.'), byte(',')
	if s == comma {
		mark, grouper = grouper, mark
	}
	exponent := 0
	if e := strings.IndexAny(text, "eE"); e > 0 {
		n, err := strconv.ParseInt(text[e+1:], 10, 16)
		if err != nil || max(n, -n) > 308 {
			return v, false
		}
		// Without a mark or a sign, as in 12E3, it is more often a part's number.
		v.code = !strings.ContainsAny(text, ".,+-")
		text, exponent, v.scientific = text[:e], int(n), true
	}
	text, plus := strings.CutPrefix(text, "+")
	grouped, fraction, marked := strings.Cut(text, string(mark))
	whole, ok := ungroup(grouped, grouper)
	if !ok || whole+fraction == "" || fraction != "" && !allDigits(fraction) || plus && negative {
		return v, false
	}
	if !marked && len(whole) < len(grouped) {
		_, err := netip.ParseAddr(grouped)
		v.label = err == nil || strings.Contains(grouped, " ")
	}
	v.code = v.code || len(whole) > 1 && whole[0] == '0' || !marked && (len(whole) > exactDigits || plus && len(whole) > 6)
	whole, fraction = shift(whole, fraction, exponent)
	v.whole, v.scale, v.text = len(whole), len(fraction), whole
	if fraction != "" {
		v.text += "." + fraction
	}
	if negative {
		v.text = "-" + v.text
	}
	return v, true
}

// plainNumber drops units, and spells the rest in ASCII.
func plainNumber(o *Options, text string) string {
	for _, unit := range o.Units {
		if before, after, found := strings.Cut(text, unit); found && (strings.Trim(before, "-(") == "" || strings.Trim(after, "-)") == "") {
			text = strings.TrimSpace(before) + strings.TrimSpace(after)
		}
	}
	if utf8.RuneCountInString(text) < len(text) {
		text = typography.Replace(width.Fold.String(text))
	}
	return text
}

// cutSign knows -1 and the accountant's 1- and (1).
func cutSign(text string) (_ string, negative bool) {
	if len(text) > 2 && text[0] == '(' && text[len(text)-1] == ')' {
		return text[1 : len(text)-1], true
	}
	if text, negative = strings.CutPrefix(text, "-"); negative {
		return text, true
	}
	return strings.CutSuffix(text, "-")
}

// ungroup removes the separators of thousands, or of India's lakhs and crores.
func ungroup(text string, grouper byte) (digits string, ok bool) {
	at := strings.IndexFunc(text, func(c rune) bool { return c < '0' || c > '9' })
	if at < 0 {
		return text, true
	}
	if c := text[at]; at == 0 || at > 3 || text[0] == '0' || c != grouper && c != ' ' && c != '\'' {
		return "", false
	}
	groups := strings.Split(text, text[at:at+1])
	size := 3
	if text[at] == ',' && at < 3 && len(groups[1]) == 2 {
		size = 2
	}
	for i, group := range groups[1:] {
		if i == len(groups)-2 {
			size = 3
		}
		if len(group) != size || !allDigits(group) {
			return "", false
		}
	}
	return strings.Join(groups, ""), true
}

// shift moves the decimal mark to the right, and leaves no leading zero but a lone one.
func shift(whole, fraction string, by int) (string, string) {
	if by != 0 {
		at := len(whole) + by
		digits := strings.Repeat("0", max(-at, 0)) + whole + fraction + strings.Repeat("0", max(by-len(fraction), 0))
		whole, fraction = digits[:max(at, 0)], digits[max(at, 0):]
	}
	if whole = strings.TrimLeft(whole, "0"); whole == "" {
		whole = "0"
	}
	return whole, fraction
}

func allDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return text != ""
}

var truths = &family{noun: "truth value", styles: []style{""}, read: readTruth}

func readTruth(_ *Options, text string, _ style) (value, bool) {
	switch {
	case strings.EqualFold(text, "true"):
		return value{text: "1"}, true
	case strings.EqualFold(text, "false"):
		return value{text: "0"}, true
	}
	return value{}, false
}

// tinyInts include truth values, since BOOL is a TINYINT.
var tinyInts = &family{noun: "number or truth value", flag: numbers.flag, styles: numbers.styles, read: readTinyInt}

func readTinyInt(o *Options, text string, s style) (value, bool) {
	switch strings.ToLower(text) {
	case "true", "t", "yes", "y":
		text = "1"
	case "false", "f", "no", "n":
		text = "0"
	}
	return readNumber(o, text, s)
}
