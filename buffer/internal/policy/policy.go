// Package policy holds the page replacement policies. Each is a deterministic
// state machine without I/O or locks. It orders frames and nothing else: the
// pool decides which of them can go, and which to write.
package policy

import (
	"fmt"
	"iter"
	"strings"
)

// FrameID is a frame's index in the pool.
type FrameID int32

// Policy orders the frames that hold pages.
type Policy interface {
	// Admit adds a frame that was just filled. A cold one is the next to go
	// unless it is touched first.
	Admit(f FrameID, cold bool)
	// Touch records a hit on an admitted frame.
	Touch(f FrameID)
	// Remove forgets an admitted frame.
	Remove(f FrameID)
	// Victim returns the evictable frame that should go first. The frame stays
	// admitted: the pool may have to write it before it calls Remove.
	Victim(evictable func(FrameID) bool) (FrameID, bool)
	// Order lists all frames as they would be evicted if none were touched.
	Order() iter.Seq[FrameID]
}

// registry lists the policies, the default first.
var registry = []struct {
	name string
	make func(frames int) Policy
}{
	{"clock", newClock},
	{"lru", newLRU},
}

// Names lists the policies, the default first.
func Names() []string {
	names := make([]string, len(registry))
	for i, p := range registry {
		names[i] = p.name
	}
	return names
}

// New returns the named policy for a pool of so many frames; "" is the default.
func New(name string, frames int) (Policy, error) {
	for _, p := range registry {
		if name == "" || name == p.name {
			return p.make(frames), nil
		}
	}
	return nil, fmt.Errorf("unknown policy %q: choose from %s", name, strings.Join(Names(), ", "))
}
