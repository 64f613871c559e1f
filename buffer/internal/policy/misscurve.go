package policy

import "github.com/tacetdb/tacet/device"

// MissCurve estimates the misses of LRU pools of other sizes, by equation 1 of the
// FD-Buffer paper. It is the estimator's stack, deeper and on a sample of the pages.
type MissCurve struct {
	stack    stack
	sample   sample
	hits     [curveGroups + 1]int64 // by depth
	accesses int64
}

const (
	groupsPerPool = 4
	curveGroups   = 4 * groupsPerPool
	// curveFrames bounds the work. Half as many keep the error to a few percent.
	curveFrames = 1024
)

// NewMissCurve returns the curve around a pool of so many frames.
func NewMissCurve(frames int) *MissCurve {
	s := sampleFor(frames, curveFrames)
	return &MissCurve{stack: newStack(curveGroups, max(frames>>s/groupsPerPool, 1)), sample: s}
}

// Access records a hit or a miss.
func (c *MissCurve) Access(page device.PageID) {
	if !c.sample.has(page) {
		return
	}
	c.accesses++
	if depth := c.stack.push(page, 0); depth != bottomless {
		c.hits[depth]++
	}
}

// Create records an access that reads nothing, whatever the pool's size.
func (c *MissCurve) Create(page device.PageID) {
	if c.sample.has(page) {
		c.stack.push(page, 0)
	}
}

// Misses returns those so far of a pool that is percent of this one: a multiple of 25, up to 400.
func (c *MissCurve) Misses(percent int) int64 {
	misses := c.accesses
	for _, hits := range c.hits[:1+percent*groupsPerPool/100] {
		misses -= hits
	}
	return misses << c.sample
}
