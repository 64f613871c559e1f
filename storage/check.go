package storage

import (
	"errors"
	"fmt"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// Check verifies every tree, the large values, the accounting of space, and that
// no page is left pinned. Nothing else may use the database meanwhile.
func (db *DB) Check() error {
	if !db.enter() {
		return ErrClosed
	}
	defer db.leave()
	if err := errors.Join(db.failed(), db.purge()); err != nil {
		return err
	}
	db.checkpointing.Lock()
	defer db.checkpointing.Unlock()
	db.purger.running.Lock()
	defer db.purger.running.Unlock()
	if pinned := db.pager.Pool.Stats().Pinned; pinned > 0 {
		return fmt.Errorf("%d pages are pinned in an idle database", pinned)
	}
	audit, err := db.space.Audit()
	if err != nil {
		return err
	}
	oldest, next := db.registry.oldestUnfinished()
	for _, account := range db.space.Accounts() {
		if err := db.lookup(TreeID(account.Owner)).check(audit, next, oldest.id == next); err != nil {
			return err
		}
	}
	return audit.Finish()
}

// check verifies a tree. If it is purged, it may hold no garbage.
func (t *Tree) check(audit *space.Audit, next txID, purged bool) error {
	damaged := func(format string, args ...any) error {
		return fmt.Errorf("%w: tree %d: %s", device.ErrCorrupt, t.ID(), fmt.Sprintf(format, args...))
	}
	stored := map[largeID]int{} // bytes of each large value that no row has claimed yet
	err := t.overflow.Check(audit, func(key, chunk []byte) error {
		if len(key) != chunkKeySize {
			return damaged("overflow key %x is malformed", key)
		}
		id, _ := parseReference(key)
		stored[id] += len(chunk)
		return nil
	})
	if err != nil {
		return err
	}
	err = t.rows.Check(audit, func(key, value []byte) error {
		switch v := version(value); {
		case len(v) == 0 || !v.is(flagFrozen) && len(v) < versionHeader || v.is(flagLarge) && len(v.payload()) != chunkKeySize:
			return damaged("row %x is malformed", key)
		case v.writer() >= next:
			return damaged("row %x is from a transaction that has not begun", key)
		case v.is(flagDeleted) && purged:
			return damaged("deleted row %x was never purged", key)
		case v.is(flagLarge) && v.isLive():
			id, length := parseReference(v.payload())
			if stored[id] != length {
				return damaged("row %x has %d of its %d bytes", key, stored[id], length)
			}
			delete(stored, id)
		}
		return nil
	})
	if err == nil && purged && len(stored) > 0 {
		return damaged("%d large values belong to no row", len(stored))
	}
	return err
}
