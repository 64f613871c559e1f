package policy

import (
	"iter"

	"github.com/tacetdb/tacet/device"
)

// fdBuffer is algorithms 1 and 2 of On, Li, He, Wu, Luo and Xu, "FD-Buffer: A Buffer
// Manager for Databases on Flash Disks": a clean and a dirty pool, each with a policy
// of its own. The advisor (advisor.go) sets their sizes.
//
// In the paper a page is written only as it leaves. One that ACE or a checkpoint
// has written earlier stays in the dirty pool until it is next used.
type fdBuffer struct {
	frames       []Frame
	clean, dirty Policy
	// usedAt is, for a frame in the dirty pool, the time of its last use. It is 0 in the clean pool.
	usedAt     []int64
	now        int64
	dirtyCount int  // |D|
	cleanLimit int  // M_c
	toWrite    bool // the page that is wanted
	clustering bool
	advisor    *advisor // nil for a static split
}

// poolKinds can manage a pool whose size varies.
var poolKinds = []kind{{"lru", newLRU}, {"clock", newClock}, {"fifo", newFIFO}}

func newFDBuffer(env Env) Policy {
	n, s := len(env.Frames), env.settings
	p := &fdBuffer{
		frames: env.Frames, usedAt: make([]int64, n), cleanLimit: n / 2,
		clean:      poolKinds[s.choice("clean", names(poolKinds)...)].make(env),
		dirty:      poolKinds[s.choice("dirty", names(poolKinds)...)].make(env),
		clustering: s.choice("cluster", "off", "on") == 1,
		advisor:    newAdvisor(env),
	}
	if percent := s.number("split", -1, 0, 100); percent >= 0 {
		p.cleanLimit, p.advisor = int(float64(n)*percent/100+0.5), nil
	}
	return p
}

// CleanLimit returns the frames that FD-Buffer means its clean pool to have, or 0 for another policy.
func CleanLimit(p Policy) int {
	if fd, ok := p.(*fdBuffer); ok {
		return fd.cleanLimit
	}
	return 0
}

func (p *fdBuffer) inDirtyPool(f FrameID) bool { return p.usedAt[f] != 0 }

func (p *fdBuffer) use(f FrameID) {
	p.now++
	p.usedAt[f] = p.now
}

func (p *fdBuffer) Missed(page device.PageID, toWrite bool) {
	if p.toWrite = toWrite; p.advisor != nil {
		p.advisor.stacks.read(page)
		p.cleanLimit = p.advisor.afterMiss(p.cleanLimit)
	}
}

func (p *fdBuffer) Admit(f FrameID) { p.clean.Admit(f) }

func (p *fdBuffer) Touch(f FrameID) {
	if p.advisor != nil {
		p.advisor.stacks.read(p.frames[f].Page)
	}
	switch {
	case !p.inDirtyPool(f):
		p.clean.Touch(f)
	case p.frames[f].Dirty:
		p.dirty.Touch(f)
		p.use(f)
	default:
		p.Remove(f)
		p.clean.Admit(f)
	}
}

func (p *fdBuffer) Dirtied(f FrameID) {
	if p.advisor != nil {
		p.advisor.stacks.write(p.frames[f].Page)
	}
	if !p.inDirtyPool(f) {
		p.clean.Remove(f)
		p.dirty.Admit(f)
		p.dirtyCount++
		p.use(f)
	}
}

func (p *fdBuffer) Cleaned(FrameID) {}

func (p *fdBuffer) Remove(f FrameID) {
	if !p.inDirtyPool(f) {
		p.clean.Remove(f)
		return
	}
	p.dirty.Remove(f)
	p.dirtyCount--
	p.usedAt[f] = 0
}

// dirtyRoom is M_d - |D|.
func (p *fdBuffer) dirtyRoom() int { return len(p.frames) - p.cleanLimit - p.dirtyCount }

// Victim is FindVictimForClean and FindVictimForDirty, which differ only when both pools are at their limits.
func (p *fdBuffer) Victim(evictable func(FrameID) bool) (FrameID, bool) {
	pool, other := p.clean, p.dirty
	if room := p.dirtyRoom(); room < 0 || room == 0 && p.toWrite {
		pool, other = other, pool
	}
	if f, ok := pool.Victim(evictable); ok {
		return f, true
	}
	return other.Victim(evictable)
}

// Order assumes that every miss is to write, which brings the dirty pool's turn soonest.
func (p *fdBuffer) Order() iter.Seq[FrameID] {
	return func(yield func(FrameID) bool) {
		dirtyPool := func() bool {
			_, stopped := first(p.dirty.Order(), func(f FrameID) bool { return !yield(f) })
			return !stopped
		}
		turn, listed := max(p.dirtyRoom(), 0), 0
		for f := range p.clean.Order() {
			if listed == turn && !dirtyPool() || !yield(f) {
				return
			}
			listed++
		}
		if listed <= turn {
			dirtyPool()
		}
	}
}

// Clusters admits the pages that have been idle for at least half as long as the victim.
func (p *fdBuffer) Clusters(victim FrameID) func(FrameID) bool {
	if !p.clustering {
		return nil
	}
	return func(f FrameID) bool { return p.usedAt[f] <= (p.usedAt[victim]+p.now)/2 }
}
