package ssdext

import (
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
)

// This file is Ou and Härder's write cache. It admits on write (AOW), and a page goes
// to the disk when its slot is needed. A page that a checkpoint or piggy-backing has
// flushed stays, clean, where the paper's would leave.

// makeRoom flushes victims until every page can have a slot. The caller holds c.destaging.
func (c *cache) makeRoom(pages []device.Page) error {
	return c.destage(func() (flush []slot) {
		if !c.mayRest() {
			return nil
		}
		if c.Writes == sequentialWrites {
			for i := range min(len(pages), len(c.flags)) {
				if s := slot((int(c.ring) + i) % len(c.flags)); c.is(s, used) {
					flush, _ = c.evict(flush, s)
				}
			}
			return flush
		}
		needed, own := -c.free, map[slot]bool{}
		for _, p := range pages {
			if s := c.directory.Lookup(p.ID); s == noSlot {
				needed++
			} else {
				c.touch(s)
				own[s] = true
			}
		}
		for victim := c.policy.Victim(); needed > 0 && victim != noSlot; victim = c.policy.Victim() {
			var freed []slot
			flush, freed = c.evict(flush, victim)
			for _, s := range freed {
				if !own[s] { // or its page needs one again
					needed--
				}
			}
		}
		return flush
	})
}

// evict dooms a victim and adds it to flush if it is dirty. Coalesced flushing (CF) adds
// the dirty pages of its track, for one seek, and frees them unless they are in a ring.
func (c *cache) evict(flush []slot, victim slot) (_, freed []slot) {
	going := []slot{victim}
	if c.coalesces() && c.is(victim, dirty) {
		for s := range c.dirtyIn(policy.RegionOf(c.directory.Page(victim))) {
			if s != victim {
				going = append(going, s)
			}
		}
	}
	for _, s := range going {
		if c.is(s, dirty) && !c.is(s, busy) {
			flush = append(flush, s)
		}
		if !c.is(s, doomed) && (s == victim || c.Writes == randomWrites) {
			c.doom(s)
			freed = append(freed, s)
		}
	}
	return flush, freed
}

// placeInWriteCache returns the slot for a page that now has old, and whether it can rest
// there. Random cache writes (RCW) overwrite a page in place. Sequential ones (SCW) take
// the ring's next slot and invalidate the old. The caller holds c.destaging and c.mu.
func (c *cache) placeInWriteCache(p *device.Page, old slot) (_ slot, rests bool) {
	if old != noSlot && c.Writes == randomWrites {
		return old, true
	}
	s := c.takeFree()
	if s == noSlot {
		return old, false
	}
	// The page stays in c.dirty, so that it is rebuilt if the write fails.
	var state flags
	if old != noSlot {
		state = c.flags[old] & dirty
		c.flags[old] &^= dirty
		c.doom(old)
	}
	c.occupy(s, p.ID, 0, state)
	return s, true
}

// piggyBack (PB) flushes the track that a read has just taken the disk's arm to. It needs c.mu.
func (c *cache) piggyBack(misses []device.Page) []job {
	if !c.piggyBacks() {
		return nil
	}
	track := policy.RegionOf(misses[len(misses)-1].ID)
	pick := func() (flush []slot) {
		for s := range c.dirtyIn(track) {
			if !c.is(s, busy) {
				flush = append(flush, s)
			}
		}
		return flush
	}
	if len(pick()) == 0 {
		return nil
	}
	return c.claim(nil, &c.sweep.worker, c.unlocked(func() time.Duration {
		if c.destaging.TryLock() { // or the arm has moved on by then
			defer c.destaging.Unlock()
			_ = c.destage(pick) // the pages stay dirty, and a later flush reports the error
		}
		return 0
	}))
}
