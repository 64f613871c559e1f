package btree

import (
	"bytes"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/redo"
)

// mergedLimit leaves room in a merged node, lest the next insert split it again.
const mergedLimit = page.Capacity * 7 / 8

func isSparse(p page.Page) bool { return p.Used() < page.Capacity/4 }

// shrink merges the sparse nodes on the path to key with their neighbours. After
// each merge it starts over at the leaf, which may have gained a neighbour.
func (t *Tree) shrink(key []byte) error {
	for level, top := 0, 0; level <= top; level++ {
		var merged bool
		err := t.retry(func() (err error) {
			merged, err = t.mergeOnce(target{key: key, level: level})
			return err
		})
		if err != nil {
			return err
		}
		if merged {
			level, top = -1, max(top, level+1) // the parent has lost a child
		}
	}
	return nil
}

// mergeOnce merges the target, if it is sparse, with a neighbour or into the root.
func (t *Tree) mergeOnce(at target) (merged bool, err error) {
	above := target{key: at.key, level: at.level + 1}
	var node device.PageID
	var family []device.PageID // the node between its neighbours
	parentID, err := t.visit(above, nil, func(p page.Page) {
		if p.Level() == above.level { // or else the target is the root
			slot := childSlot(p, above)
			node = p.Child(slot)
			for i := max(slot-1, 0); i < min(slot+2, p.Count()); i++ {
				family = append(family, p.Child(i))
			}
		}
	})
	if err != nil || family == nil {
		return false, err
	}
	if len(family) == 1 && parentID == t.root {
		return t.shrinkRoot(node)
	}
	sparse := false
	err = t.read(node, nil, func(p page.Page) error {
		if !t.isTarget(p, at) {
			return errMoved
		}
		sparse = isSparse(p)
		return nil
	})
	for i := 1; sparse && i < len(family) && !merged && err == nil; i++ {
		merged, err = t.merge(above, parentID, family[i-1], family[i])
	}
	return merged, err
}

// merge moves the cells of right into left, if they are still neighbours and fit.
func (t *Tree) merge(above target, parentID, leftID, rightID device.PageID) (bool, error) {
	r := t.beginReshape()
	parentFrame, leftFrame, rightFrame := r.pin(parentID), r.pin(leftID), r.pin(rightID)
	r.free(rightID)
	var seam []byte
	merged, err := r.finish(func(g *redo.Group) bool {
		parent := g.Latch(parentFrame)
		if !t.isTarget(parent.Page(), above) {
			return false
		}
		slot := childSlot(parent.Page(), above) // becomes that of right
		if parent.Page().Child(slot) == leftID {
			slot++
		}
		if slot == 0 || slot == parent.Page().Count() ||
			parent.Page().Child(slot-1) != leftID || parent.Page().Child(slot) != rightID {
			return false
		}
		left, right := r.latchChild(g, parent, slot-1, leftFrame), r.latchChild(g, parent, slot, rightFrame)
		if r.err != nil || !fitTogether(left.Page(), right.Page()) {
			return false
		}
		seam = bytes.Clone(right.Page().Low())
		appendNode(left.Rewrite(), right.Page())
		right.Rewrite().Format(page.Free)
		parent.Delete(slot)
		return true
	})
	if merged && err == nil && above.level > 1 {
		err = t.shrink(seam) // two cousins have become neighbours
	}
	return merged, err
}

func fitTogether(left, right page.Page) bool {
	size := len(left.Low()) + left.Used() + right.Used() + len(right.High())
	keys := min(left.Count(), right.Count())
	if left.Level() > 0 {
		size += len(right.Low()) + 1 // it becomes a key, perhaps of a two-byte length
		keys--
	}
	return size <= mergedLimit || size <= page.Capacity && keys == 0
}

// appendNode is the reverse of a split.
func appendNode(left, right page.Page) {
	left.Cut(left.Count(), right.High())
	from := 0
	if left.Level() > 0 {
		left.Append(right.Low(), page.ChildValue(right.Child(0)))
		from = 1
	}
	left.AppendFrom(right, from, right.Count())
}

// shrinkRoot replaces the root with its only child.
func (t *Tree) shrinkRoot(childID device.PageID) (bool, error) {
	r := t.beginReshape()
	rootFrame, childFrame := r.pin(t.root), r.pin(childID)
	r.free(childID)
	return r.finish(func(g *redo.Group) bool {
		root := g.Latch(rootFrame)
		if p := root.Page(); p.Level() == 0 || p.Count() != 1 || p.Child(0) != childID {
			return false
		}
		child := r.latchChild(g, root, 0, childFrame)
		if r.err != nil {
			return false
		}
		root.Rewrite().Restore(child.Page().Image())
		child.Rewrite().Format(page.Free)
		return true
	})
}
