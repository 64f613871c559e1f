package btree

import (
	"slices"
	"sync"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
)

// A scan copies its leaves a window at a time, which their parent names. A window is as
// long as the scan has been, up to an extent, so a short scan wastes little.
// An ascending scan that misses the pool goes on to read several windows in the
// background: the device then has a queue, and works while the caller does.

const (
	// coldAfter is the number of leaves after which a scan of a large tree is taken
	// for one that will not be repeated before its pages are evicted.
	coldAfter = 8
	// maxWindows is the most that one scan has in flight.
	maxWindows = 4
)

// A window is leaves that are copied in the background. Until the task ends, all of it is the task's.
type window struct {
	ids    []device.PageID
	copies []byte // of the first ids; a failed read leaves out the rest
	pages  buffer.Tally
	task   *device.Task
}

var windows = sync.Pool{New: func() any { return new(window) }}

// readAhead fills it.ahead with copies that start with the target leaf, unless that has just moved.
func (it *Iterator) readAhead(to target) error {
	before := it.finger.Pages
	if !it.takeWindow(to) {
		it.dropWindows()
		if err := it.readWindow(to); err != nil {
			return err
		}
	}
	after := it.finger.Pages
	it.missing = !it.reverse && after.SSD+after.Disk > before.SSD+before.Disk
	it.startWindows()
	return nil
}

// readWindow makes a window in the foreground, while those after it start.
func (it *Iterator) readWindow(to target) (err error) {
	if it.ids, err = it.nameLeaves(it.ids[:0], to); err != nil {
		return err
	}
	it.startWindows()
	it.copies, err = it.tree.copyLeaves(it.copies, it.ids, it.isCold(), &it.finger.Pages)
	it.ahead = it.copies
	return err
}

// copyLeaves overwrites copies with the pages of ids, or with those before an error.
func (t *Tree) copyLeaves(copies []byte, ids []device.PageID, cold bool, tally *buffer.Tally) ([]byte, error) {
	copies = sized(copies, len(ids))
	for done := 0; done < len(ids); {
		n, err := t.pool.Copy(copies[done*device.PageSize:], ids[done:], cold, tally)
		if done += n; err != nil {
			return copies[:done*device.PageSize], err
		}
	}
	return copies, nil
}

func sized(copies []byte, pages int) []byte {
	return slices.Grow(copies[:0], pages*device.PageSize)[:pages*device.PageSize]
}

// length counts the scan before this one too, since a long one is likely to come in parts.
func (it *Iterator) length() int { return it.leaves + it.earlier }

func (it *Iterator) isCold() bool {
	return it.length() >= coldAfter && it.tree.account.Pages() > int64(it.tree.pool.Frames()/4)
}

// nameLeaves appends the window that starts at the target leaf, and moves it.unnamed past it.
func (it *Iterator) nameLeaves(ids []device.PageID, to target) ([]device.PageID, error) {
	to.level = 1
	_, err := it.tree.visit(to, &it.finger.Pages, func(p page.Page) {
		if p.Level() == 0 {
			ids, it.unnamed = append(ids, it.tree.root), it.unnamed[:0]
			return
		}
		first, stop := slotRange(p, it.lo, it.hi)
		size := min(it.length(), device.ExtentPages)
		if it.reverse {
			for slot := stop - 1; slot >= max(first, stop-size); slot-- {
				ids = append(ids, p.Child(slot))
			}
			return
		}
		slot := childSlot(p, to)
		for end := min(stop, slot+size); slot < end; slot++ {
			ids = append(ids, p.Child(slot))
		}
		next := p.High()
		if slot < p.Count() {
			next = p.Key(slot)
		}
		if it.unnamed = it.unnamed[:0]; !endsRange(next, it.hi) {
			it.unnamed = append(it.unnamed, next...)
		}
	})
	return ids, err
}

// startWindows keeps the pages in flight to an eighth of the pool. It ignores errors,
// which the scan meets again when it needs the page.
func (it *Iterator) startWindows() {
	t, cold := it.tree, it.isCold()
	for it.missing && len(it.unnamed) > 0 && len(it.windows) < min(maxWindows, it.length()/device.ExtentPages, t.pool.Frames()/8/device.ExtentPages) {
		w := windows.Get().(*window)
		var err error
		if w.ids, err = it.nameLeaves(w.ids[:0], target{key: it.unnamed}); err != nil {
			return
		}
		w.pages = buffer.Tally{}
		t.forest.addWindows(1)
		w.task = device.Start(device.RealClock(), func() {
			defer t.forest.addWindows(-1)
			w.copies, _ = t.copyLeaves(w.copies, w.ids, cold, &w.pages)
		})
		it.windows = append(it.windows, w)
	}
}

// takeWindow makes the oldest window the present one, if it starts with the target.
func (it *Iterator) takeWindow(to target) bool {
	if len(it.windows) == 0 {
		return false
	}
	w := it.awaitWindow()
	defer windows.Put(w)
	if len(w.copies) == 0 || !it.tree.isTarget(w.copies[:device.PageSize], to) {
		return false
	}
	it.ahead, it.copies, w.copies = w.copies, w.copies, it.copies
	return true
}

func (it *Iterator) dropWindows() {
	for len(it.windows) > 0 {
		windows.Put(it.awaitWindow())
	}
}

func (it *Iterator) awaitWindow() *window {
	w := it.windows[0]
	it.windows = slices.Delete(it.windows, 0, 1)
	w.task.Wait()
	it.finger.Pages.Add(w.pages)
	return w
}

// Preload reads in one batch the leaves that hold keys, as far as it can.
func (t *Tree) Preload(keys [][]byte) (pages buffer.Tally) {
	ids := make([]device.PageID, 0, device.ExtentPages)
	for _, key := range keys {
		if id, err := t.descend(target{key: key}, &pages); err == nil {
			ids = append(ids, id)
		}
	}
	t.pool.Preload(ids, &pages)
	return pages
}
