package storage

import (
	"time"

	"github.com/tacetdb/tacet/buffer"
)

// Stats describes a database. The counters run from Open.
type Stats struct {
	Pool               buffer.Stats
	Commits, Rollbacks int64 // of transactions that wrote
	// Writers and Snapshots are open now. PurgeBacklog is the committed
	// transactions whose garbage is still to be removed.
	Writers, Snapshots, PurgeBacklog int64

	Deadlocks, LockWaits, LockTimeouts int64
	LockWaiters                        int64 // now
	LockWaitTime                       time.Duration

	Checkpoints          int64
	LogBytes, LogFlushes int64
	// RecoveryBytes is the log since the last checkpoint began.
	RecoveryBytes int64
	UsedPages     int64
	// Direct reports whether the data file bypasses the kernel's cache.
	Direct bool
}

// Stats returns the database's counters.
func (db *DB) Stats() Stats {
	s := Stats{
		Pool:    db.pool.Stats(),
		Commits: db.commits.Load(), Rollbacks: db.rollbacks.Load(),
		Deadlocks: db.deadlocks.Load(), LockWaits: db.lockWaits.Load(), LockTimeouts: db.lockTimeouts.Load(),
		LockWaiters: db.lockWaiters.Load(), LockWaitTime: time.Duration(db.lockWaitTime.Load()),
		Checkpoints: db.checkpoints.Load(), RecoveryBytes: db.logSinceCheckpoint(),
		LogBytes: int64(db.log.End() - db.openedAt), LogFlushes: db.log.Flushes(),
		Direct: db.data.IsDirect(),
	}
	for _, a := range db.space.Accounts() {
		s.UsedPages += a.Pages()
	}
	r := &db.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	s.Writers, s.Snapshots, s.PurgeBacklog = int64(len(r.writers)), int64(len(r.snapshots)), int64(len(r.garbage))
	return s
}
