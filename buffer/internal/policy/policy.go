// Package policy holds the page replacement policies. Each is a deterministic
// state machine without I/O or locks. It orders frames and nothing else: the
// pool decides which of them can go, and which to write.
//
// To add one, write a file like fifo.go and a line in the registry.
package policy

import (
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/tacetdb/tacet/device"
)

// FrameID is a frame's index in the pool.
type FrameID int32

// Policy orders the frames that hold pages. Most embed defaults, for the last four methods.
type Policy interface {
	// Admit adds a frame that was just filled, and is clean.
	Admit(f FrameID)
	// Touch records a hit on an admitted frame.
	Touch(f FrameID)
	// Remove forgets an admitted frame.
	Remove(f FrameID)
	// Victim returns the evictable frame that should go first. The frame stays
	// admitted: the pool may have to write it before it calls Remove.
	Victim(evictable func(FrameID) bool) (FrameID, bool)
	// Order lists the frames as they would be evicted if none were touched. It may
	// end early, rather than walk a large pool.
	Order() iter.Seq[FrameID]

	// Missed announces a page for which the pool will now want a victim.
	Missed(page device.PageID, toWrite bool)
	// Dirtied records each change to a frame, and Cleaned the decision to write it.
	// Env.Frames shows the new state.
	Dirtied(f FrameID)
	Cleaned(f FrameID)
	// Clusters reports whether the dirty pages of a dirty victim's extent may be
	// written along with it, and if so which.
	Clusters(victim FrameID) (joins func(FrameID) bool)
}

type defaults struct{}

func (defaults) Missed(device.PageID, bool)          {}
func (defaults) Dirtied(FrameID)                     {}
func (defaults) Cleaned(FrameID)                     {}
func (defaults) Clusters(FrameID) func(FrameID) bool { return nil }

// Frame is what a policy may know of a frame.
type Frame struct {
	Page  device.PageID
	Dirty bool
}

// Env is what the pool shows a policy.
type Env struct {
	Frames []Frame
	// Costs returns the mean time to read and to write a page since the last call.
	Costs func() (read, write time.Duration)
	// Future lists the page of every access to come, if that is known.
	Future []device.PageID

	settings *settings
}

type kind struct {
	name string
	make func(Env) Policy
}

// registry lists the policies, the default first.
var registry = []kind{
	{"lru-wsr", newLRUWSR},
	{"lru", newLRU},
	{"clock", newClock},
	{"fifo", newFIFO},
	{"arc", newARC},
	{"cflru", newCFLRU},
	{"cfdc", newCFDC},
	{"fd-buffer", newFDBuffer},
}

// Optimal names the policy that needs Env.Future.
const Optimal = "opt"

// Names lists the policies that a live pool can use, the default first.
func Names() []string { return names(registry) }

func names(kinds []kind) (list []string) {
	for _, k := range kinds {
		list = append(list, k.name)
	}
	return list
}

// New returns the policy that spec describes, such as "lru" or "cflru:window=33".
// The empty spec is the default.
func New(spec string, env Env) (Policy, error) {
	name, rest, _ := strings.Cut(spec, ":")
	kinds := registry
	if env.Future != nil {
		kinds = append(kinds[:len(kinds):len(kinds)], kind{Optimal, newOPT})
	}
	for _, k := range kinds {
		if spec == "" || name == k.name {
			env.settings = parseSettings(k.name, rest)
			p := k.make(env)
			return p, env.settings.check()
		}
	}
	return nil, fmt.Errorf("%q is not available; choose from %s", name, strings.Join(names(kinds), ", "))
}

// first returns the first evictable frame of an order.
func first(order iter.Seq[FrameID], evictable func(FrameID) bool) (FrameID, bool) {
	for f := range order {
		if evictable(f) {
			return f, true
		}
	}
	return 0, false
}

// chain lists the frames of one order after another's.
func chain(orders ...iter.Seq[FrameID]) iter.Seq[FrameID] {
	return func(yield func(FrameID) bool) {
		for _, order := range orders {
			for f := range order {
				if !yield(f) {
					return
				}
			}
		}
	}
}
