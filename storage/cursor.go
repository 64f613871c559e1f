package storage

import (
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/storage/internal/btree"
)

// Cursor reads one tree through a view. It belongs to one goroutine, and nobody waits for it between
// calls: what it reads ahead ends by itself. The slices it returns are valid until its next call.
type Cursor struct {
	view *View
	tree *Tree

	finger  btree.Finger
	cells   btree.Iterator
	records recordReader
	large   largeReader
	copied  []byte
	lookup  *lookup // made at the first use

	key, value []byte
	err        error
}

// Cursor returns a cursor on a tree, which may be used until the view is closed. Closing it is
// optional, and saves memory. Its reads fail with ErrTreeTooNew unless the view Sees the tree,
// and with ErrNoTree if the view sees that it was dropped.
func (v *View) Cursor(t *Tree) *Cursor {
	c := v.db.cursors.Get().(*Cursor)
	c.view, c.tree, c.finger, c.err = v, t, btree.Finger{}, nil
	return c
}

// Close gives the cursor's memory to a later one. It must not be used again.
func (c *Cursor) Close() {
	db := c.view.db
	c.cells.Stop()
	c.large.chunks.Stop()
	c.view, c.tree, c.value, c.large.value = nil, nil, nil, nil
	db.cursors.Put(c)
}

// Get returns a row's value. It ends any scan, and is quickest near the last key.
func (c *Cursor) Get(key []byte) (value []byte, found bool, err error) {
	c.cells.Stop()
	if err := c.view.canRead(c.tree); err != nil {
		return nil, false, err
	}
	// Older versions may take I/O, so they are rebuilt outside the latch.
	err = c.tree.rows.Get(key, &c.finger, func(stored []byte) error {
		c.copied = append(c.copied[:0], stored...)
		return nil
	})
	if err != nil || len(c.copied) == 0 {
		return nil, false, err
	}
	return c.valueOf(c.copied)
}

func (c *Cursor) valueOf(stored version) (value []byte, found bool, err error) {
	row, err := c.view.resolve(c.tree, stored, &c.records)
	if !row.isLive() {
		return nil, false, err
	}
	value, err = c.large.valueOf(c.tree, row, &c.finger)
	return value, err == nil, err
}

// Scan starts an ascending scan of [lo, hi), before its first row. A nil bound is no bound.
func (c *Cursor) Scan(lo, hi []byte) { c.start(lo, hi, false) }

// ScanReverse starts a descending scan of [lo, hi).
func (c *Cursor) ScanReverse(lo, hi []byte) { c.start(lo, hi, true) }

func (c *Cursor) start(lo, hi []byte, reverse bool) {
	c.cells.Reset(c.tree.rows, lo, hi, reverse, &c.finger)
	c.err = c.view.canRead(c.tree)
}

// Next moves to the scan's next row. After false, look at Err.
func (c *Cursor) Next() bool {
	for c.err == nil {
		key, stored, ok := c.cells.Next()
		if !ok {
			c.err = c.cells.Err()
			return false
		}
		c.key = key
		if c.value, ok = c.plainValue(stored); ok {
			return true
		}
		if c.value, ok, c.err = c.valueOf(stored); ok {
			return true
		}
	}
	return false
}

// plainValue serves the common case: a version that is small, live and old.
func (c *Cursor) plainValue(stored []byte) (value []byte, ok bool) {
	v := version(stored)
	writer, _ := c.tree.origin(v)
	return v.payload(), v[0]&^flagFrozen == 0 && writer < c.view.snapshot.low.id
}

// Key returns the current row's key.
func (c *Cursor) Key() []byte { return c.key }

// Value returns the current row's value.
func (c *Cursor) Value() []byte { return c.value }

// Err returns the error that ended the scan, if any.
func (c *Cursor) Err() error { return c.err }

// Pages counts the pages that the cursor has used, by where they were found.
func (c *Cursor) Pages() buffer.Tally { return c.finger.Pages }
