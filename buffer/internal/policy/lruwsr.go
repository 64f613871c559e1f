package policy

import "iter"

// lruWSR is LRU with write sequence reordering (Jung et al., "LRU-WSR: integration of
// LRU and writes sequence reordering for flash memory"). A dirty page that reaches the
// cold end is flagged and goes round once more. A hit clears the flag.
type lruWSR struct {
	defaults
	frames  []Frame
	queue   *queue
	flagged []bool
}

func newLRUWSR(env Env) Policy {
	return &lruWSR{frames: env.Frames, queue: newQueue(len(env.Frames)), flagged: make([]bool, len(env.Frames))}
}

func (p *lruWSR) Admit(f FrameID) { p.Touch(f) }

func (p *lruWSR) Touch(f FrameID) {
	p.flagged[f] = false
	p.queue.moveToHotEnd(f)
}

func (p *lruWSR) Remove(f FrameID) { p.queue.remove(f) }

func (p *lruWSR) hasChance(f FrameID) bool { return p.frames[f].Dirty && !p.flagged[f] }

func (p *lruWSR) Victim(evictable func(FrameID) bool) (FrameID, bool) {
	return p.queue.sweep(evictable, func(f FrameID) bool {
		chance := p.hasChance(f)
		p.flagged[f] = p.flagged[f] || chance
		return chance
	})
}

func (p *lruWSR) Order() iter.Seq[FrameID] {
	return func(yield func(FrameID) bool) { p.queue.sweepOrder(p.hasChance, yield) }
}
