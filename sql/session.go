package sql

import (
	"errors"
	"io"
	"time"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Session is one client's conversation with a DB. It serves one goroutine at a time.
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

// ID returns CONNECTION_ID(), by which KILL names the session.
func (s *Session) ID() uint64 { return s.facts.ConnectionID }

// Autocommit reports whether autocommit is on.
func (s *Session) Autocommit() bool { return s.autocommit }

// Warnings returns the number of notes, warnings and errors of the last statement.
func (s *Session) Warnings() int { return int(s.facts.Diagnostics.Count()) }

// Warn adds a warning to the statement that has just ended.
func (s *Session) Warn(code int, message string) {
	s.facts.Warn(&Error{Code: code, State: "01000", Message: message})
}

// NamesSet reports whether the client has set character_set_results, as SET NAMES does.
func (s *Session) NamesSet() bool {
	_, set := s.system["character_set_results"]
	return set
}

// Timeouts returns wait_timeout, net_read_timeout and net_write_timeout, for a server to apply.
func (s *Session) Timeouts() (idle, read, write time.Duration) {
	return s.idleTimeout, s.readTimeout, s.writeTimeout
}

// Use changes the current database. With "" there is none.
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

// Database returns the current database, or "" if it has been dropped.
func (s *Session) Database() string { return s.facts.Database }

// SetFiles says how LOAD DATA opens the file that it names; local tells LOAD DATA
// LOCAL. With nil, as at the start, the statement is refused.
func (s *Session) SetFiles(open func(name string, local bool) (io.ReadCloser, error)) {
	s.facts.Open = open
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

// Close does as Reset, and ends the session.
func (s *Session) Close() error {
	s.closed = true
	defer s.db.registry.remove(s)
	return s.Reset()
}

var errSessionClosed = sqlerr.OutOfSync.New("The session is closed")

// Prepare parses one statement, whose unqualified tables belong to the current
// database. Names are resolved when it runs.
func (s *Session) Prepare(text string) (*Stmt, error) {
	p, err := s.db.parse(cacheKey{s.facts.Database, text}, true)
	if err != nil {
		return nil, s.conclude(-1, err)
	}
	return &Stmt{session: s, prepared: p}, nil
}
