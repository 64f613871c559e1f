package policy

import "iter"

// lru evicts the least recently used frame.
type lru struct{ queue queue }

func newLRU(frames int) Policy { return &lru{newQueue(frames)} }

func (p *lru) Admit(f FrameID, cold bool) { p.queue.push(f, cold) }
func (p *lru) Touch(f FrameID)            { p.queue.moveToHotEnd(f) }
func (p *lru) Remove(f FrameID)           { p.queue.remove(f) }
func (p *lru) Order() iter.Seq[FrameID]   { return p.queue.all }

func (p *lru) Victim(evictable func(FrameID) bool) (FrameID, bool) {
	for f := range p.queue.all {
		if evictable(f) {
			return f, true
		}
	}
	return 0, false
}
