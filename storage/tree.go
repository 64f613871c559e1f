package storage

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// TreeID names a tree for good: that of a committed tree is never reused. It is never 0.
type TreeID uint32

// CatalogTree exists in every database, to hold the ids of the others.
const CatalogTree TreeID = 1

// Tree is an ordered set of rows: a table or an index. It is safe for concurrent use.
type Tree struct {
	db             *DB
	account        *space.Account
	rows, overflow *btree.Tree
	creator        txID                  // 0 if from before Open
	dropper        atomic.Uint64         // txID, or 0
	build          atomic.Pointer[build] // the last since Open
	destroyed      atomic.Bool           // its pages may be another's
	missesSeen     atomic.Int64          // the pool's, at the last Preload
}

// Tree returns the tree with that id, or ErrNoTree.
func (db *DB) Tree(id TreeID) (*Tree, error) {
	if t := db.lookup(id); t != nil {
		return t, nil
	}
	return nil, fmt.Errorf("tree %d: %w", id, ErrNoTree)
}

func (db *DB) lookup(id TreeID) *Tree {
	found, _ := db.trees.Load(id)
	t, _ := found.(*Tree)
	return t
}

func (db *DB) addTree(account *space.Account, creator txID) *Tree {
	t := &Tree{db: db, account: account, creator: creator}
	t.rows, t.overflow = db.forest.Tree(account, 0), db.forest.Tree(account, 1)
	db.trees.Store(t.ID(), t)
	return t
}

// destroy frees the space of a tree that nobody can use any more.
func (db *DB) destroy(t *Tree) error {
	t.destroyed.Store(true)
	db.trees.Delete(t.ID())
	if err := t.account.Drop(); err != nil {
		return db.fail(fmt.Errorf("free tree %d: %w", t.ID(), err)) // recovery frees the rest
	}
	return nil
}

// ID returns the tree's id.
func (t *Tree) ID() TreeID { return TreeID(t.account.Owner) }

// Pages returns the number of pages that the tree takes.
func (t *Tree) Pages() int64 { return t.account.Pages() }

// Estimate returns about how many rows lie in [lo, hi), from a few pages. A nil
// bound is no bound.
func (t *Tree) Estimate(lo, hi []byte) (rows int64, err error) {
	return survey(t, func() (int64, error) { return t.rows.Estimate(lo, hi) })
}

// Partition returns up to n-1 ascending keys that cut [lo, hi) about evenly.
func (t *Tree) Partition(lo, hi []byte, n int) ([][]byte, error) {
	return survey(t, func() ([][]byte, error) { return t.rows.Partition(lo, hi, n) })
}

// Preload reads in one batch the pages that reading or locking these keys would read in turn,
// up to about 32 of them. It is only a hint: it does nothing unless the pool has read some page
// since the last call, and whoever needs a page that it could not read hears why.
func (t *Tree) Preload(keys [][]byte) (pages buffer.Tally) {
	if misses := t.db.pool.Misses(); t.missesSeen.Load() != misses && t.missesSeen.Swap(misses) != misses {
		pages, _ = survey(t, func() (buffer.Tally, error) { return t.rows.Preload(keys), nil })
	}
	return pages
}

// survey reads a tree without a view, so the tree may be destroyed meanwhile.
// Its tag keeps that from doing more harm than a wrong answer, which is dropped.
func survey[T any](t *Tree, read func() (T, error)) (nothing T, err error) {
	if !t.db.enter() {
		return nothing, ErrClosed
	}
	defer t.db.leave()
	answer, err := read()
	if t.destroyed.Load() {
		return nothing, ErrNoTree
	}
	return answer, err
}

// CreateTree makes an empty tree, locked Exclusive, which a rollback removes again.
func (tx *Tx) CreateTree() (*Tree, error) {
	if err := tx.usable(); err != nil {
		return nil, err
	}
	if err := tx.makeRoom(); err != nil {
		return nil, err
	}
	id := TreeID(tx.db.nextTree.Add(1) - 1)
	if space.Owner(id) > space.MaxOwner {
		return nil, errors.New("the database has used up its table and index ids")
	}
	if _, err := tx.logUndo(record{kind: recordCreateTree, tree: id}); err != nil {
		return nil, err
	}
	account, err := tx.db.forest.Plant(space.Owner(id))
	if err != nil {
		return nil, err
	}
	t := tx.db.addTree(account, tx.id)
	return t, tx.LockTree(context.Background(), t, Exclusive|NoWait)
}

// DropTree removes a tree, after waiting for its writers. The space is freed once
// the transaction has committed and no snapshot is older.
func (tx *Tx) DropTree(ctx context.Context, t *Tree) error {
	if t.ID() == CatalogTree {
		return errors.New("the catalog cannot be dropped")
	}
	if err := tx.LockTree(ctx, t, Exclusive); err != nil {
		return err
	}
	if t.dropper.Load() != 0 {
		return ErrNoTree
	}
	tx.owe(int(t.Pages())) // purge logs a short record for each extent
	if err := tx.makeRoom(); err != nil {
		return err
	}
	if _, err := tx.logUndo(record{kind: recordDropTree, tree: t.ID()}); err != nil {
		return err
	}
	t.dropper.Store(uint64(tx.id))
	return nil
}
