package parse

import (
	"regexp"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/charset"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Query parses the text of a view.
func Query(text string) (syntax.Query, error) {
	stmt, _, err := Parse(quoteNames(text, newKeywords))
	q, ok := stmt.(syntax.Query)
	if err == nil && !ok {
		err = sqlerr.Syntax.New("%.80q is not a query", text)
	}
	return q, err
}

// Expr parses the text of a check or a default.
func Expr(text string) (syntax.Expr, error) {
	q, err := Query("SELECT (" + text + ")")
	if err != nil {
		return nil, err
	}
	if s, ok := q.(*syntax.Select); ok {
		return s.Items[0].Expr, nil
	}
	return nil, sqlerr.Syntax.New("%.80q is not an expression", text)
}

// plain returns the statement without its comments, and with none of the
// respellings that the parser needs. Its offsets are the parser's.
func (c *converter) plain() string {
	if c.uncommented == "" {
		s := screener{screened: screened{text: c.written}, edited: []byte(c.written)}
		for at := 0; at < len(s.text); {
			size, _ := s.skip(at) // screen has found no fault
			if size == 0 {
				size = tokenSize(s.text[at:])
			}
			at += size
		}
		c.uncommented = string(s.edited)
	}
	return c.uncommented
}

// afterQuery matches what may follow the query of a view.
var afterQuery = regexp.MustCompile(`(?i)(\bWITH\s+(\w+\s+)?CHECK\s+OPTION)?[\s;]*$`)

// viewText finds the query of CREATE VIEW.
func (c *converter) viewText() string {
	text := c.plain()
	for at, token := range words(text) {
		if strings.EqualFold(token, "AS") && text[at-1] != '.' {
			text = text[at+len(token):]
			break
		}
	}
	return storedText(text[:afterQuery.FindStringIndex(text)[0]])
}

// storedText spells out the carriage returns and NULs in the strings of a text, which would
// not survive a client that restores a dump.
func storedText(text string) string {
	var out strings.Builder
	done := 0
	for at, word := range words(text) {
		if isString(token{text: word}) && strings.ContainsAny(word, "\r\x00") {
			out.WriteString(text[done:at] + controlEscapes.Replace(word))
			done = at + len(word)
		}
	}
	return strings.TrimSpace(out.String() + text[done:])
}

var controlEscapes = strings.NewReplacer(`\\`, `\\`, "\\\r", `\r`, "\r", `\r`, "\\\x00", `\0`, "\x00", `\0`)

// rowExpr converts an expression and, if it stands in parentheses, finds its text.
func (c *converter) rowExpr(node ast.ExprNode) syntax.RowExpr {
	e, start, depth := syntax.RowExpr{Expr: c.expr(node)}, node.OriginTextPosition(), 0
	if !strings.HasSuffix(strings.TrimSpace(c.text[:start]), "(") {
		return e
	}
	text := c.plain()[start:]
	for at, token := range words(text) {
		switch {
		case token == "?":
			c.refuse("parameters in a definition")
		case token == "(":
			depth++
		case token == ")" && depth > 0:
			depth--
		case token == ")":
			e.Text = storedText(text[:at])
			return e
		}
	}
	return e
}

// Unqualify takes the name of their table off the columns of an expression, which so survives a change of that name.
func Unqualify(text string, table syntax.TableName) string {
	tokens := tokensOf(text)
	qualifies := func(i int, want string) bool {
		name, _ := identifier(tokens[i].text)
		return name == want && i+2 < len(tokens) && tokens[i+1].text == "."
	}
	var out strings.Builder
	done := 0
	for i, t := range tokens {
		own := i
		if qualifies(i, table.Database) && qualifies(i+2, table.Name) {
			own += 2
		}
		if !qualifies(own, table.Name) || i > 0 && isAny(tokens[i-1].text, ".", "@") {
			continue
		}
		column, _ := identifier(tokens[own+2].text) // to be quoted: after a dot, it may have been a keyword
		out.WriteString(text[done:t.at] + syntax.QuoteName(column))
		done = tokens[own+2].end()
	}
	return out.String() + text[done:]
}

// disguiseDefaults rewrites each DEFAULT (expression) of a column as CHECK
// (expression), for the parser takes few expressions in the first and any in
// the second. It returns the offsets of those expressions.
func (s *screened) disguiseDefaults() (offsets []int) {
	s.encloseDefaultCalls()
	var edited []byte
	var last [3]token // the latest first
	depth := 0
	for at, word := range words(s.text) {
		if last[0].text == "" && !isAny(word, "CREATE", "ALTER") {
			break
		}
		if last[0].text == "(" && isAny(last[1].text, "DEFAULT") && !isAny(last[2].text, "SET") {
			if edited == nil {
				edited = []byte(s.text)
			}
			copy(edited[last[1].at:], "CHECK  ")
			offsets = append(offsets, at)
		} else if depth <= 1 && isAny(word, "SELECT") { // after which DEFAULT is a function
			break
		}
		depth += strings.Count(word[:1], "(") - strings.Count(word[:1], ")")
		last = [3]token{{word, at}, last[0], last[1]}
	}
	if edited != nil {
		s.text = string(edited)
	}
	return offsets
}

// encloseDefaultCalls puts parentheses around each call in DEFAULT f(...), which MariaDB's dumps write without.
func (s *screened) encloseDefaultCalls() {
	var cuts []int    // where each call starts and ends
	var last [3]token // the latest first
	depth, calledAt := 0, -1
	for at, word := range words(s.text) {
		if last[0].text == "" && !isAny(word, "CREATE", "ALTER") || depth <= 1 && isAny(word, "SELECT") || word == "?" {
			break
		}
		switch word {
		case "(":
			if depth++; calledAt < 0 && last[1].is("DEFAULT") && last[2].text != "=" && isWord(last[0].text[0]) &&
				!isAny(last[0].text, "CURRENT_TIMESTAMP", "NOW", "LOCALTIME", "LOCALTIMESTAMP") {
				cuts, calledAt = append(cuts, last[0].at), depth
			}
		case ")":
			if depth--; depth < calledAt {
				cuts, calledAt = append(cuts, at+1), -1
			}
		}
		last = [3]token{{word, at}, last[0], last[1]}
	}
	if cuts = cuts[:len(cuts)&^1]; len(cuts) == 0 {
		return
	}
	enclose := func(text string) string {
		var out strings.Builder
		done := 0
		for i, at := range cuts {
			out.WriteString(text[done:at] + "()"[i%2:][:1])
			done = at
		}
		return out.String() + text[done:]
	}
	s.text, s.written = enclose(s.text), enclose(s.written)
	for i := range s.markers { // which all follow
		s.markers[i] += len(cuts)
	}
}

// CollationID returns MySQL's number for a collation, or zero.
func CollationID(c types.Collation) int {
	if known, err := charset.GetCollationByName(c.String()); err == nil {
		return known.ID
	}
	return 0
}
