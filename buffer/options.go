package buffer

import (
	"fmt"

	"github.com/tacetdb/tacet/buffer/internal/policy"
	"github.com/tacetdb/tacet/buffer/internal/predict"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// Tuning chooses the pool's algorithms. The zero value is a classic pool under the default policy.
type Tuning struct {
	// Policy is one of [PolicyNames], with any settings, as in "cflru:window=33".
	Policy string
	// Concurrency is the writes that the device takes in the time of one: the paper's k_w.
	// A miss that prefetches reads at most so many pages (n_e). Zero is 1.
	Concurrency int
	// ACEBatch is the dirty pages that ACE writes together (n_w). Zero is Concurrency. At 1,
	// a dirty victim is written alone.
	ACEBatch int
	// ACEOnDemand has ACE write a batch only when a miss meets a dirty victim, as in the paper.
	ACEOnDemand bool
	// Prefetch is one of [PrefetchNames].
	Prefetch string
}

// Options configures a pool.
type Options struct {
	// Tuning chooses the algorithms.
	Tuning Tuning
	// Frames is the number of pages that the pool holds, at least 1. It has no default.
	Frames int
	// FlushWAL makes the log durable up to an LSN. It is called concurrently, and is nil if there is no log.
	FlushWAL func(wal.LSN) error
	// Clock times reads and writes, and runs the writes made ahead. Nil is the real one.
	Clock device.Clock
	// Trace, if set, is told of every access, concurrently. It must not keep pages or call the pool.
	Trace func(op Op, pages []device.PageID)
	// WhatIf turns on Stats.WhatIf.
	WhatIf bool

	// Blank has frames hold only their seals, for a replay on a [device.Simulator].
	Blank bool
	// Future lists the pages of all the calls of Replay to come. It makes the policy "opt" available.
	Future []device.PageID
}

// PolicyNames lists the replacement policies, the default first.
func PolicyNames() []string { return policy.Names() }

// PrefetchNames lists the choices of prefetcher, the default first.
func PrefetchNames() []string { return predict.Names() }

// maxFrames leaves room beside a frame's id in the queue of events.
const maxFrames = 1 << 29

// Validate reports a policy, a setting of it or a prefetcher that does not exist.
func (t Tuning) Validate() error {
	if _, err := policy.New(t.Policy, policy.Env{Frames: make([]policy.Frame, 1)}); err != nil {
		return fmt.Errorf("policy: %w", err)
	}
	_, err := predict.New(t.Prefetch, 1)
	return err
}
