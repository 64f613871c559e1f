package parse

import (
	"iter"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// words yields the tokens of a screened text with their offsets.
func words(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for at := 0; at < len(text); {
			size := tokenSize(text[at:])
			if !isSpace(text[at]) && !yield(at, text[at:at+size]) {
				return
			}
			at += size
		}
	}
}

// rowAlias is the clause of INSERT that the parser does not know.
type rowAlias = syntax.RowAlias

// cutRowAlias blanks out the AS name [(columns)] that may follow the VALUES or SET of an INSERT, and returns it.
func (s *screened) cutRowAlias() rowAlias {
	var clause []string
	start, end, depth, first := -1, len(s.text), 0, true
scan:
	for at, word := range words(s.text) {
		is := func(keyword string) bool { return depth == 0 && strings.EqualFold(word, keyword) }
		switch {
		case first && !is("INSERT") && !is("EXPLAIN"), is("SELECT"), is("UPDATE"), is("DELETE"), is("WITH"):
			return rowAlias{}
		case is("ON") || is(";"):
			end = at
			break scan
		case start >= 0:
			clause = append(clause, word)
		case is("AS"):
			start = at
		case word == "(":
			depth++
		case word == ")":
			depth--
		}
		first = false
	}
	alias, ok := readRowAlias(clause)
	if ok {
		blank := []byte(s.text)
		for i := start; i < end; i++ {
			if blank[i] != '\n' {
				blank[i] = ' '
			}
		}
		s.text = string(blank)
	}
	return alias
}

// readRowAlias reads name [(column, ...)]. Anything else is left for the parser to reject.
func readRowAlias(clause []string) (_ rowAlias, ok bool) {
	var names, marks []string
	for i, word := range clause {
		switch {
		case i%2 == 1:
			marks = append(marks, word)
		case len(word) > 2 && word[0] == '`' && word[len(word)-1] == '`':
			names = append(names, word[1:len(word)-1])
		case isWord(word[0]):
			names = append(names, word)
		default:
			return rowAlias{}, false
		}
	}
	if len(clause) == 1 {
		return rowAlias{Name: names[0]}, true
	}
	if len(names) < 2 || !slices.Equal(marks, slices.Concat([]string{"("}, slices.Repeat([]string{","}, len(names)-2), []string{")"})) {
		return rowAlias{}, false
	}
	return rowAlias{Name: names[0], Columns: names[1:]}, true
}
