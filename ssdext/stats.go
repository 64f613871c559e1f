package ssdext

import (
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
)

// Stats count pages. The counters run from New, across changes of cache.
type Stats struct {
	// State is "off", "on", "failed", or what now holds writes to the SSD back:
	// "recovering", "no gain", "slow" or "budget spent".
	State string
	// Failure is the cause of the state "failed".
	Failure string
	// Slots is the capacity, Cached the part in use, and Dirty the part newer than the disk.
	Slots, Cached, Dirty int64

	// Hits were read from the SSD and Misses from the disk.
	Hits, Misses int64
	// Bypassed are the misses that were sent straight to the disk, as a scan may be.
	Bypassed int64
	// Admissions were written to the SSD after a miss, and Refreshes along with the disk.
	Admissions, Refreshes int64
	// Dropped admissions met a full queue or a newer write.
	Dropped int64
	// Absorbed were written to the SSD alone, and Destaged from there to the disk.
	Absorbed, Destaged int64
	// Seeks counts the changes of track among the cache's accesses to the disk.
	Seeks int64
	// Restored entries were found in a saved directory.
	Restored int64
	// Errors counts the SSD's failed calls, and the pages that it returned damaged.
	Errors int64
	// Rebuilt were lost with the SSD, and made again from the log.
	Rebuilt int64
}

func (s Stats) countersOnly() Stats {
	s.State, s.Failure, s.Slots, s.Cached, s.Dirty = "", "", 0, 0, 0
	return s
}

// Stats returns the state and the totals. It does not wait for any I/O.
func (t *Tier) Stats() Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	if c := t.cache.Load(); c != nil {
		return c.snapshot(t.past)
	}
	s := t.past
	if s.State = "off"; t.failure != nil {
		s.State, s.Failure = "failed", t.failure.Error()
	}
	return s
}

// snapshot adds the cache's figures to those of its predecessors.
func (c *cache) snapshot(past Stats) Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.stats
	s.State, s.Slots, s.Dirty = c.restraint().String(), int64(len(c.flags)), int64(c.dirty.count)
	if c.failure != nil {
		s.State, s.Failure = "failed", c.failure.Error()
	}
	s.Hits, s.Misses, s.Bypassed = s.Hits+past.Hits, s.Misses+past.Misses, s.Bypassed+past.Bypassed
	s.Admissions, s.Refreshes, s.Dropped = s.Admissions+past.Admissions, s.Refreshes+past.Refreshes, s.Dropped+past.Dropped
	s.Absorbed, s.Destaged, s.Seeks = s.Absorbed+past.Absorbed, s.Destaged+past.Destaged, s.Seeks+past.Seeks
	s.Restored, s.Errors, s.Rebuilt = s.Restored+past.Restored, s.Errors+past.Errors, past.Rebuilt
	return s
}

// Extent is what the cache knows of the [device.ExtentPages] pages of one extent.
type Extent struct {
	// Cached are on the SSD, and Dirty of those are newer than the disk.
	Cached, Dirty int
	// Hits counts since the cache was attached, unless the extent has since been forgotten as cold.
	Hits int64
	// Temperature is the disk time that caching it would have saved, in random reads, fading.
	Temperature float64
}

// Extent describes the extent of a page, without I/O. It is zero if there is no cache.
func (t *Tier) Extent(page device.PageID) Extent {
	c := t.cache.Load()
	if c == nil {
		return Extent{}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	id := policy.RegionOf(page)
	r := c.temperatures.Peek(id)
	e := Extent{Cached: int(r.Cached), Hits: int64(r.Hits), Temperature: float64(r.Heat())}
	for range c.dirtyIn(id) {
		e.Dirty++
	}
	return e
}
