package storage

import (
	"fmt"

	"github.com/tacetdb/tacet/device"
)

// Checkpoint writes all earlier changes to the data volume, so that recovery
// starts from here and the log before can be reused. Work goes on meanwhile.
// Any failure but a full disk stops the database.
func (db *DB) Checkpoint() error {
	if !db.enter() {
		return ErrClosed
	}
	defer db.leave()
	return db.checkpoint()
}

func (db *DB) logSinceCheckpoint() int64 {
	point := db.pager.Point() // before the end, which it must not exceed
	return int64(db.log.End() - point)
}

func (db *DB) isCheckpointDue() bool { return db.logSinceCheckpoint() >= db.options.CheckpointBytes }

func (db *DB) considerCheckpoint() {
	if db.isCheckpointDue() {
		db.checkpointDue.send()
	}
}

func (db *DB) checkpointIfDue() error {
	return db.checkpointIf(func() bool { return (db.isCheckpointDue() || db.logHasSurplus()) && db.canAffordCheckpoint() })
}

func (db *DB) checkpoint() error { return db.checkpointIf(func() bool { return true }) }

// checkpointIf asks wanted once any checkpoint under way has ended.
func (db *DB) checkpointIf(wanted func() bool) error {
	db.checkpointing.Lock()
	defer db.checkpointing.Unlock()
	if db.failed() != nil || !wanted() {
		return db.failed()
	}
	if err := db.reserveLog(device.BlockSize); err != nil {
		return err
	}
	// Pages that found no room are still dirty. But after a failed sync the kernel may
	// have dropped those that it could not write, so trying again would prove nothing.
	if err := db.writeCheckpoint(); db.isMerelyFull(err) {
		return fmt.Errorf("checkpoint: %w", err)
	} else if err != nil {
		return db.fail(fmt.Errorf("checkpoint: %w", err))
	}
	db.checkpoints.Add(1)
	return nil
}

func (db *DB) writeCheckpoint() (err error) {
	c := db.control
	c.redo = db.pager.AdvancePoint()
	c.oldest, c.nextTx = db.registry.oldestUnfinished()
	c.oldest.lsn = min(c.oldest.lsn, c.redo)
	c.nextTree = TreeID(db.nextTree.Load())

	// Flushing this record makes durable all that the older transactions did.
	if _, c.durable, err = db.log.Append([]byte{recordCheckpoint}); err != nil {
		return db.fail(err)
	}
	if err := db.log.Flush(c.durable); err != nil {
		return db.fail(err)
	}
	if err := db.pool.Flush(); err != nil {
		return err
	}
	err = db.tier.Checkpoint(func(token uint64) error {
		c.token = token
		if err := c.write(db.controlFile); err != nil {
			return db.fail(err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	db.recycling.Lock()
	defer db.recycling.Unlock()
	db.control = c
	return db.log.Recycle(min(c.oldest.lsn, db.registry.horizon().lsn), db.logSpare)
}
