package parse

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// ExpandStars writes out each * among the result columns of a query, so that a view keeps its
// meaning when its tables change. columns tells the names of a query's columns.
//
// A syntax tree has no offsets. To find them, the text is parsed a second time
// with each * replaced by a column that is named after its offset.
func ExpandStars(text string, columns func(syntax.Query) ([]string, error)) (string, error) {
	marks := map[int]string{}
	var before, last string
	var lastAt int
	for at, token := range words(text) {
		if last == "*" && before != "(" && (token == "," || strings.EqualFold(token, "FROM")) {
			marks[lastAt] = syntax.QuoteName(strconv.Itoa(lastAt))
		}
		before, last, lastAt = last, token, at
	}
	plain, err := Query(text)
	if err != nil {
		return "", err
	}
	marked, err := Query(replaceStars(text, marks))
	if err != nil {
		return "", err
	}
	lists := map[int]string{}
	err = eachStar(plain, marked, func(offset int, qualifier syntax.TableName, alone syntax.Query) error {
		names, err := columns(alone)
		if list, ok := columnList(qualifier, names); ok {
			lists[offset] = list
		}
		return err
	})
	return replaceStars(text, lists), err
}

// eachStar calls f for each * of a result, with a query that selects only what it stands for.
func eachStar(plain, marked syntax.Query, f func(offset int, qualifier syntax.TableName, alone syntax.Query) error) error {
	switch q := plain.(type) {
	case *syntax.Compound:
		for i, term := range q.Terms {
			err := eachStar(term.Query, marked.(*syntax.Compound).Terms[i].Query, func(offset int, qualifier syntax.TableName, alone syntax.Query) error {
				return f(offset, qualifier, &syntax.Compound{With: q.With, Terms: []syntax.Term{{Query: alone}}})
			})
			if err != nil {
				return err
			}
		}
	case *syntax.Select:
		for i, item := range q.Items {
			mark, ok := marked.(*syntax.Select).Items[i].Expr.(*syntax.ColumnName)
			if item.Expr != nil || !ok {
				continue
			}
			offset, _ := strconv.Atoi(mark.Name) // a mark is a number
			if err := f(offset, item.Star, &syntax.Select{With: q.With, Items: q.Items[i : i+1], Selection: syntax.Selection{From: q.From}}); err != nil {
				return err
			}
		}
	}
	return nil
}

// columnList returns what replaces a *, whose qualifier is left in the text. It fails if the names would be ambiguous.
func columnList(qualifier syntax.TableName, names []string) (list string, ok bool) {
	separator := ", "
	for _, name := range []string{qualifier.Database, qualifier.Name} {
		if name != "" {
			separator += syntax.QuoteName(name) + "."
		}
	}
	quoted, seen := make([]string, len(names)), map[string]bool{}
	for i, name := range names {
		quoted[i], seen[strings.ToLower(name)] = syntax.QuoteName(name), true
	}
	return strings.Join(quoted, separator), len(seen) == len(names)
}

func replaceStars(text string, byOffset map[int]string) string {
	var out strings.Builder
	done := 0
	for _, at := range slices.Sorted(maps.Keys(byOffset)) {
		out.WriteString(text[done:at] + byOffset[at])
		done = at + 1
	}
	return out.String() + text[done:]
}
