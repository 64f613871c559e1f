package buffer

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/tacetdb/tacet/device"
)

func TestSequentialPrefetchFollowsInterleavedStreams(t *testing.T) {
	for _, name := range PolicyNames() {
		s := simulate(t, Options{Frames: 200, Tuning: Tuning{Policy: name, Concurrency: 8, Prefetch: "sequential"}})
		for i := range device.PageID(801) {
			s.do(Read, 1000+i, 5000+i, 9000+i)
		}
		// Each stream misses once to be noticed, and then once in eight.
		if got := s.Stats(); got.Misses != 3*101 || got.Prefetches != 3*700 || got.PrefetchesUsed != 3*700 {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestHistoryPrefetchLearnsARepeatedOrder(t *testing.T) {
	order := rand.New(rand.NewPCG(5, 5)).Perm(400)
	misses := map[string]int64{}
	for _, prefetch := range PrefetchNames() {
		s := simulate(t, Options{Frames: 100, Tuning: Tuning{Policy: "lru", Concurrency: 8, Prefetch: prefetch}})
		for range 10 {
			for _, page := range order {
				s.do(Read, device.PageID(3*page))
			}
		}
		misses[prefetch] = s.Stats().Misses
	}
	// It takes two rounds to learn. Then one page in eight misses, and those that share a row.
	if misses["off"] != 4000 || misses["sequential"] != 4000 || misses["history"] > 2*400+8*400/5 {
		t.Errorf("misses: %v", misses)
	}
}

func TestWrongGuessesAreCountedAndSpareTheHotSet(t *testing.T) {
	s := simulate(t, Options{Frames: 200, Tuning: Tuning{Policy: "lru", Concurrency: 8, Prefetch: "sequential"}})
	for round := range device.PageID(100) {
		for hot := range device.PageID(100) {
			s.do(Read, 2*hot)
		}
		s.do(Read, 1000+100*round, 1001+100*round)
	}
	got := s.Stats()
	if got.Misses != 100+2*100 || got.Prefetches != 700 || got.PrefetchesUsed != 0 || got.PrefetchesWasted < 700-200/3 {
		t.Errorf("%+v", got)
	}
}

func TestPrefetchingAPageThatDoesNotExistIsHarmless(t *testing.T) {
	r := newRig(t, Options{Frames: 64, Tuning: Tuning{Concurrency: 8, Prefetch: "sequential"}})
	r.unwritten = map[device.PageID]bool{5: true}
	for id := range device.PageID(4) {
		r.access(1+id, false)
	}
	if _, err := r.Get(5, nil); !errors.Is(err, device.ErrCorrupt) {
		t.Errorf("the missing page itself gave %v", err)
	}
	f, err := r.Create(5)
	if err != nil || r.Stats().Prefetches == 0 {
		t.Fatalf("%v, %+v", err, r.Stats())
	}
	f.Unpin()
}

// Pages that wait for their streams are not about to be evicted, so they must not hide those that are.
func TestPrefetchedPagesDoNotDelayWritesAhead(t *testing.T) {
	run := func(onDemand bool) Stats {
		s := simulate(t, Options{Frames: 1000, Tuning: Tuning{Policy: "lru", Concurrency: 8, Prefetch: "sequential", ACEOnDemand: onDemand}})
		for i := range device.PageID(1000) {
			for stream := range device.PageID(12) {
				s.do(Write, 10000*stream+i)
			}
		}
		return s.Stats()
	}
	paper, ahead := run(true), run(false)
	if ahead.WriteWaits > paper.WriteWaits/2 {
		t.Errorf("%d misses waited for a write, and %d on demand", ahead.WriteWaits, paper.WriteWaits)
	}
}
