package buffer

import (
	"testing"

	"github.com/tacetdb/tacet/device"
)

// fullPool holds the pages from 0 up, of which the odd ones are dirty.
func fullPool(t testing.TB, frames int) *Pool {
	clock := new(device.VirtualClock)
	p, err := New(device.Simulate(device.Profile{ReadConcurrency: 1, WriteConcurrency: 1}, clock), Options{Frames: frames, Clock: clock, Blank: true})
	for i := 0; i < frames && err == nil; i++ {
		err = p.Replay([]Op{Read, Write}[i%2], []device.PageID{device.PageID(i)})
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Close() })
	return p
}

func TestResidentsHoldsNoLockWhileItYields(t *testing.T) {
	const frames = 2*framesPerLock + 1
	p, seen := fullPool(t, frames), map[device.PageID]bool{}
	for r := range p.Residents() {
		p.SetConcurrency(1)
		if seen[r.Page] = true; r.Dirty != (r.Page%2 == 1) {
			t.Fatalf("%+v", r)
		}
	}
	if len(seen) != frames || p.Stats().Cached != frames {
		t.Errorf("%d pages of %d", len(seen), frames)
	}
}

// BenchmarkResidents walks the frames of 8 GiB.
func BenchmarkResidents(b *testing.B) {
	p := fullPool(b, 1<<20)
	for b.Loop() {
		for range p.Residents() {
		}
	}
}
