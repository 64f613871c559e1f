package expr

import (
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Collate returns e COLLATE name.
func Collate(e *Expr, name string) (*Expr, error) {
	c, ok := types.CollationNamed(name)
	if !ok {
		return nil, sqlerr.Unsupported("the collation %s", name)
	}
	return Cast(e, types.StringOf(c)), nil
}
