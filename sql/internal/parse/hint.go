package parse

import (
	"iter"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
)

// hints yields the names in the text of a hint comment.
func hints(comment string) iter.Seq[string] {
	return func(yield func(string) bool) {
		depth := 0
		for _, word := range words(comment) {
			switch {
			case word == "(":
				depth++
			case word == ")":
				depth = max(depth-1, 0)
			case depth == 0 && isWord(word[0]) && !yield(word):
				return
			}
		}
	}
}

// checkHints refuses the hints that do more than advise the planner.
func checkHints(comment string) error {
	for name := range hints(comment) {
		if isAny(name, "SET_VAR", "MAX_EXECUTION_TIME") {
			return sqlerr.Unsupported("the optimizer hint %s", strings.ToUpper(name))
		}
	}
	return nil
}

// IgnoredHints returns a warning for each optimizer hint in a statement.
func IgnoredHints(text string) (warnings []error) {
	const maxWarnings = 64
	if !strings.Contains(text, "/*+") {
		return nil
	}
	for at := 0; at < len(text); {
		rest := text[at:]
		size := blankSize(rest)
		if size <= 0 {
			size = tokenSize(rest)
		} else if strings.HasPrefix(rest, "/*+") {
			for name := range hints(rest[:size]) {
				if len(warnings) < maxWarnings {
					warnings = append(warnings, sqlerr.Syntax.New("Optimizer hint %.64s is ignored", name))
				}
			}
		}
		at += size
	}
	return warnings
}
