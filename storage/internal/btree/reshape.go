package btree

import (
	"cmp"
	"slices"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/redo"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// reshape gathers what a split or merge needs before it latches anything. After
// an error its other steps do nothing, and finish reports that error.
type reshape struct {
	tree   *Tree
	leave  func()
	pinned []*buffer.Frame
	change *space.Change
	err    error
}

func (t *Tree) beginReshape() *reshape { return &reshape{tree: t, leave: t.forest.enterReshape()} }

func (r *reshape) pinWith(pin func(device.PageID) (*buffer.Frame, error), id device.PageID) (f *buffer.Frame) {
	if r.err == nil {
		if f, r.err = pin(id); r.err == nil {
			r.pinned = append(r.pinned, f)
		}
	}
	return f
}

// pin refuses to take a page twice, for its second latch would wait for the first.
func (r *reshape) pin(id device.PageID) *buffer.Frame {
	if r.err == nil && slices.ContainsFunc(r.pinned, func(f *buffer.Frame) bool { return f.ID() == id }) {
		r.err = damaged(id, "it is in its tree twice")
	}
	return r.pinWith(r.tree.forest.pager.Pin, id)
}

// latchChild latches the page that a slot of parent points to. Under the parent's latch no race
// can have moved it, so another page than that node is damage, which a change would spread.
func (r *reshape) latchChild(g *redo.Group, parent *redo.Latched, slot int, f *buffer.Frame) *redo.Latched {
	child := g.Latch(f)
	if r.err == nil {
		r.err = r.tree.checkPlace(f.ID(), child.Page(), parent.Page(), slot)
	}
	return child
}

// allocate reserves and pins a new page.
func (r *reshape) allocate(near device.PageID) *buffer.Frame {
	if r.err == nil {
		r.change, r.err = r.tree.account.Allocate(near)
	}
	if r.err != nil {
		return nil
	}
	return r.pinWith(r.tree.pool.Create, r.change.Page)
}

// free prepares to give up a page.
func (r *reshape) free(id device.PageID) {
	if r.err == nil {
		r.change, r.err = r.tree.account.Free(id)
	}
}

// finish runs change, which latches the nodes and reports whether it changed
// them, as one group with the allocation or release. Then it lets go of all.
func (r *reshape) finish(change func(*redo.Group) bool) (changed bool, err error) {
	if r.err == nil {
		logErr := r.tree.forest.pager.Change(func(g *redo.Group) {
			if changed = change(g); changed {
				r.change.Apply(g)
				r.tree.reshapes.Add(1)
			}
		})
		r.err = cmp.Or(logErr, r.err)
	}
	for _, f := range r.pinned {
		f.Unpin()
	}
	if r.change != nil {
		r.change.Close()
	}
	r.leave()
	return changed, r.err
}
