package sql

import (
	"errors"
	"strings"
	"time"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Session is one client's conversation with a DB. It serves one goroutine at a time.
type Session struct {
	db       *DB
	database string
	settings
	closed bool

	tx       *storage.Tx // nil between transactions
	explicit bool        // tx outlasts the current statement
	readOnly bool

	open *Result       // the result that is streaming, if any
	args []types.Value // of the current statement
}

// NewSession starts a session in the database main, with autocommit and REPEATABLE READ.
func (db *DB) NewSession() *Session {
	return &Session{db: db, database: catalog.MainDatabase, settings: settings{
		autocommit:    true,
		isolation:     storage.RepeatableRead,
		nextIsolation: storage.RepeatableRead,
		lockTimeout:   50 * time.Second,
	}}
}

// Close abandons an open Result and rolls back an open transaction.
func (s *Session) Close() error {
	s.closed = true
	if s.open != nil {
		s.open.finish(errSessionClosed)
	}
	return public(s.rollback())
}

var errSessionClosed = sqlerr.OutOfSync.New("The session is closed")

// InTransaction reports whether a transaction is open that COMMIT or ROLLBACK must end.
func (s *Session) InTransaction() bool { return s.explicit }

// Prepare parses one statement, whose unqualified tables belong to the current
// database. Names are resolved when it runs.
func (s *Session) Prepare(text string) (*Stmt, error) {
	p := s.db.cache.get(cacheKey{s.database, text})
	if p == nil {
		text = strings.Clone(text) // the cache must not keep a whole script alive
		stmt, params, err := parse.Parse(text)
		if err != nil {
			return nil, public(err)
		}
		p = &prepared{cacheKey: cacheKey{s.database, text}, syntax: stmt, params: params}
		s.db.cache.put(p)
	}
	return &Stmt{s, p}, nil
}

func (s *Session) begin(explicit bool) {
	s.tx, s.explicit = s.db.store.Begin(s.nextIsolation), explicit
	s.tx.SetLockTimeout(s.lockTimeout)
	s.nextIsolation = s.isolation
}

func (s *Session) commit() error { return s.end((*storage.Tx).Commit) }

func (s *Session) rollback() error { return s.end((*storage.Tx).Rollback) }

func (s *Session) end(how func(*storage.Tx) error) error {
	tx := s.tx
	if s.tx, s.explicit, s.readOnly = nil, false, false; tx == nil {
		return nil
	}
	return how(tx)
}

// beginStatement returns the point that the statement rolls back to if it fails.
func (s *Session) beginStatement() storage.Savepoint {
	if s.tx == nil {
		s.begin(!s.autocommit)
	}
	return s.tx.Savepoint()
}

// endStatement commits or undoes what the statement's outcome calls for.
func (s *Session) endStatement(start storage.Savepoint, outcome error) error {
	switch {
	case outcome == nil && s.explicit:
		return nil
	case outcome == nil:
		return public(s.commit())
	case s.explicit && !errors.Is(outcome, storage.ErrDeadlock):
		if err := s.tx.RollbackTo(start); err != nil {
			return public(errors.Join(err, s.rollback()))
		}
	default:
		if err := s.rollback(); err != nil {
			return public(err)
		}
	}
	return public(outcome)
}
