package btree

import (
	"bytes"
	"fmt"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// Checker is what Check works with. An error from any of its functions ends the check.
type Checker struct {
	Audit *space.Audit
	// Read returns the pages, with nil for each that is damaged, which it has reported.
	Read func(ids []device.PageID) ([]page.Page, error)
	// Report hears of a damaged node. The nodes below it are left out.
	Report func(id device.PageID, damage error) error
	// Cell is called for every cell of the sound leaves, in order.
	Cell func(leaf device.PageID, key, value []byte) error
}

// Check verifies an idle tree, and tells the audit of its pages.
func (t *Tree) Check(c Checker) error { return t.checkNodes(c, []device.PageID{t.root}, nil, 0) }

// checkNodes verifies the subtrees under parent, which is nil for the root, from a slot on.
func (t *Tree) checkNodes(c Checker, ids []device.PageID, parent page.Page, slot int) error {
	pages, err := c.Read(ids)
	if err != nil {
		return err
	}
	for i, p := range pages {
		damage := c.Audit.Reached(t.account.Owner, ids[i])
		if damage == nil && p != nil {
			if damage = p.CheckNode(); damage != nil {
				damage = damaged(ids[i], damage.Error())
			} else {
				damage = t.checkPlace(ids[i], p, parent, slot+i)
			}
		}
		if damage != nil {
			err = c.Report(ids[i], damage)
		} else if p != nil {
			err = t.checkBelow(c, ids[i], p)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *Tree) checkBelow(c Checker, id device.PageID, p page.Page) (err error) {
	var children []device.PageID
	for i := 0; i < p.Count() && err == nil; i++ {
		if p.Level() == 0 {
			key, value := p.Cell(i)
			err = c.Cell(id, key, value)
		} else if children = append(children, p.Child(i)); len(children) == device.ExtentPages || i+1 == p.Count() {
			err = t.checkNodes(c, children, p, i+1-len(children))
			children = children[:0]
		}
	}
	return err
}

func damaged(id device.PageID, why string) error {
	return fmt.Errorf("%w: page %d: %s", device.ErrCorrupt, id, why)
}

// checkPlace verifies that p is the node for a slot of parent, or the root if that is nil.
func (t *Tree) checkPlace(id device.PageID, p, parent page.Page, slot int) error {
	var low, high []byte
	if parent != nil {
		if low, high = parent.Low(), parent.High(); slot > 0 {
			low = parent.Key(slot)
		}
		if slot+1 < parent.Count() {
			high = parent.Key(slot + 1)
		}
	}
	switch {
	case p.Kind() != page.Node:
		return damaged(id, "it is not a node")
	case p.Tag() != t.tag:
		return damaged(id, "it belongs to another tree")
	case parent != nil && p.Level() != parent.Level()-1:
		return damaged(id, "it is on the wrong level")
	case !bytes.Equal(p.Low(), low) || !bytes.Equal(p.High(), high):
		return damaged(id, "its fences are not its parent's separators")
	}
	return nil
}
