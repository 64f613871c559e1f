package ssdext

import (
	"errors"
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
)

type slot = policy.Slot

const noSlot = policy.None

// flags are the state of a slot. One without any is free.
type flags uint8

const (
	used       flags = 1 << iota // in the directory
	dirty                        // newer than the disk
	busy                         // being read or written by a call
	filling                      // an admission is queued or in flight
	destaging                    // on its way to the disk
	rewritten                    // since its destage read it
	doomed                       // given up by the policy, and freed once nothing else holds it
	unverified                   // restored, and perhaps overwritten since it was saved
)

// errSSD ends a call on a cache that has failed.
var errSSD = errors.New("ssdext: the SSD has failed")

// A cache is one tier file in use.
type cache struct {
	Options // but for Costs, which changes
	tier    *Tier
	file    *tierFile

	workers  sync.WaitGroup
	draining atomic.Bool // no more pages are to rest here

	destaging     sync.Mutex // invariant 5
	destageBuffer []byte     // under destaging

	mu            sync.Mutex
	released      sync.Cond // a slot is no longer busy or destaging, or the cache has failed
	directory     *policy.Directory
	temperatures  policy.Temperatures
	policy        policy.Policy
	checksums     []uint32 // by slot: of the version that it holds
	flags         []flags  // by slot
	dirty         pageSet
	becomingDirty int // slots that writes under way will leave dirty
	free          int
	ring          slot // the next to fill, under sequential cache writes
	costs         Costs
	scans         scanDetector
	queue         admissionQueue
	sweep         sweep
	health        health
	saver         worker
	unsaved       int // changes to the directory
	track         policy.RegionID
	stats         Stats
	failure       error
}

// openCache locks and formats the file, and restores what it holds under the token.
func openCache(t *Tier, o Options, token uint64) (*cache, error) {
	file, err := openFile(o)
	if err != nil {
		return nil, err
	}
	// Room on the SSD comes first, so that an absurd size fails before it takes any memory.
	slots := o.slots()
	if err := file.reserve(slots); err != nil {
		return nil, errors.Join(err, file.close())
	}
	c := &cache{
		Options: o, tier: t, file: file, directory: policy.NewDirectory(slots),
		checksums: make([]uint32, slots), flags: make([]flags, slots), dirty: newPageSet(),
	}
	c.released.L = &c.mu
	c.policy = policy.New(o.Policy, policy.Env{
		Directory: c.directory, Temperatures: &c.temperatures, ByTrack: o.coalesces(), Future: o.Future,
	})
	c.restore(token)
	if err := file.format(slots); err != nil {
		return nil, errors.Join(err, file.close())
	}
	for s := slots - 1; s >= 0; s-- {
		if c.flags[s] == 0 {
			c.release(slot(s))
		}
	}
	c.setCosts(o.Costs)
	return c, nil
}

func (c *cache) setCosts(costs Costs) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.costs, c.temperatures.ScanWeight = costs, costs.scanWeight()
}

func (c *cache) currentOptions() Options {
	c.mu.Lock()
	defer c.mu.Unlock()
	o := c.Options
	o.Costs = c.costs
	return o
}

func (c *cache) failed() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.failure
}

func (c *cache) dirtyPages() []device.PageID {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Collect(c.dirty.from(0))
}

// The rest need c.mu.

// fail records an error of the SSD, if err is one, and returns errSSD if there has been any.
func (c *cache) fail(err error) error {
	if err != nil {
		if c.stats.Errors++; c.failure == nil {
			c.failure = err
		}
		c.released.Broadcast()
	}
	if c.failure != nil {
		return errSSD
	}
	return nil
}

// is reports whether a slot has any of the flags.
func (c *cache) is(s slot, mask flags) bool { return s != noSlot && c.flags[s]&mask != 0 }

// await returns once none of the pages has a slot with any of the flags that avoid names.
func (c *cache) await(pages []device.Page, avoid func() flags) error {
	for i, blocking := 0, avoid(); i < len(pages) && c.failure == nil; i++ {
		if c.is(c.directory.Lookup(pages[i].ID), blocking) {
			c.released.Wait()
			i, blocking = -1, avoid()
		}
	}
	return c.fail(nil)
}

// occupy gives a free slot to a page.
func (c *cache) occupy(s slot, page device.PageID, checksum uint32, state flags) {
	c.directory.Insert(page, s)
	c.flags[s], c.checksums[s] = used|state, checksum
	c.policy.Insert(s)
	c.temperatures.Of(policy.RegionOf(page)).Cached++
	c.stats.Cached++
	c.unsaved++
}

// touch records a use, which earns a doomed slot its place back.
func (c *cache) touch(s slot) {
	if c.is(s, doomed) {
		c.flags[s] &^= doomed
		c.policy.Insert(s)
	} else {
		c.policy.Touch(s)
	}
}

// doom gives a slot up. It stays readable for as long as it is dirty or busy.
func (c *cache) doom(s slot) {
	if !c.is(s, doomed) {
		c.flags[s] |= doomed
		c.policy.Remove(s)
	}
	c.settle(s, 0)
}

// settle clears flags of a slot in use, and takes it from its page if it is doomed and they held it.
func (c *cache) settle(s slot, ended flags) {
	if c.flags[s] &^= ended; ended&(busy|destaging) != 0 {
		c.released.Broadcast()
	}
	if !c.is(s, doomed) || c.is(s, busy|destaging) {
		return
	}
	if c.is(s, dirty) {
		if c.Mode == writeCache && ended != 0 {
			c.touch(s) // it missed its flush, and there is no sweep to come for it
		}
		return
	}
	c.temperatures.Of(policy.RegionOf(c.directory.Page(s))).Cached--
	c.directory.Remove(s)
	c.stats.Cached--
	if c.flags[s] &= filling; c.flags[s] == 0 || c.cancelAdmission(s) {
		c.release(s)
	}
}

// release frees a slot that has no page.
func (c *cache) release(s slot) {
	if c.flags[s], c.free = 0, c.free+1; c.Writes != sequentialWrites {
		c.directory.Free(s)
	}
}

// takeFree returns a free slot or noSlot. Under sequential cache writes, only the ring's next will do.
func (c *cache) takeFree() (s slot) {
	if c.Writes != sequentialWrites {
		s = c.directory.Take()
	} else if s, c.ring = c.ring, (c.ring+1)%slot(len(c.flags)); c.flags[s] != 0 {
		s = noSlot
	}
	if s != noSlot {
		c.free--
	}
	return s
}

// room returns a free slot, dooming victims for as long as worth agrees, or noSlot.
func (c *cache) room(worth func(victim slot) bool) slot {
	// A dirty victim frees nothing yet, and millions may be next in line.
	const maxVictims = 1024
	for victims := 0; c.free == 0; victims++ {
		victim := c.policy.Victim()
		if victim == noSlot || victims == maxVictims || !worth(victim) {
			return noSlot
		}
		c.doom(victim)
	}
	return c.takeFree()
}

func (c *cache) setDirty(s slot, is bool) {
	if is {
		c.flags[s] |= dirty
	} else {
		c.flags[s] &^= dirty
	}
	c.dirty.set(c.directory.Page(s), is)
}

// dirtyIn yields the dirty slots of a track, in disk order.
func (c *cache) dirtyIn(track policy.RegionID) iter.Seq[slot] {
	return func(yield func(slot) bool) {
		for id := range c.dirty.from(track.First()) {
			if policy.RegionOf(id) != track || !yield(c.directory.Lookup(id)) {
				return
			}
		}
	}
}

// noteSeeks counts as the write cache paper does.
func (c *cache) noteSeeks(pages []device.Page) {
	for _, p := range pages {
		if track := policy.RegionOf(p.ID); track != c.track {
			c.track = track
			c.stats.Seeks++
		}
	}
}
