package storage

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/codec"
	"github.com/tacetdb/tacet/storage/internal/redo"
	"github.com/tacetdb/tacet/storage/internal/space"
	"github.com/tacetdb/tacet/wal"
)

// losers maps each transaction that has not ended to its last undo record.
type losers map[txID]wal.LSN

// recover repeats history, then rolls back the transactions that had not ended.
// Opening a database that was closed is the same, with nothing to do.
func (db *DB) recover(progress *progress) (err error) {
	db.registry.next = db.control.nextTx
	db.nextTree.Store(uint32(db.control.nextTree))
	open, first := losers{}, db.control.oldest.lsn
	err = db.log.Replay(first, func(start, end wal.LSN, record []byte) error {
		progress.report("redo", uint64(start-first), uint64(db.openedAt-first))
		if err := db.replay(open, start, end, record); err != nil {
			return fmt.Errorf("recover the record at LSN %d: %w", start, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if db.space, err = space.Load(db.pager, db.data); err != nil {
		return err
	}
	db.forest = btree.NewForest(db.pager, db.space)
	for _, account := range db.space.Accounts() {
		db.addTree(account, 0)
	}
	if err := db.rollBack(open, progress); err != nil {
		return err
	}
	if db.log.End() == db.control.durable {
		return nil
	}
	if err := db.checkpoint(); !db.isMerelyFull(err) {
		return err
	}
	return nil
}

// replay is ARIES's analysis and redo, in one pass.
func (db *DB) replay(open losers, start, end wal.LSN, b []byte) error {
	if len(b) == 0 {
		return codec.ErrMalformed
	}
	switch {
	case b[0] == recordCheckpoint, b[0] == redo.RecordKind && start < db.control.redo:
		return nil
	case b[0] == redo.RecordKind:
		return db.pager.Replay(b, end, nil)
	}
	r, err := parseRecord(b)
	if err != nil || r.tx < db.control.oldest.id {
		return err
	}
	db.registry.next = max(db.registry.next, r.tx+1)
	db.nextTree.Store(max(db.nextTree.Load(), uint32(r.tree)+1))
	if r.kind != recordEnd {
		open[r.tx] = start
		return nil
	}
	delete(open, r.tx)
	if r.prev != 0 {
		db.registry.garbage = append(db.registry.garbage, garbage{mark: mark{r.tx, db.control.oldest.lsn}, lastUndo: r.prev})
	}
	return nil
}

// rollBack undoes the losers' changes. Their order does not matter, since each
// held the locks of its rows.
func (db *DB) rollBack(open losers, progress *progress) (err error) {
	var u undoer
	span := uint64(db.openedAt - db.control.oldest.lsn) // each chain runs back through this much, at most
	for i, id := range slices.Sorted(maps.Keys(open)) {
		for lsn := open[id]; lsn != 0; {
			progress.report("undo", (uint64(i)*span+uint64(db.openedAt-lsn))/uint64(len(open)), span)
			if lsn, err = u.undo(db, lsn); err != nil {
				return fmt.Errorf("roll back transaction %d: %w", id, err)
			}
		}
		if _, _, err := db.log.Append(record{kind: recordEnd, tx: id}.appendTo(nil)); err != nil {
			return err
		}
	}
	return nil
}
