package storage

import (
	"fmt"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/lock"
	"github.com/tacetdb/tacet/wal"
)

// Isolation says which snapshot a transaction's plain reads see. At both levels,
// writes and locks see the latest committed row, and there are no gap locks.
type Isolation uint8

const (
	// RepeatableRead reads from one snapshot, taken at the first read.
	RepeatableRead Isolation = iota
	// ReadCommitted reads from a new snapshot in each statement.
	ReadCommitted
)

// Tx is a transaction. It belongs to one goroutine at a time, and must end with
// Commit or Rollback. After that its calls fail with ErrClosed.
type Tx struct {
	db          *DB
	level       Isolation
	lockTimeout time.Duration
	snapshot    *snapshot

	id         txID    // 0 until the first write
	lastUndo   wal.LSN // the head of the chain of undo records, or 0
	undoCount  int
	hasGarbage bool

	debt, declared int64 // see debts

	locks lock.Owner

	*scratch // nil once the transaction has ended
}

// scratch is the memory that transactions hand on to each other.
type scratch struct {
	uses                               []treeUse
	name, version, delta, undo, locked []byte
	large                              largeReader
}

// treeUse is a transaction's dealings with one tree.
type treeUse struct {
	tree                *Tree
	rights              lock.Mode
	exclusive, overtook bool
	finger              btree.Finger
	lastLeaf            device.PageID
	leaves              int64 // counted in the debt
}

// Begin starts a transaction. If the database is closed, the transaction's calls fail with ErrClosed.
func (db *DB) Begin(level Isolation) *Tx {
	tx := &Tx{db: db, level: level}
	if db.enter() {
		tx.scratch = db.scratch.Get().(*scratch)
	}
	return tx
}

// SetLockTimeout bounds each later wait for a lock, which then fails with ErrLockTimeout.
// Zero, the default, is no limit.
func (tx *Tx) SetLockTimeout(d time.Duration) { tx.lockTimeout = d }

func (tx *Tx) usable() error {
	if tx.scratch == nil {
		return ErrClosed
	}
	return tx.db.failed()
}

// identify gives the transaction its id, if it has none yet.
func (tx *Tx) identify() txID {
	if tx.id == 0 {
		tx.id = tx.db.registry.begin(&tx.locks)
	}
	return tx.id
}

// logUndo adds a record to the transaction's chain and returns its LSN.
func (tx *Tx) logUndo(r record) (wal.LSN, error) {
	db := tx.db
	r.tx, r.prev = tx.identify(), tx.lastUndo
	tx.undo = r.appendTo(tx.undo[:0])
	lsn, _, err := db.log.Append(tx.undo)
	if err != nil {
		return 0, db.fail(err)
	}
	tx.lastUndo = lsn
	tx.undoCount++
	tx.owe(len(tx.undo) + recordDebt)
	tx.hasGarbage = tx.hasGarbage || r.deletes || r.obsolete != 0 || r.kind == recordDropTree
	db.considerCheckpoint()
	return lsn, nil
}

// Savepoint is a point in one transaction that it can roll back to, any number of times.
// A rollback to an earlier one makes it void. The zero value is the transaction's start.
type Savepoint struct {
	lastUndo wal.LSN
	debt     int64
}

// Savepoint returns the present point. It costs nothing to keep.
func (tx *Tx) Savepoint() Savepoint { return Savepoint{tx.lastUndo, tx.debt} }

// RollbackTo undoes the changes since the savepoint. What Lock locked stays
// locked, unless the transaction holds thousands of locks.
func (tx *Tx) RollbackTo(s Savepoint) error {
	if err := tx.usable(); err != nil {
		return err
	}
	var u undoer
	for tx.lastUndo > s.lastUndo {
		prev, err := u.undo(tx.db, tx.lastUndo)
		if err != nil {
			return tx.db.fail(fmt.Errorf("roll back: %w", err))
		}
		tx.lastUndo = prev
		tx.db.considerCheckpoint()
	}
	tx.oweOnly(s.debt)
	return nil
}

// Rollback undoes all changes and ends the transaction. If it fails, the database
// has stopped, and recovery will finish the job.
func (tx *Tx) Rollback() error {
	if tx.scratch == nil {
		return ErrClosed
	}
	defer tx.finish()
	if tx.id == 0 {
		return nil
	}
	if err := tx.RollbackTo(Savepoint{}); err != nil {
		return err
	}
	if _, _, err := tx.db.log.Append(record{kind: recordEnd, tx: tx.id}.appendTo(tx.undo[:0])); err != nil {
		return tx.db.fail(err)
	}
	tx.db.registry.end(tx.id, 0, 0)
	tx.db.rollbacks.Add(1)
	return nil
}

// Commit makes the changes durable, then visible, and ends the transaction. Any
// error but ErrCommitUnknown means that it did not commit.
func (tx *Tx) Commit() error {
	if tx.lastUndo == 0 || tx.scratch == nil {
		return tx.Rollback()
	}
	defer tx.finish()
	db := tx.db
	if err := db.failed(); err != nil {
		return err
	}
	commit := record{kind: recordEnd, tx: tx.id}
	if tx.hasGarbage {
		commit.prev = tx.lastUndo
	}
	_, end, err := db.log.Append(commit.appendTo(tx.undo[:0]))
	if err != nil {
		return db.fail(err)
	}
	if db.options.NoSync {
		db.log.FlushSoon()
	} else if err := db.log.Flush(end); err != nil {
		return fmt.Errorf("%w: %w", ErrCommitUnknown, db.fail(err))
	}
	db.registry.end(tx.id, commit.prev, tx.leaveDebtToPurge())
	db.commits.Add(1)
	return nil
}

// finish lets go of everything. A transaction that could not end stays in the
// registry, and so invisible; those who waited for it find the database stopped.
func (tx *Tx) finish() {
	db := tx.db
	db.locks.ReleaseAll(&tx.locks)
	db.settle(&db.debts.rollback, tx.declared)
	if tx.snapshot != nil {
		db.registry.release(tx.snapshot)
	}
	clear(tx.uses)
	tx.uses, tx.large.value = tx.uses[:0], nil
	db.scratch.Put(tx.scratch)
	tx.scratch, tx.snapshot = nil, nil
	if db.considerPurge() && tx.hasGarbage {
		_ = db.purgeUpTo(tx.undoCount) // a failure stays in the queue, for Close to report
	}
	db.leave()
}
