package storage

import (
	"time"

	"github.com/tacetdb/tacet/buffer"
)

// Stats describes a database. The counters run from Open.
type Stats struct {
	// Pool describes the DRAM bufferpool.
	Pool buffer.Stats

	Commits, Rollbacks int64 // of transactions that wrote
	// Writers and Snapshots are open now. PurgeBacklog is the committed
	// transactions whose garbage is still to be removed.
	Writers, Snapshots, PurgeBacklog int64

	// LockWaits counts the requests that waited, LockTimeouts those that waited too long,
	// and Deadlocks those that got ErrDeadlock.
	Deadlocks, LockWaits, LockTimeouts int64
	// LockWaiters are waiting now, and LockWaitTime adds up the waits that have ended.
	LockWaiters  int64
	LockWaitTime time.Duration

	// Checkpoints counts those that were completed.
	Checkpoints int64
	// WALBytes were appended to the log, and WALFlushes are the group writes that made them durable.
	WALBytes, WALFlushes int64
	// RecoveryBytes is the log since the last checkpoint began.
	RecoveryBytes int64
	// DataPages belong to trees now.
	DataPages int64
	// Direct reports whether the data file bypasses the kernel's cache.
	Direct bool
}

// Stats returns the database's counters. It looks at every frame of the pool, and does no I/O.
func (db *DB) Stats() Stats {
	s := Stats{
		Pool:    db.pool.Stats(),
		Commits: db.commits.Load(), Rollbacks: db.rollbacks.Load(),
		Deadlocks: db.deadlocks.Load(), LockWaits: db.lockWaits.Load(), LockTimeouts: db.lockTimeouts.Load(),
		LockWaiters: db.lockWaiters.Load(), LockWaitTime: time.Duration(db.lockWaitTime.Load()),
		Checkpoints: db.checkpoints.Load(), RecoveryBytes: db.logSinceCheckpoint(),
		WALBytes: int64(db.log.End() - db.openedAt), WALFlushes: db.log.Flushes(),
		Direct: db.data.IsDirect(),
	}
	for _, a := range db.space.Accounts() {
		s.DataPages += a.Pages()
	}
	r := &db.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	s.Writers, s.Snapshots, s.PurgeBacklog = int64(len(r.writers)), int64(len(r.snapshots)), int64(len(r.garbage))
	return s
}
