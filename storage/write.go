package storage

import (
	"context"
	"errors"

	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/codec"
	"github.com/tacetdb/tacet/storage/internal/page"
)

// The limits of a row. A key is not empty, and keys compare as bytes.
const (
	MaxKeySize   = 1900
	MaxValueSize = 1 << 30
)

type operation uint8

const (
	opInsert operation = iota
	opUpdate
	opDelete
	opLock // writes the row unchanged
)

// change is what to do to a row. Flags and payload are for inserts and updates.
type change struct {
	op      operation
	noWait  LockMode
	flags   byte
	payload []byte
}

// Insert adds a row, or fails with ErrDuplicate. Like Update and Delete, it waits
// as Lock does for any other holder of the key, and locks the row until the transaction ends.
// After an error, even a full disk, no row has changed, unless the error is ErrStopped.
func (tx *Tx) Insert(ctx context.Context, t *Tree, key, value []byte) error {
	return tx.put(ctx, t, key, value, opInsert)
}

// Update replaces a row's value, or fails with ErrNotFound.
func (tx *Tx) Update(ctx context.Context, t *Tree, key, value []byte) error {
	return tx.put(ctx, t, key, value, opUpdate)
}

// Delete removes a row, or fails with ErrNotFound.
func (tx *Tx) Delete(ctx context.Context, t *Tree, key []byte) error {
	return tx.change(ctx, t, key, change{op: opDelete})
}

// Overtook reports whether the transaction has changed a row of t whose previous
// version its snapshot cannot see. Its snapshot then mixes two moments, and a
// table may disagree with its indexes in it.
func (tx *Tx) Overtook(t *Tree) bool {
	if tx.scratch == nil {
		return false
	}
	use := tx.useOf(t)
	return use != nil && use.overtook
}

func checkSizes(key, value []byte) error {
	switch {
	case len(key) == 0:
		return errEmptyKey
	case len(key) > MaxKeySize:
		return ErrKeyTooLong
	case len(value) > MaxValueSize:
		return ErrValueTooLong
	}
	return nil
}

func (tx *Tx) put(ctx context.Context, t *Tree, key, value []byte, op operation) error {
	if err := checkSizes(key, value); err != nil {
		return err
	}
	if !isLarge(key, value) {
		return tx.change(ctx, t, key, change{op: op, payload: value})
	}
	if _, err := tx.useTree(ctx, t, Writing); err != nil {
		return err
	}
	before := tx.Savepoint()
	reference, err := tx.writeLarge(t, value)
	if err == nil {
		err = tx.change(ctx, t, key, change{op: op, flags: flagLarge, payload: reference})
	}
	if err != nil {
		if undoErr := tx.RollbackTo(before); undoErr != nil {
			return errors.Join(err, undoErr)
		}
	}
	return err
}

func (tx *Tx) change(ctx context.Context, t *Tree, key []byte, c change) error {
	mode := Writing | c.noWait
	if c.op == opLock { // which changes nothing, and Lock has taken what its own mode needs
		mode = c.noWait
	}
	use, err := tx.useTree(ctx, t, mode)
	if err != nil {
		return err
	}
	if len(key) == 0 { // whose lock would be the whole tree's
		return ErrNotFound
	}
	return tx.waitOut(ctx, func() error {
		if err := tx.makeRoom(); err != nil {
			return err
		}
		return t.rows.Edit(key, &use.finger, func(e btree.Entry) (btree.Action, error) {
			return tx.edit(use, key, e, c)
		})
	})
}

// edit runs under the leaf's latch: lock, check, log the undo record, write.
func (tx *Tx) edit(use *treeUse, key []byte, e btree.Entry, c change) (nothing btree.Action, err error) {
	old := version(e.Value)
	if !tx.wrote(old) {
		if err := tx.request(use.tree.ID(), key, tx.holderOf(old), Exclusive|c.noWait, true); err != nil {
			return nothing, err
		}
	}
	switch {
	case c.op == opInsert && old.isLive():
		return nothing, ErrDuplicate
	case c.op != opInsert && !old.isLive():
		return nothing, ErrNotFound
	case c.op == opLock && tx.wrote(old):
		return nothing, nil
	case c.op == opLock:
		c.flags, c.payload = old[0]&flagLarge|flagLockOnly, old.payload()
	case c.op == opDelete:
		c.flags, c.payload = old[0]&flagLarge|flagDeleted, old.payload()
	}
	fresh := appendVersion(tx.version[:0], c.flags, tx.identify(), c.payload)
	if tx.version = fresh; !e.Fits(len(fresh)) {
		return btree.Put(fresh), nil // splits, and asks again
	}

	undo := record{kind: recordRow, tree: use.tree.ID(), key: key, deletes: c.op == opDelete}
	if old != nil {
		tx.delta = codec.AppendDelta(tx.delta[:0], c.payload, old.payload())
		undo.old, undo.delta = old.header(), tx.delta
		if old.isLive() && old.is(flagLarge) && c.op != opLock {
			var length int
			undo.obsolete, length = parseReference(old.payload())
			tx.oweRemoval(length)
		}
		if writer, _ := use.tree.origin(old); tx.snapshot != nil && writer != tx.id && !tx.snapshot.sees(writer) {
			use.overtook = true
		}
	}
	if tx.oweLeaf(use, e.Leaf); c.op == opInsert || c.op == opDelete {
		tx.oweRemoval(page.CellSize(len(key), len(fresh)))
	}
	lsn, err := tx.logUndo(undo)
	fresh.setUndo(lsn)
	return btree.Put(fresh), err
}
