package buffer

import (
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/buffer/internal/policy"
)

// Stats describes a pool. The counters run from its creation.
type Stats struct {
	// Of the Frames, Cached hold a page, Dirty an unwritten change, and Pinned are in use now.
	Frames, Cached, Dirty, Pinned int
	// ACEBatch is the [Tuning.ACEBatch] in force.
	ACEBatch int
	// CleanLimit is the size that FD-Buffer now gives its clean pool, and zero under other policies.
	CleanLimit int
	// Splits are its estimates for the sizes that it could give, smallest first.
	Splits []Split

	// Hits found their page, and Misses had to read it. Creating a page that is not cached is neither.
	Hits, Misses int64
	// Evictions counts the pages that gave up their frames.
	Evictions int64
	// PagesWritten and WriteBatches count evictions' and checkpoints' writes.
	PagesWritten, WriteBatches int64
	// WriteWaits counts the times that a miss waited for a write.
	WriteWaits int64
	// ReadTime and WriteTime add up the time that batches took.
	ReadTime, WriteTime time.Duration
	// Of the pages prefetched, some were then used, and some evicted unused.
	Prefetches, PrefetchesUsed, PrefetchesWasted int64

	// WhatIf estimates pools of other sizes, smallest first, if Options.WhatIf is set.
	WhatIf []Estimate
}

// Estimate is how an LRU pool of another size would have fared.
type Estimate struct {
	// Percent is its size relative to this pool's.
	Percent int
	// Misses are since this pool's creation.
	Misses int64
}

// Split is the Misses and PagesWritten that FD-Buffer estimates, without ACE or
// checkpoints, had its clean pool always been of CleanFrames.
type Split struct {
	CleanFrames          int
	Misses, PagesWritten int64
}

// counts are guarded by Pool.mu.
type counts struct {
	evictions, writeWaits                        int64
	prefetches, prefetchesUsed, prefetchesWasted int64
}

// traffic is the pages moved in one direction.
type traffic struct{ pages, nanoseconds atomic.Int64 }

func (t *traffic) add(pages int, took time.Duration) {
	t.pages.Add(int64(pages))
	t.nanoseconds.Add(int64(took))
}

// meter returns a function for the time per page since its last call, or zero.
func (t *traffic) meter() func() time.Duration {
	var pages, nanoseconds int64
	return func() time.Duration {
		morePages, moreTime := t.pages.Load()-pages, t.nanoseconds.Load()-nanoseconds
		if morePages == 0 {
			return 0
		}
		pages, nanoseconds = pages+morePages, nanoseconds+moreTime
		return time.Duration(moreTime / morePages)
	}
}

// recentCosts gives a policy the asymmetry as the pool meets it, with batching and any tier below.
func (p *Pool) recentCosts() func() (read, write time.Duration) {
	read, write := p.reads.meter(), p.writes.meter()
	return func() (_, _ time.Duration) { return read(), write() }
}

// estimate needs p.mu.
func (p *Pool) estimate(r request) {
	switch {
	case p.curve == nil:
	case r.creates:
		p.curve.Create(r.page)
	default:
		p.curve.Access(r.page)
	}
}

// Stats returns the pool's state. It looks at every frame.
func (p *Pool) Stats() Stats {
	s := Stats{
		Frames: len(p.frames), Hits: p.events.hits(),
		PagesWritten: p.writes.pages.Load(), WriteBatches: p.writeBatches.Load(),
		ReadTime: time.Duration(p.reads.nanoseconds.Load()), WriteTime: time.Duration(p.writes.nanoseconds.Load()),
	}
	for i := range p.frames {
		if p.frames[i].isDirty() {
			s.Dirty++
		}
		if p.frames[i].pins.Load() > 0 {
			s.Pinned++
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.deliverEvents()
	c := p.counts
	s.Cached = p.unused
	s.Misses, s.Evictions, s.WriteWaits, s.ACEBatch = p.misses.Load(), c.evictions, c.writeWaits, p.writeBatch()
	s.Prefetches, s.PrefetchesUsed, s.PrefetchesWasted = c.prefetches, c.prefetchesUsed, c.prefetchesWasted
	s.CleanLimit = policy.CleanLimit(p.policy.Policy)
	for _, split := range policy.Splits(p.policy.Policy) {
		s.Splits = append(s.Splits, Split(split))
	}
	if p.curve != nil {
		for _, percent := range []int{25, 50, 75, 100, 150, 200, 300, 400} {
			s.WhatIf = append(s.WhatIf, Estimate{percent, p.curve.Misses(percent)})
		}
	}
	return s
}
