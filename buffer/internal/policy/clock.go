package policy

import "iter"

// clock gives a frame that was touched since the hand last passed it a second
// chance. The dial is a queue with the hand at its cold end.
type clock struct {
	defaults
	dial       *queue
	referenced []bool
}

func newClock(env Env) Policy {
	return &clock{dial: newQueue(len(env.Frames)), referenced: make([]bool, len(env.Frames))}
}

func (p *clock) Admit(f FrameID) {
	p.referenced[f] = false
	p.dial.pushHot(f)
}

func (p *clock) Touch(f FrameID)  { p.referenced[f] = true }
func (p *clock) Remove(f FrameID) { p.dial.remove(f) }

func (p *clock) Victim(evictable func(FrameID) bool) (FrameID, bool) {
	return p.dial.sweep(evictable, func(f FrameID) (chance bool) {
		chance, p.referenced[f] = p.referenced[f], false
		return chance
	})
}

func (p *clock) Order() iter.Seq[FrameID] {
	return func(yield func(FrameID) bool) {
		p.dial.sweepOrder(func(f FrameID) bool { return p.referenced[f] }, yield)
	}
}
