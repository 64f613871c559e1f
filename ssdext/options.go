package ssdext

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
)

// Tuning chooses a tier's algorithms. An empty field gets the first of its choices.
type Tuning struct {
	// Mode is one of [ModeNames].
	Mode string
	// Policy is one of [PolicyNames]. For a write cache the default is "lru".
	Policy string
	// Writes is how a write cache fills the SSD: "random" or "sequential", the paper's RCW and SCW.
	Writes string
	// Flush is how it empties: with coalesced flushing and piggy-backing ("cf+pb"),
	// with one of them ("cf", "pb"), or with neither ("page").
	Flush string
	// DailyWriteBytes limits what is written to the SSD in a day. Zero is no limit.
	DailyWriteBytes int64
}

// Options describe a cache.
type Options struct {
	Tuning
	// FS holds the file. Nil is device.OS().
	FS device.FS
	// Path is created if absent. Its directory must exist.
	Path string
	// Size is the room for pages, in bytes. The file is 0.4% and a few pages longer.
	Size int64
	// Costs weigh what caching a page saves.
	Costs Costs
	// Clock paces the work in the background. Nil is the real one.
	Clock device.Clock

	// Blank has pages hold only their seals, for a replay on a [device.Simulator].
	Blank bool
	// Future lists all the pages that will be read. It makes the policy "opt" available.
	Future []device.PageID
}

const (
	writeThrough, writeBack, writeCache = "write-through", "write-back", "write-cache"
	randomWrites, sequentialWrites      = "random", "sequential"
)

// ModeNames lists the modes, the default first.
func ModeNames() []string { return []string{writeBack, writeThrough, writeCache} }

// PolicyNames lists the replacement policies, the default first.
func PolicyNames() []string { return policy.Names() }

func writeNames() []string { return []string{randomWrites, sequentialWrites} }

func flushNames() []string { return []string{"cf+pb", "cf", "pb", "page"} }

// WithDefaults returns t with the defaults of the empty fields that apply to the mode.
func (t Tuning) WithDefaults() Tuning {
	if t.Mode = cmp.Or(t.Mode, ModeNames()[0]); t.Mode != writeCache {
		t.Policy = cmp.Or(t.Policy, PolicyNames()[0])
		return t
	}
	t.Writes, t.Flush = cmp.Or(t.Writes, writeNames()[0]), cmp.Or(t.Flush, flushNames()[0])
	if t.Writes != sequentialWrites {
		t.Policy = cmp.Or(t.Policy, "lru")
	}
	return t
}

func (t Tuning) coalesces() bool  { return strings.Contains(t.Flush, "cf") }
func (t Tuning) piggyBacks() bool { return strings.Contains(t.Flush, "pb") }

// Validate reports a name that does not exist, or why the choices do not combine.
func (t Tuning) Validate() error { return t.validate(PolicyNames()) }

func (t Tuning) validate(policies []string) error {
	t = t.WithDefaults()
	err := cmp.Or(
		oneOf("ssd-mode", t.Mode, ModeNames()), oneOf("ssd-policy", t.Policy, policies),
		oneOf("ssd-writes", t.Writes, writeNames()), oneOf("ssd-flush", t.Flush, flushNames()))
	switch {
	case err != nil:
		return err
	case t.DailyWriteBytes < 0:
		return errors.New("ssd-daily-writes cannot be negative")
	case t.Mode != writeCache && (t.Writes != "" || t.Flush != "" || t.Policy == "dtf"):
		return errors.New("ssd-writes, ssd-flush and the policy dtf need ssd-mode write-cache, since only a write cache has virtual tracks")
	case t.Mode != writeCache:
		return nil
	case t.Writes == sequentialWrites && t.Policy != "":
		return fmt.Errorf("sequential cache writes take no policy, not even %s: the next slot of the ring is always the victim", t.Policy)
	case policy.JudgesReads(t.Policy):
		return fmt.Errorf("the policy %s admits pages as they are read, and a write cache only as they are written", t.Policy)
	case t.Policy == "dtf" && !t.coalesces():
		return errors.New("the policy dtf evicts whole tracks, so ssd-flush must be cf or cf+pb")
	}
	return nil
}

func oneOf(option, value string, choices []string) error {
	if value == "" || slices.Contains(choices, value) {
		return nil
	}
	return fmt.Errorf("%s: %q is not available; choose from %s", option, value, strings.Join(choices, ", "))
}

// maxSize keeps slot numbers well within 32 bits.
const maxSize = math.MaxInt32 * device.PageSize

// Validate reports what [Tuning.Validate] does, and a size that is out of range. It opens no file.
func (o Options) Validate() error {
	if o.Size < device.PageSize || o.Size > maxSize {
		return fmt.Errorf("ssd-size: %d bytes is not between one page of 8KiB and 16TiB", o.Size)
	}
	if o.Future != nil {
		return o.validate(append(PolicyNames(), policy.Optimal))
	}
	return o.Tuning.Validate()
}

func (o Options) withDefaults() Options {
	o.Tuning, o.Costs, o.Clock = o.WithDefaults(), o.Costs.withDefaults(), cmp.Or(o.Clock, device.RealClock())
	if o.FS == nil {
		o.FS = device.OS()
	}
	return o
}

func (o Options) slots() int { return int(o.Size / device.PageSize) }

func (o Options) pageBytes() int {
	if o.Blank {
		return device.SealSize
	}
	return device.PageSize
}
