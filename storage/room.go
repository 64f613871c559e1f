package storage

import (
	"fmt"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
)

// A record that is in the log must reach the disk, and a rollback cannot be refused.
// So a full disk has to be met earlier: a change is made only while the log's files
// have room for a margin, and for the debts of the changes before it. A debt is a
// generous estimate of the log that it takes to undo a change, or to purge after it.
type debts struct {
	rollback atomic.Int64 // of the running transactions
	purge    atomic.Int64 // of the large ones among the garbage; the margin covers the rest
}

const (
	// debtStep is what a transaction declares ahead. It covers a split in progress,
	// and spares most changes the shared counter.
	debtStep = 32 << 10
	// recordDebt covers the framing of the record that takes back a change.
	recordDebt = 32
)

// logMargin is less than a segment, unless those are tiny, so that a log of two
// segments can go on by recycling alone.
func (db *DB) logMargin() int64 { return max(db.segmentBytes/2, 512<<10) }

// logNeeded is the room in the log without which no change is made.
func (db *DB) logNeeded() int64 {
	return db.logMargin() + db.debts.rollback.Load() + db.debts.purge.Load()
}

// logSpare is the room that a checkpoint leaves in the log.
func (db *DB) logSpare() int64 { return max(db.options.CheckpointBytes, db.logNeeded()) }

// logHasSurplus reports that the log has far more room than a checkpoint would leave it.
func (db *DB) logHasSurplus() bool {
	return db.log.Reserved() > db.logSpare()+max(db.options.CheckpointBytes/2, 2*db.segmentBytes)
}

// settle takes bytes off a debt. What was reserved for a large one must go back unasked:
// while it keeps the data file from growing, the log may never reach its next checkpoint.
func (db *DB) settle(debt *atomic.Int64, bytes int64) {
	if bytes <= 0 {
		return
	}
	if debt.Add(-bytes); db.logHasSurplus() {
		db.checkpointDue.send()
	}
}

// reserveLog fails without harm if the disk is full. Any other failure stops the database.
func (db *DB) reserveLog(bytes int64) error {
	switch err := db.log.Reserve(bytes); {
	case err == nil:
		return nil
	case device.IsFull(err):
		return fmt.Errorf("the log cannot grow: %w", err)
	default:
		return db.fail(err)
	}
}

// roomToPurge lets purge use half of the margin, since it frees log in the end.
func (db *DB) roomToPurge() error {
	return db.reserveLog(db.logMargin()/2 + db.debts.rollback.Load())
}

// checkpointFreesLog reports whether a checkpoint now would recycle a segment.
func (db *DB) checkpointFreesLog() bool {
	oldest, _ := db.registry.oldestUnfinished()
	return db.log.CanRecycle(min(oldest.lsn, db.registry.horizon().lsn))
}

// canAffordCheckpoint is asked before one that could be left out. It makes every page need a new
// image, so on a full disk it would eat into the room of a rollback, unless it also gives some back.
func (db *DB) canAffordCheckpoint() bool {
	return db.checkpointFreesLog() || db.reserveLog(db.logNeeded()) == nil
}

// makeRoom comes before each change, with no latch held. On a full disk it recycles what it can.
func (tx *Tx) makeRoom() error {
	db := tx.db
	tx.owe(0)
	err := db.reserveLog(db.logNeeded())
	if err == nil || db.failed() != nil {
		return err
	}
	_ = db.purge() // a failure stays in the queue
	if err := db.checkpointIf(db.checkpointFreesLog); err != nil {
		return err
	}
	return db.reserveLog(db.logNeeded())
}

// owe adds to the transaction's debt.
func (tx *Tx) owe(bytes int) {
	if tx.debt += int64(bytes); tx.debt+debtStep > tx.declared {
		more := tx.debt + 2*debtStep - tx.declared
		tx.declared += more
		tx.db.debts.rollback.Add(more)
	}
}

// oweOnly lowers the debt to that of a savepoint, once the later changes are undone.
// Otherwise a statement that met a full disk would keep all writers out until its transaction ends.
func (tx *Tx) oweOnly(debt int64) {
	if leaves := (tx.debt - debt) / device.PageSize; leaves > 0 { // at most so many, in whichever tree, are no longer owed
		for i := range tx.uses {
			use := &tx.uses[i]
			use.leaves, use.lastLeaf = max(0, use.leaves-leaves), 0
		}
	}
	tx.debt = min(tx.debt, debt)
	declared := min(tx.declared, tx.debt+2*debtStep)
	tx.db.settle(&tx.db.debts.rollback, tx.declared-declared)
	tx.declared = declared
}

// oweLeaf adds the image that a leaf needs when it first changes after a checkpoint.
func (tx *Tx) oweLeaf(use *treeUse, leaf device.PageID) {
	if leaf != use.lastLeaf && use.leaves < use.tree.Pages() {
		use.leaves++
		tx.owe(device.PageSize)
	}
	use.lastLeaf = leaf
}

// oweRemoval adds the merges that follow when cells of so many bytes go. Each logs
// a page, and frees one that was at least half full.
func (tx *Tx) oweRemoval(bytes int) { tx.owe(2 * bytes) }

// leaveDebtToPurge keeps a large debt past the commit, and returns it.
func (tx *Tx) leaveDebtToPurge() int64 {
	if !tx.hasGarbage || tx.debt < tx.db.logMargin()/4 {
		return 0
	}
	tx.db.debts.purge.Add(tx.debt)
	return tx.debt
}
