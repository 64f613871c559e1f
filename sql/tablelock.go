package sql

import (
	"context"

	"github.com/tacetdb/tacet/sql/internal/logical"
)

// useTables locks the tables of a statement against changes of definition.
func (s *Session) useTables(ctx context.Context, bound *logical.Statement) error {
	return lockTables(ctx, s.tx, bound.Tables)
}
