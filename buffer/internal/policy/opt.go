package policy

import (
	"iter"
	"math"

	"github.com/google/btree"

	"github.com/tacetdb/tacet/device"
)

// opt is Belady's algorithm: it evicts the page whose next use is the farthest
// away. No policy has fewer misses, but one may well write less.
type opt struct {
	defaults
	frames  []Frame
	future  []device.PageID
	now     int   // the next access in future
	later   []int // for each access, the next one to its page
	nextUse map[device.PageID]int
	order   *btree.BTreeG[rank]
	ranks   []rank // by frame
}

// rank puts the farthest use first. Of the pages never used again, a clean one is cheaper to evict.
type rank struct {
	use   int
	dirty bool
	frame FrameID
}

func (a rank) before(b rank) bool {
	switch {
	case a.use != b.use:
		return a.use > b.use
	case a.dirty != b.dirty:
		return b.dirty
	}
	return a.frame < b.frame
}

const never = math.MaxInt

func newOPT(env Env) Policy {
	p := &opt{
		frames: env.Frames, future: env.Future, later: make([]int, len(env.Future)),
		nextUse: map[device.PageID]int{}, order: btree.NewG(16, rank.before), ranks: make([]rank, len(env.Frames)),
	}
	for i := len(p.future) - 1; i >= 0; i-- {
		p.later[i], p.nextUse[p.future[i]] = p.useOf(p.future[i]), i
	}
	return p
}

func (p *opt) useOf(page device.PageID) int {
	if i, ok := p.nextUse[page]; ok {
		return i
	}
	return never
}

// advance ignores an access that is not the expected one, such as the second half of a write.
func (p *opt) advance(page device.PageID) {
	if p.now < len(p.future) && p.future[p.now] == page {
		p.nextUse[page] = p.later[p.now]
		p.now++
	}
}

func (p *opt) Missed(page device.PageID, _ bool) { p.advance(page) }

func (p *opt) Admit(f FrameID) {
	p.ranks[f] = rank{p.useOf(p.frames[f].Page), p.frames[f].Dirty, f}
	p.order.ReplaceOrInsert(p.ranks[f])
}

func (p *opt) Touch(f FrameID) {
	p.advance(p.frames[f].Page)
	p.Cleaned(f)
}

func (p *opt) Cleaned(f FrameID) {
	p.Remove(f)
	p.Admit(f)
}

func (p *opt) Dirtied(f FrameID) { p.Touch(f) }
func (p *opt) Remove(f FrameID)  { p.order.Delete(p.ranks[f]) }

func (p *opt) Order() iter.Seq[FrameID] {
	return func(yield func(FrameID) bool) { p.order.Ascend(func(r rank) bool { return yield(r.frame) }) }
}

func (p *opt) Victim(evictable func(FrameID) bool) (FrameID, bool) {
	return first(p.Order(), evictable)
}
