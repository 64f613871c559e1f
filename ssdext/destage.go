package ssdext

import (
	"cmp"
	"slices"
	"time"

	"github.com/tacetdb/tacet/device"
)

// This file is the write-back of the TAC paper's section 4.4. Dirty pages rest among
// the clean ones, and a sweep takes them to the disk in disk order, again and again.
// The more of them wait, the shorter its seeks, and the more writes are merged or never made.
// So unlike the paper's write-through tier, this one takes a written page whatever its temperature.

// The sweep runs from the first share of the slots being dirty, and at the
// second no further page may become so.
const sweepFrom, dirtyLimit = 0.5, 0.75

// destageBatch is short enough that a read does not wait long behind it.
const destageBatch = 64

// maxRest is how many times its own length the sweep rests after a batch, while reads
// want the disk. The rest shrinks to nothing as the dirty pages near their limit.
const maxRest = 3

type sweep struct {
	worker
	next   device.PageID
	misses int64 // of the cache, when the last batch began
}

// urgency is 0 where the sweep starts and 1 at the limit. It needs c.mu.
func (c *cache) urgency() float64 {
	return (float64(c.dirty.count+c.becomingDirty)/float64(len(c.flags)) - sweepFrom) / (dirtyLimit - sweepFrom)
}

func (c *cache) isFullOfDirt() bool { return c.urgency() >= 1 }

func (c *cache) isSweepDue() bool {
	return c.dirty.count > 0 && (c.Mode == writeBack && c.urgency() >= 0 || !c.mayRest())
}

// sweepOnce destages one batch. After an error its pages stay dirty, and Sync reports it.
func (c *cache) sweepOnce() time.Duration {
	const afterError = time.Second
	rest, err := c.paced(maxRest, func() []slot {
		slots, more := c.dirtyFrom(c.sweep.next)
		if c.sweep.next = 0; more {
			c.sweep.next = c.directory.Page(slots[len(slots)-1]) + 1
		}
		return slices.DeleteFunc(slots, func(s slot) bool { return c.is(s, busy) })
	})
	if err != nil {
		return afterError
	}
	return rest
}

// destageAll makes one whole sweep. What becomes dirty behind it was written later.
func (c *cache) destageAll() error {
	c.mu.Lock()
	last := c.dirty.end() // or it could follow a growing file for ever
	c.mu.Unlock()
	for next, more := device.PageID(0), true; more; {
		rest, err := c.paced(1, func() (slots []slot) {
			if slots, more = c.idleDirtyFrom(next); more {
				next = c.directory.Page(slots[len(slots)-1]) + 1
				more = next <= last
			}
			return slots
		})
		if err != nil {
			return err
		}
		if more {
			c.Clock.Sleep(rest)
		}
	}
	return nil
}

// dirtyFrom returns the next batch in disk order, and whether any page follows it. It needs c.mu.
func (c *cache) dirtyFrom(first device.PageID) (slots []slot, more bool) {
	for id := range c.dirty.from(first) {
		if len(slots) == destageBatch {
			return slots, true
		}
		slots = append(slots, c.directory.Lookup(id))
	}
	return slots, false
}

// idleDirtyFrom is dirtyFrom up to the first busy slot. It waits only for the very first,
// since a whole batch of hot pages may never be idle at once.
func (c *cache) idleDirtyFrom(first device.PageID) (slots []slot, more bool) {
	for ; c.failure == nil; c.released.Wait() {
		slots, more = c.dirtyFrom(first)
		if i := slices.IndexFunc(slots, func(s slot) bool { return c.is(s, busy) }); i < 0 {
			return slots, more
		} else if i > 0 {
			return slots[:i], true
		}
	}
	return nil, false
}

// paced destages a batch, and returns how long to leave the disk to reads: none if there were none.
func (c *cache) paced(factor float64, pick func() []slot) (rest time.Duration, err error) {
	c.destaging.Lock()
	defer c.destaging.Unlock()
	start := c.Clock.Now()
	err = c.destage(func() []slot {
		if factor *= min(max(1-c.urgency(), 0), 1); c.stats.Misses == c.sweep.misses {
			factor = 0
		}
		c.sweep.misses = c.stats.Misses
		return pick()
	})
	return time.Duration(factor * float64(c.Clock.Now().Sub(start))), err
}

// destage copies to the disk the slots that pick chooses under c.mu, which are dirty and
// not busy. They are busy only while it reads them. The caller holds c.destaging.
func (c *cache) destage(pick func() []slot) error {
	pages, leases, err := c.beginDestage(pick)
	if len(pages) == 0 {
		return err
	}
	_, err = c.transfer(c.file.ReadBatch, leases)
	for _, l := range leases {
		if err == nil && !l.isIntact() {
			err = errDamaged(l)
		}
	}
	c.mu.Lock()
	for _, l := range leases {
		c.settle(l.slot, busy)
	}
	c.noteSeeks(pages)
	err = c.fail(err)
	c.mu.Unlock()
	if err != nil {
		return err
	}

	err = c.tier.disk.WritePages(pages)

	c.mu.Lock()
	defer c.mu.Unlock()
	for _, l := range leases {
		if err == nil && !c.is(l.slot, rewritten) {
			c.setDirty(l.slot, false)
		}
		c.settle(l.slot, destaging|rewritten)
	}
	if err == nil {
		c.stats.Destaged += int64(len(pages))
	}
	return err
}

func (c *cache) beginDestage(pick func() []slot) (pages []device.Page, leases []lease, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.failure != nil {
		return nil, nil, errSSD
	}
	slots, size := pick(), c.pageBytes()
	if c.failure != nil {
		return nil, nil, errSSD
	}
	slices.SortFunc(slots, func(a, b slot) int { return cmp.Compare(c.directory.Page(a), c.directory.Page(b)) })
	slots = slices.Compact(slots)
	if len(c.destageBuffer) < len(slots)*size {
		c.destageBuffer = device.Aligned(len(slots) * size)
	}
	pages = make([]device.Page, len(slots))
	for i, s := range slots {
		pages[i] = device.Page{ID: c.directory.Page(s), Data: c.destageBuffer[i*size:][:size]}
		c.flags[s] |= destaging
		leases = append(leases, c.acquire(&pages[i], s))
	}
	return pages, leases, nil
}
