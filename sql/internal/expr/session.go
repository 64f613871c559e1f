package expr

import (
	"io"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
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
	// Collation is collation_connection.
	Collation types.Collation
	// FoundRows makes an UPDATE count the rows that it matches, changed or not.
	FoundRows   bool
	Diagnostics Diagnostics
	Waiter      Waiter
	// Variable returns the value of @name, or of @@name if system.
	Variable func(name string, system bool) (types.Value, error)
	// Open opens a file for LOAD DATA. It is nil where that is not allowed.
	Open func(name string, local bool) (io.ReadCloser, error)
}

func init() {
	fact := func(names string, result shape, read func(*Session) types.Value) *Function {
		return define(names, result, func(a *arguments) types.Value { return read(a.session()) }).withEnv()
	}
	register(
		fact("database schema", label, func(s *Session) types.Value {
			if s.Database == "" {
				return null
			}
			return types.NewText(s.Database)
		}),
		fact("user current_user session_user system_user", label, func(s *Session) types.Value { return types.NewText(s.User) }),
		fact("version", label, func(s *Session) types.Value { return types.NewText(s.Version) }),
		fact("connection_id", bits, func(s *Session) types.Value { return types.NewUint(s.ConnectionID) }),
		fact("row_count", integer, func(s *Session) types.Value { return types.NewInt(s.RowCount) }),
		fact("insert-id", bits, func(s *Session) types.Value { return types.NewUint(s.LastInsertID) }),
		define("set-insert-id", bits, func(a *arguments) types.Value {
			a.session().LastInsertID = uint64(a.int(0))
			return a.values[0]
		}, bits).varying(),
		macro("last_insert_id", 0, 1, func(b *builder, args []*Expr) *Expr {
			if len(args) == 0 {
				return b.call("insert-id")
			}
			return b.call("set-insert-id", args...)
		}),
	)
}

func (a *arguments) session() *Session {
	if a.env.Session == nil {
		a.fail(sqlerr.Unsupported("%s() in this place", strings.ToUpper(a.call.Func.name)))
		return &Session{}
	}
	return a.env.Session
}

// StoresZeroID reports whether sql_mode keeps a zero in an AUTO_INCREMENT column from asking for the next id. s may be nil.
func (s *Session) StoresZeroID() bool {
	if s == nil {
		return false
	}
	mode, err := s.Variable("sql_mode", true)
	return err == nil && strings.Contains(mode.String(), "NO_AUTO_VALUE_ON_ZERO")
}
