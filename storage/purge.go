package storage

import (
	"fmt"
	"sync"

	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/wal"
)

// purgeBacklog is the number of transactions that purge may fall behind. Beyond
// it, one that adds garbage first purges some, so that purge always keeps up.
const purgeBacklog = 256

// purger removes what committed transactions left for older snapshots: deleted
// rows, replaced large values and dropped trees.
type purger struct {
	due signal

	running sync.Mutex
	records recordReader
	finger  btree.Finger
}

// considerPurge is called when the horizon may have moved.
func (db *DB) considerPurge(addedGarbage bool) {
	if _, ripe := db.registry.ripeGarbage(0); !ripe {
		return
	}
	db.purger.due.send()
	if _, behind := db.registry.ripeGarbage(purgeBacklog); behind && addedGarbage {
		_, _ = db.purgeOne() // a failure stays in the queue, for Close to report
	}
}

// purge removes all garbage that nobody can see any more.
func (db *DB) purge() error {
	for {
		if more, err := db.purgeOne(); !more || err != nil {
			return err
		}
	}
}

// purgeOne purges the oldest transaction's garbage, if that is ripe.
func (db *DB) purgeOne() (done bool, err error) {
	db.purger.running.Lock()
	defer db.purger.running.Unlock()
	g, ripe := db.registry.ripeGarbage(0)
	if !ripe || db.failed() != nil {
		return false, nil
	}
	for lsn := g.lastUndo; lsn != 0; db.considerCheckpoint() {
		if lsn, err = db.purger.purgeRecord(db, lsn); err != nil {
			return false, fmt.Errorf("purge after transaction %d: %w", g.id, err)
		}
	}
	db.registry.dropFirstGarbage()
	return true, nil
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
		err = t.removeLarge(r.obsolete)
	}
	return r.prev, err
}
