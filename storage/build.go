package storage

import (
	"bytes"
	"errors"

	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/space"
	"github.com/tacetdb/tacet/wal"
)

// build stands in for the headers that a tree's frozen rows lack. It need not be
// stored: after a restart, every snapshot sees them.
type build struct {
	tx   txID
	undo wal.LSN
}

// origin returns the transaction that wrote a version and its undo record.
func (t *Tree) origin(v version) (txID, wal.LSN) {
	if v.is(flagFrozen) {
		if b := t.build.Load(); b != nil {
			return b.tx, b.undo
		}
	}
	return v.writer(), v.undo()
}

// Builder fills an empty tree with rows in key order, far faster than inserts:
// one undo record covers them all. It belongs to the transaction's goroutine.
// Until Finish succeeds, the transaction must not use the tree otherwise, nor commit
// without a rollback to before Build.
type Builder struct {
	tx    *Tx
	tree  *Tree
	pages *btree.Builder
	paid  int // bytes of rows for which the log has been given room

	finished bool
}

// buildDebtShare relates built bytes to the log that undoes them: a short record for each page.
const buildDebtShare = 32

// Build starts to fill a tree that the transaction has locked Exclusive. It fails
// with ErrNotEmpty if the tree holds anything, even rows that await purge.
func (tx *Tx) Build(t *Tree) (*Builder, error) {
	if err := tx.usable(); err != nil {
		return nil, err
	}
	if use := tx.useOf(t); use == nil || !use.exclusive || t.destroyed.Load() {
		return nil, errors.New("a tree must be locked exclusively to be built")
	}
	if t.Pages() != space.HomePages {
		return nil, ErrNotEmpty
	}
	for _, tree := range []*btree.Tree{t.rows, t.overflow} {
		if cells, err := tree.Estimate(nil, nil); err != nil { // exact for one leaf
			return nil, err
		} else if cells > 0 {
			return nil, ErrNotEmpty
		}
	}
	if err := tx.makeRoom(); err != nil {
		return nil, err
	}
	lsn, err := tx.logUndo(record{kind: recordBuild, tree: t.ID()})
	if err != nil {
		return nil, err
	}
	t.build.Store(&build{tx.id, lsn})
	return &Builder{tx: tx, tree: t, pages: t.rows.Build()}, nil
}

// Add appends a row. It fails with ErrDuplicate if the key equals the last one.
func (b *Builder) Add(key, value []byte) (err error) {
	if err := b.usable(); err != nil {
		return err
	}
	if err := checkSizes(key, value); err != nil {
		return err
	}
	switch bytes.Compare(key, b.pages.Last()) {
	case 0:
		return ErrDuplicate
	case -1:
		return errors.New("a tree must be built in key order")
	}
	flags := [1]byte{flagFrozen}
	if isLarge(key, value) {
		flags[0] |= flagLarge
		b.tx.owe(len(value) / buildDebtShare)
		if value, err = b.tx.writeLarge(b.tree, value); err != nil {
			return err
		}
	}
	if b.paid -= page.CellSize(len(key), len(flags)+len(value)); b.paid < 0 {
		b.paid += page.Capacity
		b.tx.owe(page.Capacity / buildDebtShare)
		if err := b.tx.makeRoom(); err != nil {
			return err
		}
		b.tx.db.considerCheckpoint()
	}
	return b.pages.Add(key, flags[:], value)
}

// Finish makes the rows part of the tree. Later calls of the builder fail with ErrClosed.
func (b *Builder) Finish() error {
	if err := b.usable(); err != nil {
		return err
	}
	b.finished = true
	return b.pages.Finish()
}

func (b *Builder) usable() error {
	if b.finished {
		return ErrClosed
	}
	return b.tx.usable()
}
