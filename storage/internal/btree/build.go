package btree

import (
	"bytes"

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
	levels []*draft // the rightmost node of each level
	near   device.PageID
}

// draft is the cells of a node. They cannot be laid out until its high fence is known.
type draft struct {
	low   []byte
	data  []byte
	cells []draftCell
	used  int // of the node's Capacity, with low
}

// draftCell has the offsets in draft.data of a key, of its value, and of their end.
type draftCell struct{ key, value, end int }

func (d *draft) key(i int) []byte   { return d.data[d.cells[i].key:d.cells[i].value] }
func (d *draft) value(i int) []byte { return d.data[d.cells[i].value:d.cells[i].end] }

func (d *draft) add(key, head, tail []byte) {
	start := len(d.data)
	d.data = append(append(append(d.data, key...), head...), tail...)
	d.cells = append(d.cells, draftCell{start, start + len(key), len(d.data)})
	d.used += page.CellSize(len(key), len(head)+len(tail))
}

func (d *draft) hasRoom(size int) bool {
	if len(d.cells) > 1 {
		size += buildSlack
	}
	return d.used+size <= page.Capacity
}

// layOut makes p the node of the first count cells.
func (d *draft) layOut(p page.Page, tag page.Tag, level, count int, high []byte) {
	p.FormatNode(tag, level, d.low, high)
	for i := range count {
		if i == 0 && level > 0 {
			p.Append(nil, d.value(i))
		} else {
			p.Append(d.key(i), d.value(i))
		}
	}
}

// Build starts to fill the tree.
func (t *Tree) Build() *Builder { return &Builder{tree: t, levels: []*draft{{}}, near: t.root} }

// Last returns the greatest key so far, if any, valid until the next Add.
func (b *Builder) Last() []byte {
	if leaf := b.levels[0]; len(leaf.cells) > 0 {
		return leaf.key(len(leaf.cells) - 1)
	}
	return nil
}

// Add appends a cell whose key is greater than Last. Its value is head, then tail.
func (b *Builder) Add(key, head, tail []byte) error { return b.add(0, key, head, tail) }

func (b *Builder) add(level int, key, head, tail []byte) error {
	if level == len(b.levels) {
		b.levels = append(b.levels, &draft{})
	}
	d := b.levels[level]
	for !d.hasRoom(page.CellSize(len(key), len(head)+len(tail))) {
		if err := b.endNode(level, key); err != nil {
			return err
		}
	}
	d.add(key, head, tail)
	return nil
}

// endNode stores the node of a level that has no room for next, and starts another.
func (b *Builder) endNode(level int, next []byte) error {
	d := b.levels[level]
	separator := func(count int, next []byte) []byte {
		if level > 0 {
			return bytes.Clone(next)
		}
		return shortestSeparator(d.key(count-1), next)
	}
	count := len(d.cells)
	high := separator(count, next)
	if d.used+len(high) > page.Capacity { // a cell that leaves pays for a fence made from its key
		count--
		high = separator(count, d.key(count))
	}
	if err := b.store(level, count, high); err != nil {
		return err
	}
	old := *d
	*d = draft{low: high, data: d.data[:0], cells: d.cells[:0], used: len(high)}
	if count < len(old.cells) {
		d.add(old.key(count), old.value(count), nil)
	}
	return nil
}

// store writes a node to a new page and adds it to its parent.
func (b *Builder) store(level, count int, high []byte) error {
	d, r := b.levels[level], b.tree.beginReshape()
	f := r.allocate(b.near)
	_, err := r.finish(func(g *redo.Group) bool {
		d.layOut(g.Latch(f).Rewrite(), b.tree.tag, level, count, high)
		b.near = f.ID()
		return true
	})
	if err != nil {
		return err
	}
	return b.add(level+1, d.low, page.ChildValue(b.near), nil)
}

// Finish stores the last node of each level, and the top one as the root.
func (b *Builder) Finish() error {
	level := 0
	for ; level < len(b.levels)-1; level++ {
		if err := b.store(level, len(b.levels[level].cells), nil); err != nil {
			return err
		}
	}
	top, root := b.levels[level], make(page.Page, device.PageSize)
	top.layOut(root, b.tree.tag, level, len(top.cells), nil)
	return b.tree.replaceRoot(root)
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
