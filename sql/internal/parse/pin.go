package parse

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// Pin rewrites a valid query, without comments, so that it sees only the given columns of some tables:
// each becomes a derived table. It fails if the query locks rows or names the database of a column,
// for neither reaches into one.
func Pin(text, database string, columns map[syntax.TableName][]string) (pinned string, ok bool) {
	tokens := tokensOf(text)
	tables, _ := tableTokens(tokens)
	tokens = append(tokens, slices.Repeat([]token{{";", len(text)}}, 3)...) // to look ahead at
	for i, t := range tokens[:len(tokens)-3] {
		_, isName := identifier(t.text)
		locks := isAny(t.text, "FOR", "IN") && isAny(tokens[i+1].text, "UPDATE", "SHARE")
		if locks || isName && tokens[i+1].text == "." && tokens[i+3].text == "." {
			return text, false
		}
	}
	var out strings.Builder
	done := 0
	for _, first := range tables {
		name, last := syntax.TableName{Database: database}, first
		if tokens[first+1].text == "." {
			name.Database, _ = identifier(tokens[first].text)
			last += 2
		}
		name.Name, _ = identifier(tokens[last].text)
		names, changed := columns[name]
		if !changed {
			continue
		}
		own := syntax.QuoteName(name.Name)
		var list []string
		for _, column := range names { // qualified, so that no outer query supplies one that is gone
			list = append(list, own+"."+syntax.QuoteName(column))
		}
		query := "SELECT " + cmp.Or(strings.Join(list, ", "), "1") + " FROM " + text[tokens[first].at:tokens[last].end()]
		if tokens[first-1].is("TABLE") {
			first--
		} else {
			var alias string
			alias, last = aliasAndHints(tokens, last)
			for tokens[first-1].text == "(" && tokens[last+1].text == ")" { // which MySQL refuses around a derived table
				first, last = first-1, last+1
			}
			query = "(" + query + ") " + syntax.QuoteName(cmp.Or(alias, name.Name))
		}
		out.WriteString(text[done:tokens[first].at] + query)
		done = tokens[last].end()
	}
	return out.String() + text[done:], true
}

// aliasAndHints reads what follows the name of a table, which ends with the token last, and returns the new last.
func aliasAndHints(tokens []token, last int) (alias string, end int) {
	if tokens[last+1].is("AS") {
		last++
	}
	if name, ok := identifier(tokens[last+1].text); ok {
		alias, last = name, last+1
	}
	for isAny(tokens[last+1].text, "USE", "FORCE", "IGNORE") {
		last += 1 + slices.IndexFunc(tokens[last+1:], func(t token) bool { return t.text == ")" })
	}
	return alias, last
}
