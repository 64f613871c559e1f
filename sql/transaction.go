package sql

import (
	"errors"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/storage"
)

// transaction is the state of a session's transaction. It is zero between them.
type transaction struct {
	tx *storage.Tx
	// confirmed is set once a statement has used a table. Until then the client
	// sees no transaction, and SET TRANSACTION still waits for its turn.
	confirmed  bool
	explicit   bool // tx outlasts the current statement
	readOnly   bool
	savepoints []savepoint // oldest first
}

type savepoint struct {
	name string
	at   storage.Savepoint
}

func (s *Session) begin() {
	level, readOnly := s.characteristics()
	s.tx, s.readOnly = s.db.store.Begin(level), readOnly
	s.tx.Join(&s.party)
	s.tx.SetLockTimeout(s.lockTimeout)
}

func (s *Session) confirm() {
	if !s.confirmed {
		s.confirmed, s.explicit, s.next = true, !s.autocommit, nil
	}
}

// startTransaction commits the open transaction and unlocks tables first, as MySQL does.
func (s *Session) startTransaction(stmt *syntax.Begin) error {
	if err := errors.Join(s.commit(), s.unlockTables()); err != nil {
		return err
	}
	s.begin()
	s.confirm()
	if s.explicit, s.readOnly = true, stmt.ReadOnly || s.readOnly && !stmt.ReadWrite; stmt.Snapshot {
		s.tx.Snapshot().Close()
	}
	return nil
}

func (s *Session) commit() error { return s.end((*storage.Tx).Commit) }

func (s *Session) rollback() error { return s.end((*storage.Tx).Rollback) }

// commitAndForget is COMMIT, or what a statement does in its place. As in MySQL, it ends the
// effect of SET TRANSACTION even if no transaction has begun.
func (s *Session) commitAndForget() error {
	s.next = nil
	return s.commit()
}

func (s *Session) end(how func(*storage.Tx) error) error {
	tx := s.tx
	if s.transaction = (transaction{}); tx == nil {
		return nil
	}
	return how(tx)
}

// beginStatement returns the point that the statement rolls back to if it fails.
func (s *Session) beginStatement() storage.Savepoint {
	if s.tx == nil {
		s.begin()
	}
	return s.tx.Savepoint()
}

// endStatement commits or undoes what the statement's outcome calls for.
func (s *Session) endStatement(start storage.Savepoint, outcome error) error {
	switch {
	case outcome == nil && s.explicit:
		return nil
	case outcome == nil:
		return s.commit()
	case s.explicit && !errors.Is(outcome, storage.ErrDeadlock):
		if err := s.tx.RollbackTo(start); err != nil {
			return errors.Join(err, s.rollback())
		}
	default:
		if err := s.rollback(); err != nil {
			return err
		}
	}
	return outcome
}

// maxSavepointBytes bounds the savepoints of a transaction.
const maxSavepointBytes = 8 << 20

// setSavepoint replaces any savepoint of the same name. Under autocommit it ends with its statement.
func (s *Session) setSavepoint(name string) error {
	const overhead = 64
	replaced := func(p savepoint) bool { return strings.EqualFold(p.name, name) }
	bytes := overhead + len(name)
	for _, p := range s.savepoints {
		bytes += overhead + len(p.name)
	}
	if bytes > maxSavepointBytes && !slices.ContainsFunc(s.savepoints, replaced) {
		return sqlerr.OutOfMemory.New("The transaction's savepoints would take more than %d bytes", maxSavepointBytes)
	}
	at := s.beginStatement()
	if !s.autocommit {
		s.confirm()
	}
	s.savepoints = append(slices.DeleteFunc(s.savepoints, replaced), savepoint{strings.Clone(name), at})
	return s.endStatement(at, nil)
}

// leaveSavepoint forgets the savepoints after the named one. It then releases that too, or rolls back to it.
func (s *Session) leaveSavepoint(name string, release bool) error {
	i := slices.IndexFunc(s.savepoints, func(p savepoint) bool { return strings.EqualFold(p.name, name) })
	switch {
	case i < 0:
		return sqlerr.NoSuchSavepoint.New("SAVEPOINT %s does not exist", name)
	case release:
		s.savepoints = s.savepoints[:i]
		return nil
	}
	s.savepoints = s.savepoints[:i+1]
	if err := s.tx.RollbackTo(s.savepoints[i].at); err != nil {
		return errors.Join(err, s.rollback())
	}
	return nil
}
