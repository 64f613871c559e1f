package btree

import (
	"bytes"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
)

// fewCells are quicker to copy one by one than with their page.
const fewCells = 12

// Iterator scans a range of keys. It works on copies of the leaves, so nobody
// waits for it between calls. It yields every key that is in the tree throughout the
// scan, once, with a value that the key had at some time during the scan.
type Iterator struct {
	tree    *Tree
	finger  *Finger
	lo, hi  []byte // what is left after the current leaf; empty is unbounded
	reverse bool
	last    bool // the current leaf ends the range
	leaves  int
	earlier int // see length
	err     error

	leaf        page.Page
	first, stop int // the slots of leaf that are left

	copies []byte
	ahead  []byte // the copies after leaf
	ids    []device.PageID

	windows []*window // in flight, to follow ahead
	unnamed []byte    // the key after the last of those, or nothing
	missing bool      // the last window was not all in the pool
}

// Reset starts a scan of [lo, hi), reusing the iterator's memory.
func (it *Iterator) Reset(t *Tree, lo, hi []byte, reverse bool, finger *Finger) {
	it.dropWindows()
	earlier, missing := 0, false
	if it.tree == t && it.leaves >= coldAfter && !reverse {
		earlier, missing = it.length(), it.missing
	}
	*it = Iterator{
		earlier: earlier, missing: missing,
		tree: t, finger: finger, reverse: reverse, copies: it.copies, ids: it.ids, unnamed: it.unnamed[:0],
		lo: append(it.lo[:0], lo...), hi: append(it.hi[:0], hi...),
		last: hi != nil && bytes.Compare(lo, hi) >= 0,
	}
}

// Stop ends the scan, and waits for what it was reading ahead.
func (it *Iterator) Stop() {
	it.dropWindows()
	it.tree, it.first, it.stop, it.err = nil, 0, 0, nil
}

// Next returns the next cell, which is valid until the next call.
func (it *Iterator) Next() (key, value []byte, ok bool) {
	for it.first >= it.stop {
		if it.Ended() {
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

// Buffered appends the next cells of an ascending scan, for as long as they are in
// leaves that were copied together and spans has fewer than limit. They lie in data
// until the iterator moves again. accept sees each leaf's, and says how many to take.
func Buffered[S page.Span](it *Iterator, spans []S, limit int, accept func(data []byte, spans []S) int) (data []byte, _ []S) {
	for !it.reverse && len(spans) < limit && !it.Ended() {
		if it.first >= it.stop {
			if data != nil && (len(it.ahead) == 0 || !it.tree.isTarget(it.ahead[:device.PageSize], target{key: it.lo})) {
				break
			}
			it.err = it.tree.retry(it.nextLeaf)
			continue
		}
		rest := device.PageSize + len(it.ahead)
		if data == nil {
			data = it.leaf[:rest]
		}
		first, count := len(spans), min(it.stop-it.first, limit-len(spans))
		spans = page.AppendSpans(spans, it.leaf, len(data)-rest, it.first, it.first+count)
		taken := accept(data, spans[first:])
		if spans, it.first = spans[:first+taken], it.first+taken; taken < count {
			break
		}
	}
	return data, spans
}

// Ended reports whether the scan is known to have no more cells.
func (it *Iterator) Ended() bool {
	return it.first >= it.stop && (it.tree == nil || it.last || it.err != nil)
}

// Err returns the error that ended the scan, if any.
func (it *Iterator) Err() error { return it.err }

func (it *Iterator) nextLeaf() error {
	to := target{key: it.lo}
	if it.reverse {
		to = target{key: it.hi, before: true}
	}
	if it.leaves == 0 && !it.missing {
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
	if bytes.Compare(lo, p.Low()) > 0 {
		first, _ = p.Search(lo)
	}
	if stop = p.Count(); len(hi) > 0 && endsRange(p.High(), hi) {
		stop, _ = p.Search(hi)
	}
	return first, stop
}

// readFirst copies the target leaf. Most ranges are short and start near the last,
// so it tries the finger, and copies only the cells in range if those are few.
func (it *Iterator) readFirst(to target) error {
	t := it.tree
	it.copies = sized(it.copies, 1)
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
