package parse

import (
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// cutRowAlias blanks out the AS name [(columns)] that may follow the VALUES or SET of an INSERT, and returns it.
// The parser does not know that clause.
func (s *screened) cutRowAlias() syntax.RowAlias {
	var clause []string
	start, end, depth, first := -1, len(s.text), 0, true
scan:
	for at, word := range words(s.text) {
		is := func(keyword string) bool {
			return depth == 0 && strings.EqualFold(word, keyword) && (word == ";" || !strings.HasSuffix(s.text[:at], "."))
		}
		switch {
		case first && !isAny(word, "INSERT", "EXPLAIN", "DESCRIBE", "DESC"), is("SELECT"), is("TABLE"), is("UPDATE"), is("DELETE"), is("WITH"):
			return syntax.RowAlias{}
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
func readRowAlias(clause []string) (_ syntax.RowAlias, ok bool) {
	var names, marks []string
	for i, word := range clause {
		if i%2 == 1 {
			marks = append(marks, word)
		} else if name, ok := identifier(word); ok {
			names = append(names, name)
		} else {
			return syntax.RowAlias{}, false
		}
	}
	if len(clause) == 1 {
		return syntax.RowAlias{Name: names[0]}, true
	}
	if len(names) < 2 || !slices.Equal(marks, slices.Concat([]string{"("}, slices.Repeat([]string{","}, len(names)-2), []string{")"})) {
		return syntax.RowAlias{}, false
	}
	return syntax.RowAlias{Name: names[0], Columns: names[1:]}, true
}
