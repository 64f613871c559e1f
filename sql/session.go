package sql

import (
	"cmp"
	"errors"
	"io"
	"time"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Session is one client's conversation with a DB. It has a transaction, locks and
// variables of its own. It and its Stmts and Results serve one goroutine at a time.
type Session struct {
	db    *DB
	facts expr.Session // what statements may ask of it
	settings
	transaction
	closed   bool
	process  process
	counters counters
	running  running
	killable killable

	party  storage.Party // of tx, and of the holders of these:
	locked tableLocks
	named  map[string]*namedLock

	open *Result       // the result that is streaming, if any
	args []types.Value // of the current statement
}

// NewSession starts a session in the database main, with the global values of the
// system variables. It must be closed.
func (db *DB) NewSession() *Session {
	s := &Session{db: db}
	s.facts = expr.Session{Database: catalog.MainDatabase, Version: version, ConnectionID: db.sessions.Add(1), Variable: s.variable}
	s.facts.Waiter = waiter{s}
	s.process.database, s.process.since = s.facts.Database, db.config.Clock.Now()
	s.SetClient(Client{User: "root", Host: "localhost"})
	s.start()
	db.registry.add(s)
	return s
}

func (s *Session) start() {
	_, defaults := s.db.globals.current()
	s.settings = settings{system: defaults}
	s.deriveSettings()
	s.facts.RowCount, s.facts.LastInsertID = -1, 0
}

// ID returns CONNECTION_ID(), by which KILL names the session. Any goroutine may call it.
func (s *Session) ID() uint64 { return s.facts.ConnectionID }

// State is what a prompt or a server needs to know of a session between statements.
type State struct {
	// Database is the current database, or "" if there is none.
	Database string
	// InTransaction says that a transaction is open which COMMIT or ROLLBACK must end.
	InTransaction bool
	// ReadOnly says that there is such a transaction, and that it may not write.
	ReadOnly bool
	// Autocommit is the variable autocommit.
	Autocommit bool
	// NamesSet says that the client has set character_set_results, as SET NAMES does.
	NamesSet bool
	// Warnings counts the notes, warnings and errors of the last statement.
	Warnings int
	// IdleTimeout, ReadTimeout and WriteTimeout are wait_timeout, net_read_timeout
	// and net_write_timeout. They are for a server to apply: the session does not.
	IdleTimeout, ReadTimeout, WriteTimeout time.Duration
}

// State returns the session's state. It is cheap enough to call for every statement.
func (s *Session) State() State {
	return State{
		Database: s.facts.Database, InTransaction: s.explicit, ReadOnly: s.explicit && s.readOnly,
		Autocommit: s.autocommit, NamesSet: s.namesSet,
		Warnings:    int(s.facts.Diagnostics.Count()),
		IdleTimeout: s.idleTimeout, ReadTimeout: s.readTimeout, WriteTimeout: s.writeTimeout,
	}
}

// Ping fails if the session or its database is closed, or if the store has stopped.
// It does no I/O, and leaves the warnings and any open Result alone.
func (s *Session) Ping() error { return public(cmp.Or(s.alive(), s.db.store.Err())) }

// Warn adds a warning, under one of MySQL's error numbers, to the statement that has just ended.
func (s *Session) Warn(code int, message string) {
	s.facts.Warn(&sqlerr.Error{Code: code, State: "01000", Message: message})
}

// Use changes the current database. With "" there is none. Unlike USE, it leaves the warnings alone.
func (s *Session) Use(database string) error {
	if database != "" {
		if err := s.db.catalog.Current().CheckDatabase(database); err != nil {
			return public(err)
		}
	}
	s.facts.Database = database
	s.process.mu.Lock()
	defer s.process.mu.Unlock()
	s.process.database = database
	return nil
}

// SetFiles says how LOAD DATA opens the file that it names; local tells LOAD DATA
// LOCAL. The statement closes the file. If open returns a *Error, the statement
// fails with that. With nil, as at the start, LOAD DATA is refused.
func (s *Session) SetFiles(open func(name string, local bool) (io.ReadCloser, error)) {
	if s.facts.Open = nil; open == nil {
		return
	}
	s.facts.Open = func(name string, local bool) (io.ReadCloser, error) {
		file, err := open(name, local)
		if e, ok := errors.AsType[*Error](err); ok {
			err = e.internal()
		}
		return file, err
	}
}

// Reset abandons an open Result, rolls back, releases all locks and forgets all
// variables. The ID, the client and the current database stay.
func (s *Session) Reset() error {
	if s.open != nil {
		s.open.finish(errSessionClosed)
	}
	err := s.release()
	s.killable.drop()
	s.facts.Diagnostics = expr.Diagnostics{}
	s.start()
	return public(err)
}

// release rolls back, and gives up the locks that outlast transactions.
func (s *Session) release() error {
	err := errors.Join(s.rollback(), s.unlockTables())
	_, failure := waiter{s}.UnlockAll()
	return errors.Join(err, failure)
}

// Close does as Reset, and ends the session. Closing it again does nothing.
func (s *Session) Close() error {
	s.closed = true
	defer s.db.registry.remove(s)
	return s.Reset()
}

var errSessionClosed = sqlerr.OutOfSync.New("The session is closed")

// Prepare parses one statement, whose unqualified tables belong to the current
// database. Names are resolved each time it runs, so it outlasts changes of definition.
func (s *Session) Prepare(text string) (*Stmt, error) {
	p, err := s.db.parse(cacheKey{s.facts.Database, text}, true)
	if err != nil {
		return nil, s.conclude(-1, err)
	}
	return &Stmt{session: s, prepared: p}, nil
}
