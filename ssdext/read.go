package ssdext

import (
	"fmt"
	"slices"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
)

// A lease is one call's hold on a busy slot, for a page of the version with that checksum.
type lease struct {
	page     *device.Page
	slot     slot
	checksum uint32
}

// acquire needs c.mu.
func (c *cache) acquire(page *device.Page, s slot) lease {
	c.flags[s] |= busy
	return lease{page, s, c.checksums[s]}
}

// isIntact checks a page that was read. An older version has a valid seal too.
func (l lease) isIntact() bool { return l.page.Checksum() == l.checksum && l.page.Verify() == nil }

// transfer moves the leased pages to or from the SSD, and returns the time per page.
func (c *cache) transfer(move func([]device.Request) error, leases []lease) (time.Duration, error) {
	batch := make([]device.Request, len(leases))
	for i, l := range leases {
		batch[i] = device.Request{Offset: slotOffset(l.slot), Data: l.page.Data}
	}
	start := c.Clock.Now()
	err := move(batch)
	return c.Clock.Now().Sub(start) / time.Duration(len(batch)), err
}

// read takes what it can from the SSD and the rest from the disk, which it then offers for admission.
func (c *cache) read(pages []device.Page) error {
	hits, how, err := c.findHits(pages)
	if err == nil && len(hits) > 0 {
		err = c.readHits(hits)
	}
	if err != nil {
		return err
	}
	misses := missesAmong(pages)
	if len(misses) == 0 {
		return nil
	}
	start := c.Clock.Now()
	if err := c.tier.disk.ReadPages(misses); err != nil {
		return err
	}
	took := c.Clock.Now().Sub(start)

	var jobs []job
	c.mu.Lock()
	defer func() { c.unlockAndStart(jobs) }()
	c.health.noteDisk(took)
	c.noteSeeks(misses)
	if c.stats.Misses += int64(len(misses)); how.bypass {
		c.stats.Bypassed += int64(len(misses))
	} else if c.Mode != writeCache {
		for _, p := range misses {
			c.offer(p, how.scan)
		}
	}
	jobs = c.piggyBack(misses)
	return nil
}

// missesAmong copies nothing unless the SSD has served some pages and not others.
func missesAmong(pages []device.Page) (misses []device.Page) {
	if !slices.ContainsFunc(pages, func(p device.Page) bool { return p.FromSSD }) {
		return pages
	}
	for _, p := range pages {
		if !p.FromSSD {
			misses = append(misses, p)
		}
	}
	return misses
}

// reading is how a batch is read.
type reading struct {
	scan   bool
	bypass bool // only dirty pages come from the SSD, and none is admitted
}

// findHits heats the pages' regions, and leases the slots to read.
func (c *cache) findHits(pages []device.Page) (hits []lease, how reading, err error) {
	c.mu.Lock()
	defer c.unlockAndStart(nil)
	if err := c.await(pages, func() flags { return busy }); err != nil {
		return nil, how, err
	}
	how.scan = c.scans.isScan(pages)
	// The paper assumes that the SSD beats the disk at everything.
	streams := how.scan && c.costs.diskStreamsFaster()
	how.bypass = streams || c.restraint() == slow
	for i := range pages {
		p := &pages[i]
		if p.FromSSD = false; !streams {
			c.policy.Requested(p.ID, how.scan)
		}
		switch s := c.directory.Lookup(p.ID); {
		case s == noSlot || how.bypass && !c.is(s, dirty):
		case c.is(s, filling):
			copy(p.Data, c.queue.data[s])
			c.countHit(p, s)
		default:
			hits = append(hits, c.acquire(p, s))
		}
	}
	return hits, how, nil
}

func (c *cache) countHit(p *device.Page, s slot) {
	p.FromSSD = true
	c.touch(s)
	c.temperatures.Of(policy.RegionOf(p.ID)).Hits++
	c.stats.Hits++
}

// readHits sets FromSSD on each page that arrives as expected, and gives up the slots of the others.
func (c *cache) readHits(hits []lease) error {
	took, err := c.transfer(c.file.ReadBatch, hits)
	for _, l := range hits {
		l.page.FromSSD = err == nil && l.isIntact()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.noteSSD(took)
	for _, l := range hits {
		switch {
		case err != nil:
		case l.page.FromSSD:
			c.countHit(l.page, l.slot)
		case c.is(l.slot, dirty):
			err = errDamaged(l)
		default:
			c.noteDamage(l)
			c.doom(l.slot)
		}
		c.settle(l.slot, busy|unverified)
	}
	return c.fail(err)
}

func errDamaged(l lease) error {
	return fmt.Errorf("%w: the SSD does not have the page %d that was written to it", device.ErrCorrupt, l.page.ID)
}

// noteDamage passes over a restored entry, which is only out of date.
func (c *cache) noteDamage(l lease) {
	if c.is(l.slot, unverified) {
		return
	}
	if c.stats.Errors++; c.failure == nil && !c.health.sawDamage {
		c.health.sawDamage = true
		c.tier.origin.Logger.Warn("the SSD returned a damaged page; the disk serves such pages", "path", c.Path, "error", errDamaged(l))
	}
}
