package buffer

import (
	"iter"

	"github.com/tacetdb/tacet/buffer/internal/policy"
	"github.com/tacetdb/tacet/device"
)

// framesPerLock bounds how long a walk over all frames keeps a miss waiting.
const framesPerLock = 1024

// Resident is a page in the pool.
type Resident struct {
	// Page is its id.
	Page device.PageID
	// Dirty is set until the page's last change has been written.
	Dirty bool
	// Prefetched is set until the page is first used.
	Prefetched bool
}

// resident needs p.mu.
func (p *Pool) resident(id policy.FrameID) Resident {
	f := &p.frames[id]
	return Resident{f.page, f.isDirty(), f.predicted}
}

// Residents yields the pages in no particular order, while the pool stays in use. One that
// comes or goes meanwhile may be left out, or come twice.
func (p *Pool) Residents() iter.Seq[Resident] {
	return func(yield func(Resident) bool) {
		some := make([]Resident, 0, framesPerLock)
		for start := 0; start < len(p.frames); start, some = start+framesPerLock, some[:0] {
			p.mu.Lock()
			for i := start; i < min(start+framesPerLock, p.unused); i++ {
				some = append(some, p.resident(policy.FrameID(i)))
			}
			p.mu.Unlock()
			for _, r := range some {
				if !yield(r) {
					return
				}
			}
		}
	}
}

// EvictionOrder lists the pages as ACE's Writer sees them, the next victim first. It changes no
// later choice of the policy. It is for small pools: misses wait for it, and beyond 4,096 frames it may end early.
func (p *Pool) EvictionOrder() []Resident {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.deliverEvents()
	order := make([]Resident, 0, p.unused)
	for id := range p.policy.Order() {
		order = append(order, p.resident(id))
	}
	return order
}
