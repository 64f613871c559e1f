package btree

import (
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/redo"
)

// buildSlack is left free in each built node, so that the first updates do not
// split them all.
const buildSlack = page.Capacity / 16

// Builder fills an empty tree from the bottom up, writing each node once. Nobody
// else may write to the tree, and unless Finish succeeds it must be cleared.
type Builder struct {
	tree   *Tree
	levels []page.Page // the rightmost node of each level, in private memory
	near   device.PageID
}

// Build starts to fill the tree.
func (t *Tree) Build() *Builder { return &Builder{tree: t, near: t.root} }

// Add appends a cell whose key is greater than all before.
func (b *Builder) Add(key, value []byte) error { return b.add(0, key, value) }

func (b *Builder) add(level int, key, value []byte) error {
	if level == len(b.levels) {
		b.levels = append(b.levels, make(page.Page, device.PageSize))
		b.levels[level].FormatNode(b.tree.tag, level, nil, nil)
	}
	for {
		p := b.levels[level]
		room := p.Room()
		if p.Count() > 1 {
			room -= buildSlack
		}
		if page.CellSize(len(key), len(value)) <= room {
			p.Append(key, value)
			return nil
		}
		cut, separator := splitPoint(p, key)
		next := make(page.Page, device.PageSize)
		moveTail(next, p, cut, separator)
		p.Cut(cut, separator)
		b.levels[level] = next
		if err := b.store(p); err != nil {
			return err
		}
	}
}

// store writes a finished node to a new page and adds it to its parent.
func (b *Builder) store(p page.Page) error {
	r := b.tree.beginReshape()
	f := r.allocate(b.near)
	_, err := r.finish(func(g *redo.Group) bool {
		g.Latch(f).Rewrite().Restore(p.Image())
		b.near = f.ID()
		return true
	})
	if err != nil {
		return err
	}
	return b.add(p.Level()+1, p.Low(), page.ChildValue(b.near))
}

// Finish stores the last node of each level, and the top one as the root.
func (b *Builder) Finish() error {
	if len(b.levels) == 0 {
		return nil
	}
	for level := 0; level < len(b.levels)-1; level++ {
		if err := b.store(b.levels[level]); err != nil {
			return err
		}
	}
	return b.tree.replaceRoot(b.levels[len(b.levels)-1])
}

func (t *Tree) replaceRoot(p page.Page) error {
	root, err := t.forest.pager.Pin(t.root)
	if err != nil {
		return err
	}
	defer root.Unpin()
	g := t.forest.pager.Begin()
	g.Latch(root).Rewrite().Restore(p.Image())
	t.reshapes.Add(1)
	return g.Commit()
}

// Clear empties all the trees of one account, which nobody else may write to, and
// frees its other pages, linked or not. It can be repeated after a crash.
func Clear(trees ...*Tree) error {
	empty := make(page.Page, device.PageSize)
	for _, t := range trees {
		empty.FormatNode(t.tag, 0, nil, nil)
		if err := t.replaceRoot(empty); err != nil {
			return err
		}
	}
	t := trees[0]
	for id := range t.account.Allocated() {
		r := t.beginReshape()
		f := r.pinWith(t.pool.Create, id)
		r.free(id)
		_, err := r.finish(func(g *redo.Group) bool {
			g.Latch(f).Rewrite().Format(page.Free) // or a finger could take it for a leaf
			return true
		})
		if err != nil {
			return err
		}
	}
	return nil
}
