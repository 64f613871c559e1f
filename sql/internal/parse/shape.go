package parse

import (
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/types"
)

// MaxLiterals bounds the literals of a Shape that is not a batch. Longer statements seldom come twice.
const MaxLiterals = 256

// Shape is a statement with ? in place of its plain numbers and strings. Scan only
// proposes them: what may stay a ? is for Interchangeable to say, from the parsed Text.
type Shape struct {
	Text   []byte
	Values []types.Value // may share memory with the statement
	// Width is not zero for a batch: an INSERT of rows that hold only literals.
	// Text then has one row, and Values has them all.
	Width int

	written string
	places  []place // of Values, unless it is a batch
}

type place struct{ from, to int }

var shapedVerbs = []string{"SELECT", "UPDATE", "INSERT", "DELETE", "REPLACE", "WITH", "("}

// Scan makes s the shape of a query or a write, and reports whether it has one. It
// gives up at whatever it might read otherwise than the parser, and past MaxLiterals.
func (s *Shape) Scan(text string) bool {
	s.Release()
	s.written = text
	var verb, last string
	for at := 0; at < len(text); {
		rest := text[at:]
		size := blankSize(rest)
		switch {
		case size < 0 || rest[0] == '?' || len(text) > maxBytes || len(s.places) > MaxLiterals:
			return false
		case size > 0:
			at += size
			continue
		case s.Width == 0 && precedesOperand(last):
			if v, size := readLiteral(rest); size > 0 {
				s.Values, s.places = append(s.Values, v), append(s.places, place{at, at + size})
				at, last = at+size, "?"
				continue
			}
		}
		if size = tokenSize(rest); isDigit(rest[0]) && !strings.HasPrefix(rest, "0x") {
			if size = numberSize(rest); size == 0 {
				return false
			}
		}
		if at, last = at+size, rest[:size]; verb == "" {
			if verb = last; !isAny(verb, shapedVerbs...) {
				return false
			}
		}
		if len(s.Values) == 0 && isAny(last, "VALUES", "VALUE") && isAny(verb, "INSERT", "REPLACE") {
			at = s.scanRows(at)
		}
	}
	if s.Width == 0 {
		s.spell()
	}
	return len(s.Values) > 0
}

// Release lets go of the statement, and of the memory that a long one took.
func (s *Shape) Release() {
	const kept = 1 << 14
	if cap(s.Values) > kept || cap(s.Text) > kept {
		*s = Shape{}
	}
	clear(s.Values)
	*s = Shape{Text: s.Text[:0], Values: s.Values[:0], places: s.places[:0]}
}

// Keep puts each literal back into Text, as it was written, unless it is open.
func (s *Shape) Keep(open []bool) {
	n := 0
	for i := range s.places {
		if open[i] {
			s.places[n], s.Values[n] = s.places[i], s.Values[i]
			n++
		}
	}
	clear(s.Values[n:])
	s.places, s.Values = s.places[:n], s.Values[:n]
	s.spell()
}

func (s *Shape) spell() {
	at := 0
	s.Text = s.Text[:0]
	for _, p := range s.places {
		s.Text, at = append(append(s.Text, s.written[at:p.from]...), '?'), p.to
	}
	s.Text = append(s.Text, s.written[at:]...)
}

// scanRows makes s a batch if the rows at an offset allow, and returns their end. Otherwise it returns the offset.
func (s *Shape) scanRows(start int) (end int) {
	rest, width := s.written[start:], 0
	take := func(c byte) bool {
		if rest = trimSpace(rest); rest == "" || rest[0] != c {
			return false
		}
		rest = trimSpace(rest[1:])
		return true
	}
	abandon := func() int {
		clear(s.Values)
		s.Values = s.Values[:0]
		return start
	}
	for more := true; more; more = take(',') {
		before := len(s.Values)
		for more = take('('); more; more = take(',') {
			v, size := readCell(rest)
			if size == 0 || len(s.Values) > maxTokens/2 {
				return abandon()
			}
			s.Values, rest = append(s.Values, v), rest[size:]
		}
		if before == 0 {
			width = len(s.Values)
		}
		if width == 0 || width > maxList || len(s.Values) != before+width || !take(')') {
			return abandon()
		}
	}
	// More rows could hide behind a comment. After a single row, the literals of ON DUPLICATE KEY UPDATE are worth more.
	if rest != "" && rest != ";" && (len(s.Values) == width || !isWord(rest[0])) {
		return abandon()
	}
	s.Text = append(append(s.Text, s.written[:start]...), " (?"...)
	for range width - 1 {
		s.Text = append(s.Text, ",?"...)
	}
	s.Text, s.Width = append(append(s.Text, ") "...), rest...), width
	return len(s.written) - len(rest)
}

func trimSpace(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	return s
}

func precedesOperand(token string) bool {
	if len(token) == 1 {
		return strings.IndexByte("=<>(,+-", token[0]) >= 0
	}
	return isAny(token, "AND", "BETWEEN")
}

// readCell is readLiteral for a row of a batch, which may also hold NULL and binary strings.
func readCell(rest string) (v types.Value, size int) {
	if rest == "" {
		return v, 0
	}
	if v, size = readLiteral(rest); size > 0 {
		return v, size
	}
	switch word := rest[:tokenSize(rest)]; {
	case isAny(word, "NULL"):
		return types.Value{}, len(word)
	case isAny(word, "TRUE", "FALSE"):
		return types.NewBool(len(word) == len("TRUE")), len(word)
	case len(word) > 2 && word[:2] == "0x":
		if decoded, err := parseHex(word); err == nil {
			return types.NewBits(string(decoded.(binaryText))), len(word)
		}
	case word == "_binary":
		if quoted := trimSpace(rest[len(word):]); strings.HasPrefix(quoted, "'") {
			if text, size := readString(quoted); size > 0 {
				return types.NewBytes(text), len(rest) - len(quoted) + size
			}
		}
	}
	return types.Value{}, 0
}

// readLiteral returns the value that the parser, and folding a minus sign, would give
// the string or the number that rest starts with. The size is zero if there is none.
func readLiteral(rest string) (v types.Value, size int) {
	if rest[0] == '\'' || rest[0] == '"' {
		text, size := readString(rest)
		return types.NewText(text), size
	}
	digits, negative := strings.CutPrefix(rest, "-")
	if size = numberSize(digits); size == 0 {
		return v, 0
	}
	size += len(rest) - len(digits)
	number, ok := rest[:size], true
	switch {
	case strings.ContainsAny(number, "eE"):
		f, err := strconv.ParseFloat(number, 64)
		v, ok = types.NewFloat(f), err == nil && (f != 0 || !negative)
	case strings.Contains(number, "."):
		v, ok = types.ParseExact(number)
	default:
		n, err := strconv.ParseInt(number, 10, 64)
		if v = types.NewInt(n); err != nil {
			u, err := strconv.ParseUint(number, 10, 64)
			v, ok = types.NewUint(u), err == nil
		}
	}
	if !ok {
		return types.Value{}, 0
	}
	return v, size
}

// numberSize measures digits[.digits][e[sign]digits], and is zero unless the token ends there.
func numberSize(rest string) int {
	at := 0
	digits := func() bool {
		start := at
		for at < len(rest) && isDigit(rest[at]) {
			at++
		}
		return at > start
	}
	take := func(a, b byte) bool {
		if at == len(rest) || rest[at] != a && rest[at] != b {
			return false
		}
		at++
		return true
	}
	if !digits() || take('.', '.') && !digits() {
		return 0
	}
	if take('e', 'E') {
		if take('+', '-'); !digits() {
			return 0
		}
	}
	if at < len(rest) && (isWord(rest[at]) || rest[at] == '.') {
		return 0
	}
	return at
}

// readString reads the quoted string that rest starts with. The size is zero if it is not closed.
func readString(rest string) (text string, size int) {
	var unescaped []byte
	quote, from := rest[0], 1
	for at := 1; at < len(rest); at++ {
		switch c := rest[at]; {
		case c != quote && c != '\\':
		case c == quote && (at+1 == len(rest) || rest[at+1] != quote):
			if from == 1 {
				return rest[1:at], at + 1
			}
			return string(append(unescaped, rest[from:at]...)), at + 1
		case at+1 < len(rest):
			unescaped = append(unescaped, rest[from:at]...)
			at++
			if special := strings.IndexByte("0bnrtZ", rest[at]); special >= 0 {
				unescaped = append(unescaped, "\x00\b\n\r\t\x1a"[special])
			} else if rest[at] == '%' || rest[at] == '_' { // kept for LIKE
				unescaped = append(unescaped, '\\', rest[at])
			} else {
				unescaped = append(unescaped, rest[at])
			}
			from = at + 1
		}
	}
	return "", 0
}
