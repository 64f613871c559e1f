package main

import "testing"

func TestHeapLimitLeavesRoomForGarbage(t *testing.T) {
	const mib, budget = 1 << 20, 200
	for _, c := range []struct{ live, scanned, wantPercent, wantLimit uint64 }{
		{live: 8, scanned: 4, wantPercent: 200, wantLimit: budget},
		{live: 120, scanned: 10, wantPercent: 20, wantLimit: budget},
		{live: 1000, scanned: 10, wantPercent: 10, wantLimit: 1165},
		{live: 200, scanned: 200, wantPercent: 100, wantLimit: 430},
	} {
		h := heap{live: c.live * mib, scanned: c.scanned * mib, overhead: 10 * mib}
		if percent, limit := h.roomPercent(), h.limit(budget*mib)/mib; percent != c.wantPercent || limit != c.wantLimit {
			t.Errorf("%+v: %d%% of room within %d MiB", c, percent, limit)
		}
	}
}
