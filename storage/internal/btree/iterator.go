package btree

import (
	"bytes"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
)

// coldAfter is the number of leaves after which a scan of a large tree is taken
// for one that will not be repeated before its pages are evicted.
const coldAfter = 8

// fewCells are quicker to copy one by one than with their page.
const fewCells = 12

// Iterator scans a range of keys. It works on copies of the leaves, so it holds
// nothing between calls. It yields every key that is in the tree throughout the
// scan, once, with a value that the key had at some time during the scan.
type Iterator struct {
	tree    *Tree
	finger  *Finger
	lo, hi  []byte // what is left after the current leaf; empty is unbounded
	reverse bool
	last    bool // the current leaf ends the range
	leaves  int
	err     error

	leaf        page.Page
	first, stop int // the slots of leaf that are left

	copies []byte
	ahead  []byte // the copies after leaf
	ids    []device.PageID
}

// Reset starts a scan of [lo, hi), reusing the iterator's memory.
func (it *Iterator) Reset(t *Tree, lo, hi []byte, reverse bool, finger *Finger) {
	*it = Iterator{
		tree: t, finger: finger, reverse: reverse, copies: it.copies, ids: it.ids,
		lo: append(it.lo[:0], lo...), hi: append(it.hi[:0], hi...),
		last: hi != nil && bytes.Compare(lo, hi) >= 0,
	}
}

// Stop ends the scan.
func (it *Iterator) Stop() { it.tree, it.first, it.stop, it.err = nil, 0, 0, nil }

// Next returns the next cell, which is valid until the next call.
func (it *Iterator) Next() (key, value []byte, ok bool) {
	for it.first >= it.stop {
		if it.tree == nil || it.last || it.err != nil {
			return nil, nil, false
		}
		it.err = it.tree.retry(it.nextLeaf)
	}
	if it.reverse {
		it.stop--
		key, value = it.leaf.Cell(it.stop)
	} else {
		key, value = it.leaf.Cell(it.first)
		it.first++
	}
	return key, value, true
}

// Err returns the error that ended the scan, if any.
func (it *Iterator) Err() error { return it.err }

func (it *Iterator) nextLeaf() error {
	to := target{key: it.lo}
	if it.reverse {
		to = target{key: it.hi, before: true}
	}
	if it.leaves == 0 {
		if err := it.readFirst(to); err != nil {
			return err
		}
	} else if len(it.ahead) == 0 || !it.tree.isTarget(it.ahead[:device.PageSize], to) {
		if err := it.readAhead(to); err != nil {
			return err
		}
		if !it.tree.isTarget(it.ahead[:device.PageSize], to) {
			return errMoved
		}
	}
	it.leaf, it.ahead = it.ahead[:device.PageSize], it.ahead[device.PageSize:]
	it.leaves++
	it.first, it.stop = slotRange(it.leaf, it.lo, it.hi)
	if low, high := it.leaf.Low(), it.leaf.High(); it.reverse {
		it.last, it.hi = bytes.Compare(low, it.lo) <= 0, append(it.hi[:0], low...)
	} else {
		it.last, it.lo = endsRange(high, it.hi), append(it.lo[:0], high...)
	}
	return nil
}

// endsRange reports whether a node with that high fence is the last before hi.
func endsRange(high, hi []byte) bool {
	return len(high) == 0 || len(hi) > 0 && bytes.Compare(high, hi) >= 0
}

// slotRange returns the slots of a node that hold, or lead to, keys in [lo, hi).
func slotRange(p page.Page, lo, hi []byte) (first, stop int) {
	if p.Level() > 0 {
		return childSlot(p, target{key: lo}), childSlot(p, target{key: hi, before: true}) + 1
	}
	first, _ = p.Search(lo)
	if stop = p.Count(); len(hi) > 0 {
		stop, _ = p.Search(hi)
	}
	return first, stop
}

// readFirst copies the target leaf. Most ranges are short and start near the last,
// so it tries the finger, and copies only the cells in range if those are few.
func (it *Iterator) readFirst(to target) error {
	t := it.tree
	it.copies = slices.Grow(it.copies[:0], device.PageSize)[:device.PageSize]
	it.ahead = it.copies
	return t.atLeaf(to, it.finger, func(id device.PageID) error {
		return t.read(id, &it.finger.Pages, func(p page.Page) error {
			if !t.isTarget(p, to) {
				return errMoved
			}
			if first, stop := slotRange(p, it.lo, it.hi); stop-first <= fewCells {
				page.Page(it.copies).FormatNode(t.tag, 0, p.Low(), p.High())
				page.Page(it.copies).AppendFrom(p, first, stop)
			} else {
				copy(it.copies, p)
			}
			return nil
		})
	})
}

// readAhead copies the target leaf and those after it in the range, which their
// parent names. It takes as many as the scan has used, up to an extent.
func (it *Iterator) readAhead(to target) error {
	t, window := it.tree, min(it.leaves, device.ExtentPages)
	to.level = 1
	it.ids = it.ids[:0]
	err := t.visit(to, &it.finger.Pages, func(p page.Page) {
		if p.Level() == 0 {
			it.ids = append(it.ids, t.root)
			return
		}
		first, stop := slotRange(p, it.lo, it.hi)
		for i := range min(window, stop-first) {
			if it.reverse {
				it.ids = append(it.ids, p.Child(stop-1-i))
			} else {
				it.ids = append(it.ids, p.Child(first+i))
			}
		}
	})
	if err != nil {
		return err
	}
	it.copies = slices.Grow(it.copies[:0], len(it.ids)*device.PageSize)[:len(it.ids)*device.PageSize]
	cold := it.leaves >= coldAfter && t.account.Pages() > int64(t.pool.Frames()/4)
	n, err := t.pool.Copy(it.copies, it.ids, cold, &it.finger.Pages)
	it.ahead = it.copies[:n*device.PageSize]
	return err
}
