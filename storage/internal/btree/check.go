package btree

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// Check verifies an idle tree, tells the audit of its pages, and calls each for
// every cell of the leaves, in order.
func (t *Tree) Check(audit *space.Audit, each func(key, value []byte) error) error {
	return t.checkNode(t.root, nil, 0, audit, each)
}

// checkNode verifies the subtree under a slot of parent, which is nil for the root.
func (t *Tree) checkNode(id device.PageID, parent page.Page, slot int, audit *space.Audit, each func(key, value []byte) error) error {
	if err := audit.Reached(t.account.Owner, id); err != nil {
		return err
	}
	p := make(page.Page, device.PageSize)
	if _, err := t.pool.Copy(p, []device.PageID{id}, true, nil); err != nil {
		return err
	}
	if err := t.checkPlace(p, parent, slot); err != nil {
		return fmt.Errorf("%w: page %d of tree %d: %w", device.ErrCorrupt, id, t.account.Owner, err)
	}
	for i := range p.Count() {
		var err error
		if p.Level() == 0 {
			err = each(p.Cell(i))
		} else {
			err = t.checkNode(p.Child(i), p, i, audit, each)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *Tree) checkPlace(p, parent page.Page, slot int) error {
	if err := p.CheckNode(); err != nil {
		return err
	}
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
	case p.Tag() != t.tag:
		return errors.New("it belongs to another tree")
	case parent != nil && p.Level() != parent.Level()-1:
		return errors.New("it is on the wrong level")
	case !bytes.Equal(p.Low(), low) || !bytes.Equal(p.High(), high):
		return errors.New("its fences are not its parent's separators")
	}
	return nil
}
