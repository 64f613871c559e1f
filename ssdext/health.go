package ssdext

import (
	"time"

	"github.com/tacetdb/tacet/device"
)

// A restraint is a reason to write less to an SSD that works.
type restraint uint8

const (
	unrestrained restraint = iota
	recovering             // nothing rests
	noGain                 // it is no faster than the disk: nothing rests or is refreshed, and little is admitted
	slow                   // it is slower: nothing is written, and only dirty pages are read
	budgetSpent            // nothing is written until the day is over
)

func (r restraint) String() string {
	return [...]string{"on", "recovering", "no gain", "slow", "budget spent"}[r]
}

const (
	// trickle is the misses for each admission to an SSD that gains nothing. Its hits cost
	// nothing either, and it slowly warms in case the disk is found to be slower.
	trickle = 64
	// The SSD is slow once this many more calls have been slow than not. It is left alone
	// for a pause, and then has fewer calls to show that it is still slow.
	slowCalls, slowCallsAgain = 16, 4
	slowPause                 = 10 * time.Second
	day                       = 24 * time.Hour
)

// health is guarded by cache.mu, as are the methods here.
type health struct {
	diskRead  time.Duration // a moving average
	slowScore int
	slowUntil time.Time // zero unless pausing
	offers    int
	warned    [budgetSpent + 1]bool
	sawDamage bool // and warned of it
	wear
}

// wear is what has been written in a day.
type wear struct {
	dayBegan time.Time
	written  int64
}

func (h *health) noteDisk(took time.Duration) { h.diskRead += (took - h.diskRead) / 16 }

// noteSSD takes a call's time per page. Where the machine is what is slow, the disk's reads are too.
func (c *cache) noteSSD(perPage time.Duration) {
	h := &c.health
	if perPage <= 2*max(c.costs.DiskRandom, h.diskRead) {
		h.slowScore = max(h.slowScore-1, 0)
	} else if h.slowScore++; h.slowScore >= slowCalls {
		h.slowScore, h.slowUntil = slowCalls-slowCallsAgain, c.Clock.Now().Add(slowPause)
	}
}

func (c *cache) spend(pages int) { c.health.written += int64(pages) * device.PageSize }

// restraint returns the strictest that holds, and logs each the first time.
func (c *cache) restraint() (r restraint) {
	h := &c.health
	if c.DailyWriteBytes > 0 {
		// A clock that was set back starts a day too.
		if now := c.Clock.Now(); now.Sub(h.dayBegan) >= day || now.Before(h.dayBegan) {
			h.wear = wear{dayBegan: now}
		}
	}
	if !h.slowUntil.IsZero() && !c.Clock.Now().Before(h.slowUntil) {
		h.slowUntil = time.Time{}
	}
	switch {
	case !h.slowUntil.IsZero():
		r = slow
	case c.DailyWriteBytes > 0 && h.written >= c.DailyWriteBytes:
		r = budgetSpent
	case c.costs.savesLittle():
		r = noGain
	case c.tier.recovering.Load():
		return recovering
	default:
		return unrestrained
	}
	if !h.warned[r] {
		h.warned[r] = true
		c.tier.origin.Logger.Warn([...]string{
			noGain:      "the SSD is no faster than the disk, so little is written to it",
			slow:        "the SSD has become slower than the disk, and is left alone while that lasts",
			budgetSpent: "the SSD's daily writes are spent, so it takes no more until the day is over",
		}[r], "path", c.Path)
	}
	return r
}

func (c *cache) mayRest() bool {
	return c.Mode != writeThrough && !c.draining.Load() && c.restraint() == unrestrained
}

// mayRefresh is true for a write cache only in recovery, which rewrites nearly all of its
// pages. At other times it writes to the SSD only what is to rest there.
func (c *cache) mayRefresh() bool {
	r := c.restraint()
	return r == recovering || r == unrestrained && c.Mode != writeCache
}

func (c *cache) mayAdmit() bool {
	r := c.restraint()
	c.health.offers++
	return c.failure == nil && (r <= recovering || r == noGain && c.health.offers%trickle == 0)
}
