// Package predict holds the prefetchers of ACE's Reader. Each is a deterministic
// state machine, without I/O or locks, that sees the pages which had to be read.
package predict

import (
	"fmt"
	"strings"

	"github.com/tacetdb/tacet/device"
)

// Predictor guesses which pages will be wanted next.
type Predictor interface {
	// Missed records a miss, and appends to dst the pages likely to follow, up to its capacity.
	Missed(page device.PageID, dst []device.PageID) []device.PageID
	// Used records the first use of a predicted page, which would otherwise have missed.
	Used(page device.PageID)
}

// Names lists the choices, the default first.
func Names() []string { return []string{"off", "sequential", "history"} }

// New returns the named predictor for a pool of so many frames, or nil for none.
func New(name string, frames int) (Predictor, error) {
	switch name {
	case "", "off":
		return nil, nil
	case "sequential":
		return new(sequential), nil
	case "history":
		return &history{rows: make([]row, rowsPerFrame*frames)}, nil
	}
	return nil, fmt.Errorf("prefetch: %q is not available; choose from %s", name, strings.Join(Names(), ", "))
}
