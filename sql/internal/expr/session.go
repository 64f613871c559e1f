package expr

import (
	"io"

	"github.com/tacetdb/tacet/sql/internal/types"
)

// Session is what a statement may know of the session that runs it.
type Session struct {
	Database     string // the current one, if any
	User         string // as name@host
	Version      string // of the server
	ConnectionID uint64
	LastInsertID uint64 // which LAST_INSERT_ID(n) sets
	RowCount     int64  // affected by the previous statement; -1 after a query
	// NoForeignKeyChecks is foreign_key_checks = 0.
	NoForeignKeyChecks bool
	// Variable returns the value of @name, or of @@name if system.
	Variable func(name string, system bool) (types.Value, error)
	// Open opens a file for LOAD DATA. It is nil where that is not allowed.
	Open func(name string, local bool) (io.ReadCloser, error)
}
