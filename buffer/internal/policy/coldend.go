package policy

import "iter"

// Entry says why a page was read.
type Entry uint8

const (
	// Wanted pages go to the policy.
	Wanted Entry = iota
	// Scanned pages are the next to be evicted, so that a scan recycles a few frames.
	Scanned
	// Predicted pages are too, once they have had a short while to be used.
	Predicted
)

// patience is the misses for which a predicted page is spared. Without it, two
// interleaved streams would each evict what had been prefetched for the other.
const patience = 32

// ColdEnd adds to a policy the pages that nobody has asked for yet. The policy hears
// of such a page only when it is used, as of a miss.
type ColdEnd struct {
	Policy
	frames    []Frame
	cold      *queue
	predicted *queue   // oldest first
	readAt    []uint32 // of the predicted, in misses
	misses    uint32
}

// WithColdEnd wraps a policy over frames.
func WithColdEnd(p Policy, frames []Frame) *ColdEnd {
	n := len(frames)
	return &ColdEnd{Policy: p, frames: frames, cold: newQueue(n), predicted: newQueue(n), readAt: make([]uint32, n)}
}

// Enter is Admit, for any reason.
func (c *ColdEnd) Enter(f FrameID, why Entry) {
	if why == Predicted {
		c.predicted.pushHot(f)
		c.readAt[f] = c.misses
		return
	}
	c.misses++
	for q := c.predicted; q.length > 0 && (c.misses-c.readAt[q.coldest()] > patience || q.length > len(c.frames)/4); {
		c.cold.pushHot(q.coldest())
		q.remove(q.coldest())
	}
	if why == Scanned {
		c.cold.pushCold(f)
	} else {
		c.Admit(f)
	}
}

func (c *ColdEnd) leave(f FrameID) bool {
	return c.cold.length+c.predicted.length > 0 && (c.cold.remove(f) || c.predicted.remove(f))
}

func (c *ColdEnd) promote(f FrameID) bool {
	if !c.leave(f) {
		return false
	}
	c.Missed(c.frames[f].Page, false)
	c.Admit(f)
	return true
}

// Touch implements Policy.
func (c *ColdEnd) Touch(f FrameID) {
	if !c.promote(f) {
		c.Policy.Touch(f)
	}
}

// Dirtied implements Policy. The hit before it may have been lost.
func (c *ColdEnd) Dirtied(f FrameID) {
	c.promote(f)
	c.Policy.Dirtied(f)
}

// Remove implements Policy.
func (c *ColdEnd) Remove(f FrameID) {
	if !c.leave(f) {
		c.Policy.Remove(f)
	}
}

// Victim implements Policy.
func (c *ColdEnd) Victim(evictable func(FrameID) bool) (FrameID, bool) {
	if f, ok := c.cold.first(evictable); ok {
		return f, true
	}
	if f, ok := c.Policy.Victim(evictable); ok {
		return f, true
	}
	return c.predicted.first(evictable)
}

// Order implements Policy. As in Victim, the pages that are being spared come last.
func (c *ColdEnd) Order() iter.Seq[FrameID] {
	return chain(c.cold.all, c.Policy.Order(), c.predicted.all)
}
