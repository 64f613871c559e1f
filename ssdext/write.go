package ssdext

import (
	"slices"
	"time"

	"github.com/tacetdb/tacet/device"
)

// A placement is where the pages of one write go.
type placement struct {
	toDisk []device.Page
	// resting go to the SSD alone, and refreshed to both.
	resting, refreshed []lease
	// outdated are copies that the disk's write makes useless. They stay until it has succeeded.
	outdated []lease
	// becomingDirty are those of resting that were not dirty before.
	becomingDirty int
}

// write puts each page on the SSD, on the disk, or on both at once.
func (c *cache) write(pages []device.Page) error {
	plan, err := c.plan(pages)
	if err != nil {
		return err
	}
	var ssdErr, diskErr error
	var took time.Duration
	toSSD := slices.Concat(plan.resting, plan.refreshed)
	writeSSD := func() { took, ssdErr = c.transfer(c.file.WriteBatch, toSSD) }
	switch {
	case len(toSSD) == 0:
		diskErr = c.tier.disk.WritePages(plan.toDisk)
	case len(plan.toDisk) == 0:
		writeSSD()
	default:
		task := device.Start(c.Clock, writeSSD)
		diskErr = c.tier.disk.WritePages(plan.toDisk)
		task.Wait()
	}

	c.mu.Lock()
	defer c.unlockAndStart(nil)
	c.becomingDirty -= plan.becomingDirty
	if len(toSSD) > 0 {
		c.noteSSD(took)
	}
	if err := c.fail(ssdErr); err != nil {
		return err
	}
	c.finish(plan, diskErr == nil)
	return diskErr
}

func (c *cache) plan(pages []device.Page) (plan placement, err error) {
	if c.Mode == writeCache {
		c.destaging.Lock()
		defer c.destaging.Unlock()
		if err := c.makeRoom(pages); err != nil {
			return plan, err
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	var mayRest bool
	if err := c.await(pages, func() flags {
		if mayRest = c.mayRest(); mayRest {
			return busy
		}
		return busy | destaging // invariant 5
	}); err != nil {
		return plan, err
	}
	streams := isRun(pages)
	for i := range pages {
		c.place(&plan, &pages[i], mayRest, streams)
	}
	c.spend(len(plan.resting) + len(plan.refreshed))
	c.noteSeeks(plan.toDisk)
	return plan, nil
}

// isRun reports whether most of a batch is consecutive pages, as in a bulk load.
func isRun(pages []device.Page) bool {
	const minPages = 8
	following := 0
	for i := 1; i < len(pages); i++ {
		if pages[i].ID == pages[i-1].ID+1 {
			following++
		}
	}
	return len(pages) >= minPages && following >= len(pages)*3/4
}

// place needs c.mu. A dirty page rests whenever any may, since it could be on its way to the disk.
func (c *cache) place(plan *placement, p *device.Page, mayRest, streams bool) {
	s := c.directory.Lookup(p.ID)
	if c.is(s, filling) { // invariant 4
		c.doom(s)
		s = noSlot
	}
	rests := false
	switch {
	case !mayRest:
	case c.Mode == writeCache:
		s, rests = c.placeInWriteCache(p, s)
	case s != noSlot:
		rests = c.is(s, dirty) || !c.isFullOfDirt()
	case !streams && !c.isFullOfDirt(): // the disk takes a run as it is, and it would displace warm pages
		if s = c.room(func(slot) bool { return true }); s != noSlot {
			c.occupy(s, p.ID, 0, 0)
			rests = true
		}
	}
	if rests {
		if !c.is(s, dirty) {
			plan.becomingDirty++
			c.becomingDirty++
		}
		plan.resting = append(plan.resting, c.overwrite(p, s))
		return
	}
	plan.toDisk = append(plan.toDisk, *p)
	switch {
	case s == noSlot:
	case c.mayRefresh():
		plan.refreshed = append(plan.refreshed, c.overwrite(p, s))
	default:
		plan.outdated = append(plan.outdated, c.acquire(p, s))
	}
}

func (c *cache) overwrite(p *device.Page, s slot) lease {
	c.checksums[s] = p.Checksum()
	if c.flags[s] &^= unverified; c.is(s, destaging) {
		c.flags[s] |= rewritten
	}
	return c.acquire(p, s)
}

// finish needs c.mu. After a failed write only the disk knows which version it has,
// so a copy is kept only if it is dirty.
func (c *cache) finish(plan placement, onDisk bool) {
	c.stats.Absorbed += int64(len(plan.resting))
	c.stats.Refreshes += int64(len(plan.refreshed))
	for _, l := range plan.resting {
		c.setDirty(l.slot, true)
		c.settle(l.slot, busy)
	}
	for i, l := range append(plan.refreshed, plan.outdated...) {
		if onDisk {
			c.setDirty(l.slot, false)
		}
		if current := onDisk && i < len(plan.refreshed); !current && !c.is(l.slot, dirty) {
			c.doom(l.slot)
		}
		c.settle(l.slot, busy)
	}
}
