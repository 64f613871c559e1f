package device

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
)

// ErrPowerCut is matched by the error of every call on a MemFS that has lost power.
var ErrPowerCut = errors.New("the power is cut")

// survivalRates are the chances, one picked by each seed, that an unsynced change
// outlives a crash. The extremes find missing syncs and the rest missing order.
var survivalRates = [...]float64{0, 1, 0.5, 0.9, 0.1, 0.99, 0.5, 0.75}

// CrashAfter makes the power fail during the nth mutating call from now: a write,
// batch of writes, sync, resize, or change to a directory. That call, and every
// later call but Close, fails with ErrPowerCut. If n < 1 the power stays on.
func (m *MemFS) CrashAfter(n int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.fuse = max(n, 0)
}

// mutate counts a mutating call and reports whether the power lasts through it.
func (m *MemFS) mutate() bool {
	if m.fuse > 0 {
		m.fuse--
		m.off = m.fuse == 0
	}
	return !m.off
}

// Crash cuts the power if it is still on, and returns a new file system with what
// survives: all that was synced, and by seed any subset of the unsynced sector
// writes, size changes and directory changes. Seed 0 keeps none of them; seed 1
// keeps all but a torn write. It may be called again with other seeds.
//
// The seed also decides whether the new file system grants WriteThrough, as only some real ones do.
// It does for seeds 8 to 15, 24 to 31 and so on.
func (m *MemFS) Crash(seed uint64) *MemFS {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.off = true
	c := crash{random: rand.New(rand.NewPCG(seed, 0)), rate: survivalRates[seed%uint64(len(survivalRates))]}
	names := maps.Clone(m.durable)
	for _, change := range m.unsynced {
		if c.keeps(c.rate) {
			change.apply(names)
		}
	}
	after := NewMemFS()
	after.writeThrough = seed/uint64(len(survivalRates))%2 == 1
	after.dirs = maps.Clone(m.dirs)
	for _, path := range slices.Sorted(maps.Keys(names)) {
		if !after.dirs[path] {
			after.files[path] = newInode(c.survivor(names[path]))
		}
	}
	after.durable = maps.Clone(after.files)
	return after
}

type crash struct {
	random *rand.Rand
	rate   float64
}

func (c crash) keeps(rate float64) bool { return c.random.Float64() < rate }

// survivor replays some of a file's unsynced changes. A sector ends up as the
// last write to it that was kept, which may be any of them.
func (c crash) survivor(n *inode) image {
	m := n.durable.clone()
	for _, change := range n.unsynced {
		if change.kind == overwrite {
			c.keepSectors(&m, change)
		} else if change.through || c.keeps(c.rate) {
			m.apply(change)
		}
	}
	m.truncate(m.size) // drops data whose growth of the file was lost
	return m
}

func (c crash) keepSectors(m *image, write change) {
	rate := c.rate
	if write.torn {
		rate = min(rate, 0.5)
	}
	b := m.copyBlock(write.index)
	for at := write.from - write.from%SectorSize; at < write.to; at += SectorSize {
		if write.through || c.keeps(rate) {
			copy(b[at:at+SectorSize], write.data[at:])
		}
	}
	m.blocks[write.index] = b
}
