package btree

import (
	"bytes"

	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/redo"
)

// split takes one step towards giving the target so many free bytes. The caller
// looks again afterwards.
func (t *Tree) split(at target, needs int) error {
	id, err := t.descend(at, nil)
	if err != nil {
		return err
	}
	if id == t.root {
		return t.growRoot(at, needs)
	}
	above := target{key: at.key, level: at.level + 1}
	parentID, err := t.descend(above, nil)
	if err != nil || parentID == id {
		return err
	}
	r := t.beginReshape()
	parentFrame, leftFrame, rightFrame := r.pin(parentID), r.pin(id), r.allocate(id)
	parentNeeds := 0
	_, err = r.finish(func(g *redo.Group) bool {
		parent := g.Latch(parentFrame)
		if !t.isTarget(parent.Page(), above) {
			return false
		}
		slot := childSlot(parent.Page(), above)
		if parent.Page().Child(slot) != id {
			return false
		}
		// Until the parent confirmed them, a merge could have freed either page.
		if rightFrame == leftFrame || rightFrame == parentFrame {
			r.err = damaged(rightFrame.ID(), "it is in use, but free in the space map")
			return false
		}
		left := r.latchChild(g, parent, slot, leftFrame)
		if r.err != nil {
			return false
		}
		// Another writer may have made the room, or put key itself alone in the leaf.
		if p := left.Page(); p.Room() >= needs || p.Count() == 1 && bytes.Equal(p.Key(0), at.key) {
			return false
		}
		cut, separator := splitPoint(left.Page(), at.key)
		pointer := page.ChildValue(rightFrame.ID())
		if size := page.CellSize(len(separator), len(pointer)); size > parent.Page().Room() {
			parentNeeds = size
			return false
		}
		moveTail(g.Latch(rightFrame).Rewrite(), left.Page(), cut, separator)
		left.Cut(cut, separator)
		parent.Insert(slot+1, separator, pointer)
		return true
	})
	if err != nil || parentNeeds == 0 {
		return err
	}
	return t.split(above, parentNeeds)
}

// growRoot moves a full root's cells to a new only child, which can then split.
func (t *Tree) growRoot(at target, needs int) error {
	r := t.beginReshape()
	rootFrame, childFrame := r.pin(t.root), r.allocate(t.root)
	_, err := r.finish(func(g *redo.Group) bool {
		root := g.Latch(rootFrame)
		if root.Page().Level() != at.level || root.Page().Room() >= needs {
			return false
		}
		g.Latch(childFrame).Rewrite().Restore(root.Page().Image())
		root.Rewrite().FormatNode(t.tag, at.level+1, nil, nil)
		root.Insert(0, nil, page.ChildValue(childFrame.ID()))
		return true
	})
	return err
}

// splitPoint chooses how many cells stay in a node that has no room for key, and
// the fence between the halves. Normally it halves the bytes. In an ascending run
// it cuts where key goes, so that the run leaves full pages behind.
func splitPoint(p page.Page, key []byte) (cut int, separator []byte) {
	count := p.Count()
	slot, found := p.Search(key)
	if p.Level() == 0 && !found && (count == 1 || p.Ascending(slot)) {
		leftBytes := 0
		for i := range slot {
			leftBytes += p.SizeAt(i)
		}
		// Cells after key are another run's, unless they are so few that they are
		// likely its own, a little early.
		if slot > 0 && p.Used()-leftBytes < page.Capacity/8 {
			separator = shortestSeparator(p.Key(slot-1), key)
		} else {
			separator = shortestSeparator(key, p.Key(slot))
		}
		// Between two cells, the one that leaves always pays for the new fence. A
		// fence made from key may not fit.
		if len(separator)+max(len(p.Low())+leftBytes, len(p.High())+p.Used()-leftBytes) <= page.Capacity {
			return slot, separator
		}
	}
	if p.Ascending(slot) {
		cut = slot
	} else {
		for kept := 0; kept < p.Used()/2; cut++ {
			kept += p.SizeAt(cut)
		}
	}
	if cut = min(max(cut, 1), count-1); cut < 1 {
		panic("btree: nothing to split")
	}
	if p.Level() > 0 {
		return cut, bytes.Clone(p.Key(cut))
	}
	return cut, shortestSeparator(p.Key(cut-1), p.Key(cut))
}

// shortestSeparator returns a copy of the shortest prefix of right above left.
func shortestSeparator(left, right []byte) []byte {
	n := 0
	for n < len(left) && left[n] == right[n] {
		n++
	}
	return bytes.Clone(right[:n+1])
}

// moveTail makes right the node that holds the cells of left from cut on.
func moveTail(right, left page.Page, cut int, separator []byte) {
	right.FormatNode(left.Tag(), left.Level(), separator, left.High())
	if left.Level() > 0 {
		right.Append(nil, page.ChildValue(left.Child(cut)))
		cut++
	}
	right.AppendFrom(left, cut, left.Count())
}
