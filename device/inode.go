package device

import (
	"maps"
	"slices"
)

// maxUnsynced bounds the changes that a file remembers, to 128 MiB of blocks.
// When it is reached the older half becomes durable, as under a kernel's write-back.
const maxUnsynced = 1 << 15

// A block never changes once an image holds it, so images share blocks freely.
type block [BlockSize]byte

// An image is one version of a file. Absent blocks, and bytes past size, are zeros.
type image struct {
	size   int64
	blocks map[int64]*block
}

type changeKind uint8

const (
	overwrite changeKind = iota
	grow
	truncate
)

// A change is one step from a file's durable image toward its live one.
type change struct {
	kind changeKind
	size int64 // grow and truncate: the new size
	// through marks part of a write that was durable when it returned, ahead of earlier changes.
	through bool

	// overwrite: the block at index became data, by a write to its bytes [from, to).
	index    int64
	data     *block
	from, to int
	torn     bool // the power failed during the write
}

// An inode is the contents of a MemFS file.
type inode struct {
	live     image
	durable  image
	unsynced []change // turns durable into live
}

func newInode(contents image) *inode { return &inode{live: contents, durable: contents.clone()} }

func (n *inode) write(p []byte, offset int64, torn, through bool) {
	wasSynced := len(n.unsynced) == 0
	for len(p) > 0 {
		c := change{kind: overwrite, through: through, index: offset / BlockSize, from: int(offset % BlockSize), torn: torn}
		c.data = n.live.copyBlock(c.index)
		written := copy(c.data[c.from:], p)
		c.to = c.from + written
		p, offset = p[written:], offset+int64(written)
		if offset > n.live.size || through && offset > n.durable.size {
			n.record(change{kind: grow, through: through, size: offset})
		}
		n.record(c)
	}
	if through && wasSynced {
		n.persist(len(n.unsynced))
	}
}

func (n *inode) record(c change) {
	if len(n.unsynced) == maxUnsynced {
		n.persist(maxUnsynced / 2)
	}
	n.live.apply(c)
	n.unsynced = append(n.unsynced, c)
}

// persist makes the oldest count changes durable.
func (n *inode) persist(count int) {
	for _, c := range n.unsynced[:count] {
		n.durable.apply(c)
	}
	n.unsynced = slices.Delete(n.unsynced, 0, count)
}

func (m *image) clone() image { return image{size: m.size, blocks: maps.Clone(m.blocks)} }

func (m *image) copyBlock(index int64) *block {
	b := new(block)
	if old := m.blocks[index]; old != nil {
		*b = *old
	}
	return b
}

func (m *image) apply(c change) {
	switch c.kind {
	case overwrite:
		m.blocks[c.index] = c.data
	case grow:
		m.size = max(m.size, c.size)
	case truncate:
		m.truncate(c.size)
	}
}

func (m *image) truncate(size int64) {
	m.size = size
	maps.DeleteFunc(m.blocks, func(index int64, _ *block) bool { return index*BlockSize >= size })
	if last := size / BlockSize; m.blocks[last] != nil {
		b := m.copyBlock(last)
		clear(b[size%BlockSize:])
		m.blocks[last] = b
	}
}

// read fills p up to the end of the file and returns the count.
func (m *image) read(p []byte, offset int64) int {
	p = p[:max(0, min(int64(len(p)), m.size-offset))]
	for rest := p; len(rest) > 0; {
		from := int(offset % BlockSize)
		part := rest[:min(len(rest), BlockSize-from)]
		if b := m.blocks[offset/BlockSize]; b != nil {
			copy(part, b[from:])
		} else {
			clear(part)
		}
		rest, offset = rest[len(part):], offset+int64(len(part))
	}
	return len(p)
}
