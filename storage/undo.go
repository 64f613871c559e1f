package storage

import (
	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/wal"
)

// undoer takes back changes, for a rollback and for recovery alike.
type undoer struct {
	records recordReader
	finger  btree.Finger
}

// undo takes back the change of one undo record, if it is still in effect, and
// returns the record before it in its chain.
func (u *undoer) undo(db *DB, lsn wal.LSN) (prev wal.LSN, err error) {
	r, err := u.records.read(db.log, lsn)
	if err != nil {
		return 0, err
	}
	t := db.lookup(r.tree)
	if t == nil { // its creation never happened, or is undone
		return r.prev, nil
	}
	if err = u.attempt(db, t, r, lsn); db.isMerelyFull(err) { // the old row needs a split
		defer t.account.OpenSlack()()
		err = u.attempt(db, t, r, lsn)
	}
	return r.prev, err
}

func (u *undoer) attempt(db *DB, t *Tree, r record, lsn wal.LSN) (err error) {
	switch r.kind {
	case recordRow:
		err = t.rows.Edit(r.key, &u.finger, func(e btree.Entry) (btree.Action, error) {
			return u.restore(db, r, lsn, e.Value)
		})
	case recordLarge:
		err = t.removeLarge(largeID(lsn), db.failed)
	case recordBuild:
		err = btree.Clear(t.rows, t.overflow)
	case recordCreateTree:
		err = db.destroy(t)
	case recordDropTree:
		t.dropper.Store(0)
	}
	return err
}

func (u *undoer) restore(db *DB, r record, lsn wal.LSN, v version) (btree.Action, error) {
	if v == nil || v.undo() != lsn {
		return btree.Action{}, nil
	}
	old, err := u.records.before(r, v)
	// Purge may have passed over a deleted row while this change hid it, and will
	// not come back. Behind the horizon nobody needs that row.
	if old == nil || old.is(flagDeleted) && old.writer() != r.tx && old.writer() < db.registry.horizon().id {
		return btree.Remove(), err
	}
	return btree.Put(old), err
}
