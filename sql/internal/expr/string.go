package expr

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/types"
)

func init() {
	one := Const(types.NewInt(1))
	register(
		define("length octet_length", integer, func(a *arguments) types.Value { return count(len(a.text(0))) }, label),
		define("bit_length", integer, func(a *arguments) types.Value { return count(8 * len(a.text(0))) }, label),
		define("char_length character_length", integer, func(a *arguments) types.Value { return types.NewInt(a.chars(0).len()) }, label),
		define("concat", text, func(a *arguments) types.Value { return a.join(a.values, "") }, text, repeated),
		define("concat_ws", text, concatSeparated, text, text, repeated).withNulls(),
		define("upper ucase", text, changeCase(strings.ToUpper), text),
		define("lower lcase", text, changeCase(strings.ToLower), text),
		define("ltrim", text, mapText(func(s string) string { return strings.TrimLeft(s, " ") }), text),
		define("rtrim", text, mapText(func(s string) string { return strings.TrimRight(s, " ") }), text),
		define("trim", text, trim, text, optional, text, label),
		define("substring substr mid", text, substring, text, integer, optional, integer),
		macro("left", 2, 2, func(b *builder, args []*Expr) *Expr { return b.call("substring", args[0], one, args[1]) }),
		define("right", text, right, text, integer),
		define("substring_index", text, substringIndex, text, text, integer),
		define("replace", text, replace, text, text, text),
		define("insert insert_func", text, insert, text, integer, integer, text),
		define("repeat", text, func(a *arguments) types.Value { return a.repeat(a.text(0), a.int(1)) }, text, integer),
		define("space", label, func(a *arguments) types.Value { return a.repeat(" ", a.int(0)) }, integer),
		define("lpad", text, pad(func(s, padding string) string { return padding + s }), text, integer, text),
		define("rpad", text, pad(func(s, padding string) string { return s + padding }), text, integer, text),
		define("reverse", text, reverse, text),
		define("locate position", integer, locate, text, text, optional, integer),
		macro("instr", 2, 2, func(b *builder, args []*Expr) *Expr { return b.call("locate", args[1], args[0]) }),
		define("strcmp", integer, func(a *arguments) types.Value { return count(a.collation(0).Compare(a.text(0), a.text(1))) }, text, text),
		define("find_in_set", integer, findInSet, text, text),
		define("elt", text, element, integer, text, repeated).withNulls(),
		macro("field", 2, variadic, field),
	)
}

func count(n int) types.Value { return types.NewInt(int64(n)) }

// chars is a string as a sequence of characters, which in a binary string are its bytes.
type chars struct {
	s      string
	binary bool
}

func (a *arguments) chars(i int) chars { return chars{a.text(i), a.collation(i) == types.Binary} }

func (c chars) len() int64 {
	if c.binary {
		return int64(len(c.s))
	}
	return int64(utf8.RuneCountInString(c.s))
}

// cut splits c after n characters, or as near as it can.
func (c chars) cut(n int64) (head, tail chars) {
	at := int(min(max(n, 0), int64(len(c.s))))
	if !c.binary {
		at = types.RuneOffset(c.s, n)
	}
	return chars{c.s[:at], c.binary}, chars{c.s[at:], c.binary}
}

func mapText(f func(string) string) func(*arguments) types.Value {
	return func(a *arguments) types.Value { return types.NewText(f(a.text(0))) }
}

func changeCase(f func(string) string) func(*arguments) types.Value {
	return func(a *arguments) types.Value {
		if a.chars(0).binary {
			return a.values[0]
		}
		return types.NewText(f(a.text(0)))
	}
}

func (a *arguments) join(parts []types.Value, separator string) types.Value {
	size := max(len(parts)-1, 0) * len(separator)
	for _, part := range parts {
		size += len(part.String())
	}
	if !a.fits(int64(size)) {
		return null
	}
	var s strings.Builder
	s.Grow(size)
	for i, part := range parts {
		if i > 0 {
			s.WriteString(separator)
		}
		s.WriteString(part.String())
	}
	return types.NewText(s.String())
}

func concatSeparated(a *arguments) types.Value {
	if a.values[0].IsNull() {
		return null
	}
	return a.join(slices.DeleteFunc(a.values[1:], types.Value.IsNull), a.text(0))
}

// trim takes the string, and optionally what to remove and from which side.
func trim(a *arguments) types.Value {
	s, unwanted, side := a.text(0), " ", "BOTH"
	if a.has(1) {
		unwanted = a.text(1)
	}
	if a.has(2) {
		side = a.text(2)
	}
	for side != "TRAILING" && unwanted != "" && strings.HasPrefix(s, unwanted) {
		s = s[len(unwanted):]
	}
	for side != "LEADING" && unwanted != "" && strings.HasSuffix(s, unwanted) {
		s = s[:len(s)-len(unwanted)]
	}
	return types.NewText(s)
}

func substring(a *arguments) types.Value {
	s, start := a.chars(0), a.int(1)
	if start < 0 {
		start += s.len() + 1
	}
	if start <= 0 {
		return types.NewText("")
	}
	if _, s = s.cut(start - 1); a.has(2) {
		s, _ = s.cut(a.int(2))
	}
	return types.NewText(s.s)
}

func right(a *arguments) types.Value {
	_, s := a.chars(0).cut(a.chars(0).len() - max(a.int(1), 0))
	return types.NewText(s.s)
}

func substringIndex(a *arguments) types.Value {
	s, delimiter, n := a.text(0), a.text(1), a.int(2)
	if delimiter == "" || n == 0 {
		return types.NewText("")
	}
	found := int64(strings.Count(s, delimiter))
	if n > found || n < -found {
		return a.values[0]
	}
	skip, end := n, 0
	if n < 0 {
		skip += found + 1
	}
	for range skip {
		end += strings.Index(s[end:], delimiter) + len(delimiter)
	}
	if n < 0 {
		return types.NewText(s[end:])
	}
	return types.NewText(s[:end-len(delimiter)])
}

func replace(a *arguments) types.Value {
	s, from, to := a.text(0), a.text(1), a.text(2)
	if from == "" || !a.fits(int64(len(s))+int64(strings.Count(s, from))*int64(len(to)-len(from))) {
		return a.values[0]
	}
	return types.NewText(strings.ReplaceAll(s, from, to))
}

func insert(a *arguments) types.Value {
	s, at, replaced := a.chars(0), a.int(1), a.int(2)
	if at < 1 || at > s.len() {
		return a.values[0]
	}
	head, tail := s.cut(at - 1)
	if _, tail = tail.cut(replaced); replaced < 0 {
		tail.s = ""
	}
	return types.NewText(head.s + a.text(3) + tail.s)
}

func (a *arguments) repeat(s string, times int64) types.Value {
	if times = min(max(times, 0), maxString+1); !a.fits(int64(len(s)) * times) {
		return null
	}
	return types.NewText(strings.Repeat(s, int(times)))
}

func pad(attach func(s, padding string) string) func(*arguments) types.Value {
	return func(a *arguments) types.Value {
		s, length, filler := a.chars(0), a.int(1), a.chars(2)
		switch missing := length - s.len(); {
		case length < 0:
			return null
		case missing <= 0:
			s, _ = s.cut(length)
			return types.NewText(s.s)
		case filler.s == "":
			return types.NewText("")
		default:
			part, _ := filler.cut(missing % filler.len())
			return types.NewText(attach(s.s, a.repeat(filler.s, missing/filler.len()).String()+part.s))
		}
	}
}

func reverse(a *arguments) types.Value {
	s := a.chars(0)
	reversed := make([]byte, 0, len(s.s))
	for rest := s.s; rest != ""; {
		size := 1
		if !s.binary {
			_, size = utf8.DecodeLastRuneInString(rest)
		}
		reversed, rest = append(reversed, rest[len(rest)-size:]...), rest[:len(rest)-size]
	}
	return types.NewText(string(reversed))
}

func locate(a *arguments) types.Value {
	c, s, from := a.collation(0), a.chars(1), a.intOr(2, 1)
	if from < 1 || from-1 > s.len() {
		return count(0)
	}
	_, s = s.cut(from - 1)
	before, _, found := strings.Cut(c.Canonical(s.s), c.Canonical(a.text(0)))
	return types.NewInt(bit(found) * (from + chars{before, s.binary}.len()))
}

func findInSet(a *arguments) types.Value {
	wanted, list, position := a.text(0), a.text(1), 0
	c := a.collation(0)
	wanted = c.Canonical(wanted)
	for item := range strings.SplitSeq(list, ",") {
		if position++; list != "" && c.Canonical(item) == wanted {
			return count(position)
		}
	}
	return count(0)
}

func element(a *arguments) types.Value {
	if n := a.int(0); 0 < n && n < int64(len(a.values)) {
		return a.values[n]
	}
	return null
}

// field compares all its arguments in one way: exactly, as strings, or else as doubles.
func field(b *builder, args []*Expr) *Expr {
	all := func(test func(*Expr) bool) bool {
		return !slices.ContainsFunc(args, func(e *Expr) bool { return e.Type.Kind != types.Null && !test(e) })
	}
	if !all(func(e *Expr) bool { return e.Type.Kind.IsExact() }) {
		as := double
		if all(func(e *Expr) bool { return !e.Type.Kind.IsNumber() }) {
			as = text
		}
		args = slices.Clone(args)
		for i, arg := range args {
			args[i] = as.coerce(arg)
		}
	}
	arms := []*Expr{args[0]}
	for i, arg := range args[1:] {
		arms = append(arms, arg, Const(count(i+1)))
	}
	return b.call("case value", append(arms, Const(count(0)))...)
}
