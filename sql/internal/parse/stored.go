package parse

import (
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/charset"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Query parses the text of a view.
func Query(text string) (syntax.Query, error) {
	stmt, _, err := Parse(text)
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

// rowExpr converts an expression and, if it stands in parentheses, finds its text.
func (c *converter) rowExpr(node ast.ExprNode) syntax.RowExpr {
	e, start, depth := syntax.RowExpr{Expr: c.expr(node)}, node.OriginTextPosition(), 0
	if !strings.HasSuffix(strings.TrimSpace(c.text[:start]), "(") {
		return e
	}
	for at, token := range words(c.text[start:]) {
		switch {
		case token == "?":
			c.refuse("parameters in a definition")
		case token == "(":
			depth++
		case token == ")" && depth > 0:
			depth--
		case token == ")":
			e.Text = strings.TrimSpace(c.text[start : start+at])
			return e
		}
	}
	return e
}

// disguiseDefaults rewrites each DEFAULT (expression) of a column as CHECK
// (expression), for the parser takes few expressions in the first and any in
// the second. It returns the offsets of those expressions.
func (s *screened) disguiseDefaults() (offsets []int) {
	var edited []byte
	var last [3]string // tokens, the latest first
	var lastAt [2]int
	for at, token := range words(s.text) {
		if last[0] == "" && !strings.EqualFold(token, "CREATE") && !strings.EqualFold(token, "ALTER") || strings.EqualFold(token, "SELECT") && last[0] != "(" {
			break
		}
		if last[0] == "(" && strings.EqualFold(last[1], "DEFAULT") && !strings.EqualFold(last[2], "SET") {
			if edited == nil {
				edited = []byte(s.text)
			}
			copy(edited[lastAt[1]:], "CHECK  ")
			offsets = append(offsets, at)
		}
		last, lastAt = [3]string{token, last[0], last[1]}, [2]int{at, lastAt[0]}
	}
	if edited != nil {
		s.text = string(edited)
	}
	return offsets
}

// CollationID returns MySQL's number for a collation, or zero.
func CollationID(c types.Collation) int {
	if known, err := charset.GetCollationByName(c.String()); err == nil {
		return known.ID
	}
	return 0
}
