package policy

import "iter"

// clock gives a frame that was touched since the hand last passed it a second
// chance. The dial is a queue with the hand at its cold end, so that a frame
// which is only busy, such as one that ACE is writing, keeps its turn.
type clock struct {
	dial       queue
	referenced []bool
}

func newClock(frames int) Policy { return &clock{newQueue(frames), make([]bool, frames)} }

func (p *clock) Admit(f FrameID, cold bool) {
	p.referenced[f] = false
	p.dial.push(f, cold)
}

func (p *clock) Touch(f FrameID)  { p.referenced[f] = true }
func (p *clock) Remove(f FrameID) { p.dial.remove(f) }

func (p *clock) Victim(evictable func(FrameID) bool) (FrameID, bool) {
	for passed := p.dial.sentinel(); ; {
		switch f := p.dial[passed].next; {
		case f == p.dial.sentinel():
			return 0, false
		case p.referenced[f]:
			p.referenced[f] = false
			p.dial.moveToHotEnd(f)
		case evictable(f):
			return f, true
		default:
			passed = f
		}
	}
}

// Order lists what the hand takes on this turn of the dial, then on the next.
func (p *clock) Order() iter.Seq[FrameID] {
	return func(yield func(FrameID) bool) {
		for _, secondTurn := range [...]bool{false, true} {
			for f := range p.dial.all {
				if p.referenced[f] == secondTurn && !yield(f) {
					return
				}
			}
		}
	}
}
