// Package policy decides which pages deserve a slot of the SSD tier. Everything here
// is a deterministic state machine without I/O or locks, in arrays without pointers.
package policy

import (
	"math"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// A Slot is a place for one page on the SSD.
type Slot uint32

// None is no slot.
const None Slot = math.MaxUint32

// Policy orders the slots that it has been given.
type Policy interface {
	// Insert adds a slot, whose page is in the directory.
	Insert(Slot)
	// Touch records a read or a write of an inserted slot.
	Touch(Slot)
	// Remove forgets an inserted slot, before its page leaves the directory.
	Remove(Slot)
	// Victim returns the slot to give up first, or None.
	Victim() Slot
	// Requested records a read of any page, before the Touch of a hit.
	Requested(page device.PageID, scanned bool)
	// Prefers reports whether a page just read should replace the victim.
	Prefers(page device.PageID, scanned bool, victim Slot) bool
	// Warmth ranks pages, cached or not, by what caching them would save.
	Warmth(device.PageID) Heat
}

// Env is what the tier shows a policy.
type Env struct {
	Directory    *Directory
	Temperatures *Temperatures
	// ByTrack has LRU order virtual tracks instead of pages.
	ByTrack bool
	// Future lists every read to come, if that is known.
	Future []device.PageID
}

// registry lists the policies, the default first.
var registry = []struct {
	name string
	make func(Env) Policy
}{
	{"tac-page", newPageTAC},
	{"tac", newTAC},
	{"lru", newLRU},
	{"fifo", newFIFO},
	{"clock", newClock},
	{"arc", newARC},
	{"dtf", newDTF},
	{Optimal, newOPT},
}

// Optimal names the policy that needs Env.Future.
const Optimal = "opt"

// Names lists the policies that a live tier can use, the default first.
func Names() (names []string) {
	for _, p := range registry[:len(registry)-1] {
		names = append(names, p.name)
	}
	return names
}

// JudgesReads reports whether the named policy decides by reads alone.
func JudgesReads(name string) bool {
	return slices.Contains([]string{"tac-page", "tac", Optimal}, name)
}

// New returns the named policy, or FIFO if there is none.
func New(name string, env Env) Policy {
	for _, p := range registry {
		if name == p.name {
			return p.make(env)
		}
	}
	return newFIFO(env)
}

// admitAll is the part that the conventional policies share. They keep TAC's
// temperatures only for reports, and for the choice of which admission to drop.
type admitAll struct{ *windowed }

func newAdmitAll(env Env) admitAll { return admitAll{newWindowed(env)} }

func (admitAll) Prefers(device.PageID, bool, Slot) bool { return true }
