package storage

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/lock"
	"github.com/tacetdb/tacet/storage/internal/redo"
	"github.com/tacetdb/tacet/storage/internal/space"
	"github.com/tacetdb/tacet/wal"
)

// DB is an open database, safe for concurrent use.
type DB struct {
	options Options
	data    device.File
	volume  *dataVolume
	log     *wal.Log
	tier    *ssdext.Tier
	pool    *buffer.Pool
	pager   *redo.Pager
	space   *space.Map
	forest  *btree.Forest
	closers []io.Closer // in the order of opening

	registry registry
	locks    lock.Table
	trees    sync.Map // TreeID to *Tree
	nextTree atomic.Uint32
	purger   purger

	debts        debts
	segmentBytes int64

	checkpointing sync.Mutex
	control       control // changes under both checkpointing and recycling
	controlFile   device.File
	checkpointDue signal

	recycling sync.Mutex // keeps the log from control.redo on while lost pages are rebuilt

	scratch, cursors sync.Pool

	failure atomic.Pointer[error]
	stop    chan struct{}
	workers sync.WaitGroup
	// users counts open transactions and views, which Close must not pull the
	// frames from under. It is closedUsers from then on.
	users atomic.Int64

	openedAt                                              wal.LSN
	commits, rollbacks, deadlocks, lockWaits, checkpoints atomic.Int64
	lockWaiters, lockTimeouts, lockWaitTime               atomic.Int64
}

const closedUsers = -1 << 62

// SetConcurrency changes [buffer.Tuning.Concurrency], as when the data volume has been measured.
func (db *DB) SetConcurrency(pages int) { db.pool.SetConcurrency(pages) }

// enter registers a user, who must call leave, unless the database is closed.
func (db *DB) enter() bool { return db.users.Add(1) > 0 }

func (db *DB) leave() { db.users.Add(-1) }

// fail puts the database in its error state (invariant 5) and returns that state.
func (db *DB) fail(cause error) error {
	err := fmt.Errorf("%w: %w", ErrStopped, cause)
	db.failure.CompareAndSwap(nil, &err)
	return db.failed()
}

func (db *DB) failed() error {
	if err := db.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Err returns nil while the database accepts work, and otherwise ErrClosed or
// the failure that stopped it, which matches ErrStopped. It does no I/O.
func (db *DB) Err() error {
	if db.users.Load() < 0 {
		return ErrClosed
	}
	return db.failed()
}

// isMerelyFull reports whether err is a full disk that has not stopped the database.
func (db *DB) isMerelyFull(err error) bool { return device.IsFull(err) && db.failed() == nil }

// signal wakes a background worker. Signals that arrive meanwhile count as one.
type signal chan struct{}

func (s signal) send() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// onSignal runs work after each signal, until Close.
func (db *DB) onSignal(s signal, work func()) {
	db.workers.Go(func() {
		for {
			select {
			case <-s:
				work()
			case <-db.stop:
				return
			}
		}
	})
}

// Close checkpoints and releases the database. It refuses, and does nothing, while a transaction
// or view is open, or a call such as Backup is using pages. A database that has stopped is released
// as it is, for recovery, and Close returns its ErrStopped. A second Close returns ErrClosed.
func (db *DB) Close() error {
	if !db.users.CompareAndSwap(0, closedUsers) {
		if n := db.users.Load(); n >= 0 {
			return fmt.Errorf("cannot close the database with %d transactions or views open", n)
		}
		return ErrClosed
	}
	close(db.stop)
	db.workers.Wait()
	err := db.failed()
	if err == nil {
		if err = db.purge(); db.isMerelyFull(err) {
			err = nil // the next Open resumes it
		}
		// A transaction that ended during the last checkpoint would have the next Open read all its log.
		if db.log.End() != db.control.durable || db.control.oldest.lsn < db.control.redo {
			err = errors.Join(err, db.checkpoint())
		}
	}
	return errors.Join(err, db.release())
}

func (db *DB) release() (err error) {
	if db.forest != nil {
		db.forest.Wait()
	}
	for _, c := range slices.Backward(db.closers) {
		err = errors.Join(err, c.Close())
	}
	return err
}
