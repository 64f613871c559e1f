package storage

import (
	"fmt"
	"math"
	"sync"

	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/wal"
)

const (
	// purgeBacklog is the number of transactions that purge may fall behind. Beyond
	// it, one that adds garbage also purges its share, so that purge always keeps up.
	purgeBacklog = 256
	// purgeStep is the number of undo records purged under one hold of the lock.
	purgeStep = 32
)

// purger removes what committed transactions left for older snapshots: deleted
// rows, replaced large values and dropped trees.
type purger struct {
	due signal

	running sync.Mutex
	records recordReader
	finger  btree.Finger
}

// considerPurge is called when the horizon may have moved. It reports whether
// purge is behind.
func (db *DB) considerPurge() (behind bool) {
	if _, ripe := db.registry.ripeGarbage(0); ripe {
		db.purger.due.send()
		_, behind = db.registry.ripeGarbage(purgeBacklog)
	}
	return behind
}

// purge removes all garbage that nobody can see any more.
func (db *DB) purge() error { return db.purgeUpTo(math.MaxInt) }

// purgeUpTo stops after about so many records.
func (db *DB) purgeUpTo(records int) error {
	for records > 0 {
		done, err := db.purgeStep()
		if done == 0 || err != nil {
			return err
		}
		records -= done
		db.considerCheckpoint()
	}
	return nil
}

// purgeStep purges some records of the oldest garbage, if that is ripe.
func (db *DB) purgeStep() (done int, err error) {
	db.purger.running.Lock()
	defer db.purger.running.Unlock()
	g, ripe := db.registry.ripeGarbage(0)
	if !ripe || db.failed() != nil {
		return 0, nil
	}
	for ; g.lastUndo != 0 && done < purgeStep; done++ {
		if g.lastUndo, err = db.purger.purgeRecord(db, g.lastUndo); err != nil {
			return 0, fmt.Errorf("purge after transaction %d: %w", g.id, err)
		}
	}
	if db.registry.advanceGarbage(g.lastUndo); g.lastUndo == 0 {
		db.settle(&db.debts.purge, g.debt)
	}
	return done, nil
}

// purgeRecord removes the garbage of one undo record, and returns the one before.
func (p *purger) purgeRecord(db *DB, lsn wal.LSN) (prev wal.LSN, err error) {
	r, err := p.records.read(db.log, lsn)
	if err != nil {
		return 0, err
	}
	t := db.lookup(r.tree)
	if t == nil {
		return r.prev, nil
	}
	if r.kind == recordDropTree || r.deletes {
		if err := db.roomToPurge(); err != nil {
			return 0, err
		}
	}
	if r.kind == recordDropTree {
		return r.prev, db.destroy(t)
	}
	if r.deletes {
		err = t.rows.Edit(r.key, &p.finger, func(e btree.Entry) (btree.Action, error) {
			if e.Value == nil || version(e.Value).undo() != lsn {
				return btree.Action{}, nil
			}
			return btree.Remove(), nil
		})
	}
	if r.obsolete != 0 && err == nil {
		err = t.removeLarge(r.obsolete, db.roomToPurge)
	}
	return r.prev, err
}
