// Package predict holds the prefetchers of ACE's Reader. Each is a deterministic
// state machine, without I/O or locks, that sees the pages which had to be read.
package predict

import "github.com/tacetdb/tacet/device"

// Predictor guesses which pages will be wanted next.
type Predictor interface {
	// Missed records a miss, and appends to dst the pages likely to follow, up to its capacity.
	Missed(page device.PageID, dst []device.PageID) []device.PageID
	// Used records the first use of a predicted page, which would otherwise have missed.
	Used(page device.PageID)
}
