package parse

import (
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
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
