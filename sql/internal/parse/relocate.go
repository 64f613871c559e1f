package parse

import (
	"maps"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// Relocate rewrites a valid query, without comments, whose unqualified tables are in the database from,
// to mean the same in the database to. If it reads no other, the result does not name that one: a dump
// of it can then be restored under another name.
func Relocate(text, from, to string) string {
	tokens := tokensOf(text)
	name := func(i int) string {
		name, _ := identifier(tokens[i].text)
		return name
	}
	qualifies := func(i int) bool { return i+2 < len(tokens) && tokens[i+1].text == "." }
	tables, common := tableTokens(tokens)
	portable := !slices.ContainsFunc(tables, func(i int) bool {
		return qualifies(i) && (name(i) != to || common[name(i+2)]) || !qualifies(i) && from != to
	})
	// Without its database, a column could be taken for one of a derived table with its table's name.
	derived := maps.Clone(common)
	for i := range len(tokens) - 2 {
		if tokens[i].text == ")" || common[name(i)] {
			derived[name(i+1)] = true
			derived[name(i+2)] = derived[name(i+2)] || tokens[i+1].is("AS")
		}
	}
	for i := range tokens {
		if qualifies(i) && qualifies(i+2) && derived[name(i+2)] {
			portable = false
		}
	}
	var out strings.Builder
	done := 0
	for i, t := range tokens {
		_, isTable := slices.BinarySearch(tables, i)
		switch {
		case portable && qualifies(i) && name(i) == to && (isTable || qualifies(i+2)) && (i == 0 || tokens[i-1].text != "."):
			out.WriteString(text[done:t.at] + syntax.QuoteName(name(i+2))) // after a dot, it may have been a keyword
			done = tokens[i+2].at + len(tokens[i+2].text)
		case !portable && isTable && !qualifies(i):
			out.WriteString(text[done:t.at] + syntax.QuoteName(from) + ".")
			done = t.at
		}
	}
	return out.String() + text[done:]
}

// queryLevel is how far a query has got within one pair of parentheses.
type queryLevel struct {
	clause    string   // WITH, SELECT, FROM, or empty for any other and outside a query
	recursive bool     // of WITH
	defined   []string // by WITH
	defining  string   // the name that WITH defines once its query has ended
}

// tableTokens finds where each name of a stored table starts, and all the names that WITH defines.
func tableTokens(tokens []token) (tables []int, common map[string]bool) {
	levels, expected := []queryLevel{{}}, false // expected: a table or, in WITH, a name comes next
	common = map[string]bool{}
	for i, t := range tokens {
		top, previous := &levels[len(levels)-1], tokens[max(i-1, 0)]
		name, isName := identifier(t.text)
		wanted := expected
		switch expected = false; {
		case previous.text == "." && !isNumber(tokens[max(i-2, 0)].text):
		case t.text == "(" && wanted:
			levels, expected = append(levels, queryLevel{clause: "FROM"}), true
		case t.text == "(":
			levels = append(levels, queryLevel{})
		case t.text == ")" && len(levels) > 1:
			levels = levels[:len(levels)-1]
			if outer := &levels[len(levels)-1]; outer.clause == "WITH" && i+1 < len(tokens) && !tokens[i+1].is("AS") {
				outer.defined = append(outer.defined, outer.defining)
			}
		case t.is("WITH") && (i == 0 || previous.text == "("):
			top.clause, expected = "WITH", true
		case t.is("RECURSIVE") && wanted:
			top.recursive, expected = true, true
		case t.is("SELECT") || t.is("TABLE"):
			top.clause, expected = "SELECT", t.is("TABLE")
		case t.is("FROM") && top.clause == "SELECT", top.clause == "FROM" && (t.text == "," || isAny(t.text, "JOIN", "STRAIGHT_JOIN") && !previous.is("FOR")):
			top.clause, expected = "FROM", true
		case t.text == "," && top.clause == "WITH":
			expected = true
		case isAny(t.text, "WHERE", "GROUP", "HAVING", "WINDOW", "ORDER", "LIMIT", "UNION", "EXCEPT", "INTERSECT", "VALUES") && !previous.is("FOR"):
			top.clause = ""
		case !wanted || !isName || isAny(t.text, "DUAL", "LATERAL"):
		case top.clause == "WITH":
			if top.defining, common[name] = name, true; top.recursive {
				top.defined = append(top.defined, name)
			}
		case i+1 < len(tokens) && tokens[i+1].text == ".",
			!slices.ContainsFunc(levels, func(l queryLevel) bool { return slices.Contains(l.defined, name) }):
			tables = append(tables, i)
		}
	}
	return tables, common
}
