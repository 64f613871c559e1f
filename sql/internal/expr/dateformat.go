package expr

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func init() {
	register(
		define("date_format", label, formatTemporal, instant, label),
		define("time_format", label, formatTemporal, duration, label),
		define("str_to_date", anything, scanTemporal, label, label).typed(scannedType),
	)
}

// The letters that may follow % in a format, by what they need.
const (
	clockLetters    = "HkhIlisSfprT"
	dateLetters     = "YymcdeMbDjWaw" + weekLetters
	weekLetters     = "UuVvXx"
	zeroDateLetters = "Yymcde" // which a TIME shows as zero
)

var expandClocks = strings.NewReplacer("%%", "%%", "%T", "%H:%i:%s", "%r", "%h:%i:%s %p")

// numeral is a letter that stands for one field in digits.
type numeral struct {
	field, width int
	padded       bool
}

var numerals = map[byte]numeral{
	'Y': {yearField, 4, true}, 'y': {yearField, 2, true},
	'm': {monthField, 2, true}, 'c': {monthField, 2, false},
	'd': {dayField, 2, true}, 'e': {dayField, 2, false}, 'D': {dayField, 2, false}, 'j': {dayField, 3, true},
	'H': {hourField, 2, true}, 'k': {hourField, 2, false},
	'h': {hourField, 2, true}, 'I': {hourField, 2, true}, 'l': {hourField, 2, false},
	'i': {minuteField, 2, true}, 's': {secondField, 2, true}, 'S': {secondField, 2, true}, 'f': {microField, 6, true},
}

func among(letter byte, letters string) bool { return strings.IndexByte(letters, letter) >= 0 }

func formatTemporal(a *arguments) types.Value {
	v, format := a.values[0], expandClocks.Replace(a.text(1))
	if format == "" {
		return null
	}
	c := clockOf(v)
	out := []byte("-"[:bit(c.negative)])
	for i := 0; i < len(format) && a.fits(int64(len(out))); i++ {
		if format[i] != '%' || i+1 == len(format) {
			out = append(out, format[i])
			continue
		}
		if i++; v.Kind() == types.Time && among(format[i], dateLetters) && !among(format[i], zeroDateLetters) {
			return null
		}
		out = append(out, formatLetter(format[i], c, v.Time())...)
	}
	return types.NewText(string(out))
}

func formatLetter(letter byte, c clock, t time.Time) string {
	spec, isNumeral := numerals[letter]
	n := c.fields[spec.field]
	switch letter {
	case 'y':
		n %= 100
	case 'h', 'I', 'l':
		n = (n+11)%12 + 1
	case 'j':
		n = t.YearDay()
	case 'D':
		if last := n % 10; 1 <= last && last <= 3 && n/10 != 1 {
			return strconv.Itoa(n) + "stndrd"[2*last-2:2*last]
		}
		return strconv.Itoa(n) + "th"
	case 'p':
		return [...]string{"AM", "PM"}[c.fields[hourField]/12%2]
	case 'M':
		return t.Month().String()
	case 'b':
		return t.Month().String()[:3]
	case 'W':
		return t.Weekday().String()
	case 'a':
		return t.Weekday().String()[:3]
	case 'w':
		return strconv.Itoa(int(t.Weekday()))
	case 'U', 'u', 'V', 'v':
		return fmt.Sprintf("%02d", weekOf(t, weekMode(strings.IndexByte(weekLetters, letter))).number)
	case 'X', 'x':
		return fmt.Sprintf("%04d", weekOf(t, spansYears|weekMode(bit(letter == 'x'))).year)
	}
	if !isNumeral {
		return string([]byte{letter})
	}
	return fmt.Sprintf("%0*d", spec.width*int(bit(spec.padded)), n)
}

// scannedType has the parts that a constant format names.
func scannedType(args []*Expr) types.Type {
	if args[1].Op != OpConst {
		return shapeTypes[instant]
	}
	format := strings.ReplaceAll(args[1].Value.String(), "%%", "")
	names := func(letters string) bool {
		return strings.ContainsFunc(letters, func(r rune) bool { return strings.Contains(format, "%"+string(r)) })
	}
	switch scale := uint8(bit(names("f"))) * types.MaxFraction; {
	case !names(clockLetters):
		return types.DateOnly
	case !names(dateLetters):
		return types.TimeOf(scale)
	default:
		return types.DateTimeOf(scale)
	}
}

// dateScanner reads a text by a format.
type dateScanner struct {
	rest                          string
	fields                        [microField + 1]int
	twelveHours, afternoon, byDay bool // byDay: the day counts from the start of the year
}

func scanTemporal(a *arguments) types.Value {
	const blanks = " \t\n\r"
	s, format := dateScanner{rest: a.text(0)}, expandClocks.Replace(a.text(1))
	for ok := true; ; {
		s.rest, format = strings.TrimLeft(s.rest, blanks), strings.TrimLeft(format, blanks)
		switch {
		case !ok:
			return a.malformed("datetime")
		case s.rest == "" || format == "":
			return s.result(a)
		case format[0] != '%' || len(format) == 1:
			s.rest, ok = strings.CutPrefix(s.rest, format[:1])
			format = format[1:]
		case among(format[1], weekLetters):
			return a.fail(sqlerr.Unsupported("%s in STR_TO_DATE", format[:2]))
		default:
			ok, format = s.scan(format[1]), format[2:]
		}
	}
}

func (s *dateScanner) result(a *arguments) types.Value {
	if s.rest != "" {
		a.warn(sqlerr.WrongValue.New("Truncated incorrect datetime value: '%.128s'", a.text(0)))
	}
	f := s.fields
	if s.twelveHours {
		f[hourField] = f[hourField]%12 + 12*int(bit(s.afternoon))
	}
	if s.byDay && f[dayField] > 0 {
		year, month, day := time.Date(f[yearField], 1, f[dayField], 0, 0, 0, 0, time.UTC).Date()
		f[yearField], f[monthField], f[dayField] = year, int(month), day
	}
	if a.call.Type.Kind == types.Time {
		f[monthField], f[dayField] = 1, 1
	}
	t, ok := types.Civil([6]int(f[:]))
	if !ok {
		return a.malformed("datetime")
	}
	return a.instant(t.UnixMicro() + int64(f[microField]))
}

func (s *dateScanner) scan(letter byte) (ok bool) {
	switch letter {
	case 'M', 'b':
		s.fields[monthField] = s.name(letter == 'b', 12, func(i int) string { return time.Month(i).String() })
		return s.fields[monthField] > 0
	case 'W', 'a':
		return s.name(letter == 'a', 7, func(i int) string { return time.Weekday(i - 1).String() }) > 0
	case 'p':
		half := strings.ToUpper(s.take(2, unicode.IsLetter))
		s.afternoon = half == "PM"
		return (s.afternoon || half == "AM") && s.twelveHours
	case 'w':
		return s.take(1, func(r rune) bool { return '0' <= r && r <= '6' }) != ""
	case '.', '@', '#':
		s.take(len(s.rest), skipped[letter])
		return true
	case '%':
		s.rest, ok = strings.CutPrefix(s.rest, "%")
		return ok
	}
	spec := numerals[letter]
	digits := s.take(spec.width, unicode.IsDigit)
	n, err := strconv.Atoi(digits)
	switch size := len(digits); letter {
	case 'Y', 'y':
		if size <= 2 {
			n = types.FullYear(n)
		}
	case 'f':
		unit, _ := types.Pow10(spec.width - size)
		n *= int(unit)
	case 'h', 'I', 'l':
		if s.twelveHours = true; n < 1 || n > 12 {
			return false
		}
	case 'j':
		s.byDay = true
	case 'D':
		s.rest = s.rest[min(len("th"), len(s.rest)):]
	}
	s.fields[spec.field] = n
	return err == nil
}

// skipped has the characters that some letters of a format pass over.
var skipped = map[byte]func(rune) bool{
	'.': func(r rune) bool { return unicode.IsPunct(r) || unicode.IsSymbol(r) }, '@': unicode.IsLetter, '#': unicode.IsDigit,
}

// take reads up to n characters of ASCII that pass a test.
func (s *dateScanner) take(n int, test func(rune) bool) (taken string) {
	end := 0
	for end < min(n, len(s.rest)) && s.rest[end] <= unicode.MaxASCII && test(rune(s.rest[end])) {
		end++
	}
	taken, s.rest = s.rest[:end], s.rest[end:]
	return taken
}

// name reads a word, in any case, that starts just one of n names, and returns its number from one.
func (s *dateScanner) name(abbreviated bool, n int, nameOf func(int) string) (found int) {
	word := s.take(len(s.rest), unicode.IsLetter)
	for i := 1; i <= n; i++ {
		name := nameOf(i)
		if abbreviated {
			name = name[:3]
		}
		if len(word) <= len(name) && strings.EqualFold(word, name[:len(word)]) {
			if found > 0 {
				return 0
			}
			found = i
		}
	}
	return found
}
