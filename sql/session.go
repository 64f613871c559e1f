package sql

import (
	"errors"
	"io"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Session is one client's conversation with a DB. It serves one goroutine at a time.
type Session struct {
	db    *DB
	facts expr.Session // what statements may ask of it
	settings
	transaction
	closed bool

	open    *Result       // the result that is streaming, if any
	args    []types.Value // of the current statement
	failure *Error        // of the previous statement, for SHOW WARNINGS
}

// NewSession starts a session in the database main, with autocommit and REPEATABLE READ.
func (db *DB) NewSession() *Session {
	s := &Session{db: db}
	s.facts = expr.Session{
		Database: catalog.MainDatabase, User: "root@localhost", Version: version,
		ConnectionID: db.sessions.Add(1), RowCount: -1, Variable: s.variable,
	}
	s.deriveSettings()
	return s
}

// Database returns the current database, or "" if it has been dropped.
func (s *Session) Database() string { return s.facts.Database }

// SetFiles says how LOAD DATA opens the file that it names; local tells LOAD DATA
// LOCAL. With nil, as at the start, the statement is refused.
func (s *Session) SetFiles(open func(name string, local bool) (io.ReadCloser, error)) {
	s.facts.Open = open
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

// Prepare parses one statement, whose unqualified tables belong to the current
// database. Names are resolved when it runs.
func (s *Session) Prepare(text string) (*Stmt, error) {
	p := s.db.cache.get(cacheKey{s.facts.Database, text})
	if p == nil {
		text = strings.Clone(text) // the cache must not keep a whole script alive
		stmt, params, err := parse.Parse(text)
		if err != nil {
			return nil, s.conclude(-1, err)
		}
		p = &prepared{cacheKey: cacheKey{s.facts.Database, text}, syntax: stmt, params: params}
		s.db.cache.put(p)
	}
	return &Stmt{session: s, prepared: p}, nil
}

// conclude records how a statement ended, for the next to ask, and returns its error as a *Error.
func (s *Session) conclude(rowCount int64, err error) error {
	if s.facts.RowCount, s.failure = rowCount, nil; err == nil {
		return nil
	}
	err = public(err)
	s.failure, _ = errors.AsType[*Error](err)
	s.facts.RowCount = -1
	return err
}
