package buffer

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tacetdb/tacet/device"
)

type access struct {
	op   Op
	page device.PageID
}

func replay(t testing.TB, frames int, policy string, trace []access) Stats {
	o := Options{Frames: frames, Tuning: Tuning{Policy: policy}, WhatIf: true, Future: []device.PageID{}}
	for _, a := range trace {
		o.Future = append(o.Future, a.page)
	}
	s := simulate(t, o)
	for _, a := range trace {
		s.do(a.op, a.page)
	}
	return s.Stats()
}

// parse reads "wA rB": a write of page A and a read of page B.
func parse(text string) (trace []access) {
	for i := 0; i < len(text); i += 3 {
		trace = append(trace, access{Op(text[i]), device.PageID(text[i+1]) * device.ExtentPages})
	}
	return trace
}

func collect(n, pages int, writeShare float64) (trace []access) {
	skewed(n, pages, writeShare, func(op Op, pages ...device.PageID) { trace = append(trace, access{op, pages[0]}) })
	return trace
}

// Table 2 of the FD-Buffer paper. The pool starts with X and Y, which cost two more reads here.
func TestFDBufferWorkedExample(t *testing.T) {
	trace := parse("rY rX wA wB rC rD rC rD rC wB rA")
	for policy, want := range map[string][2]int64{"opt": {6, 2}, "fd-buffer:split=50": {8, 1}} {
		if got := replay(t, 2, policy, trace); got.Misses-2 != want[0] || got.PagesWritten != want[1] {
			t.Errorf("%s: %d reads and %d writes, want %v", policy, got.Misses-2, got.PagesWritten, want)
		}
	}
}

// Belady's anomaly: FIFO does worse with four frames than with three.
func TestBeladysReferenceString(t *testing.T) {
	trace := parse("r1 r2 r3 r4 r1 r2 r5 r1 r2 r3 r4 r5")
	for policy, want := range map[string][2]int64{"fifo": {9, 10}, "lru": {10, 8}, "opt": {7, 6}} {
		if got := [2]int64{replay(t, 3, policy, trace).Misses, replay(t, 4, policy, trace).Misses}; got != want {
			t.Errorf("%s: %v misses, want %v", policy, got, want)
		}
	}
}

type entry struct {
	page        device.PageID
	dirty, flag bool
}

// A textbook policy works on a plain list, coldest first.
type textbook struct {
	hit    func(list []entry, i int) []entry
	victim func(list []entry) int // may reorder the list
}

func toBack(list []entry, i int) []entry {
	e := list[i]
	return append(slices.Delete(list, i, i+1), e)
}

func TestPoliciesAgreeWithTheirDefinitions(t *testing.T) {
	const frames = 30
	for name, book := range map[string]textbook{
		"fifo": {func(l []entry, _ int) []entry { return l }, func([]entry) int { return 0 }},
		"lru":  {toBack, func([]entry) int { return 0 }},
		"clock": {func(l []entry, i int) []entry { l[i].flag = true; return l }, func(l []entry) int {
			for l[0].flag {
				l[0].flag = false
				toBack(l, 0)
			}
			return 0
		}},
		"cflru:window=33.4": {toBack, func(l []entry) int {
			return max(slices.IndexFunc(l[:frames/3], func(e entry) bool { return !e.dirty }), 0)
		}},
		"lru-wsr": {func(l []entry, i int) []entry { l[i].flag = false; return toBack(l, i) }, func(l []entry) int {
			for l[0].dirty && !l[0].flag {
				l[0].flag = true
				toBack(l, 0)
			}
			return 0
		}},
	} {
		trace := collect(20000, 300, 0.3)
		var list []entry
		var misses, writes int64
		for _, a := range trace {
			find := func() int { return slices.IndexFunc(list, func(e entry) bool { return e.page == a.page }) }
			if i := find(); i >= 0 {
				list = book.hit(list, i)
			} else {
				if misses++; len(list) == frames {
					i = book.victim(list)
					if list[i].dirty {
						writes++
					}
					list = slices.Delete(list, i, i+1)
				}
				list = append(list, entry{page: a.page})
			}
			list[find()].dirty = list[find()].dirty || a.op == Write
		}
		if got := replay(t, frames, name, trace); got.Misses != misses || got.PagesWritten != writes {
			t.Errorf("%s: %d misses and %d writes, want %d and %d", name, got.Misses, got.PagesWritten, misses, writes)
		}
	}
}

func TestNoPolicyBeatsOPT(t *testing.T) {
	trace := collect(20000, 1000, 0.3)
	best := replay(t, 50, "opt", trace).Misses
	for _, name := range PolicyNames() {
		if got := replay(t, 50, name, trace).Misses; got <= best {
			t.Errorf("%s has %d misses, and opt %d", name, got, best)
		}
	}
}

func TestARCResistsAScan(t *testing.T) {
	hot := parse("rA rB rC rA rB rC")
	trace := slices.Concat(hot, parse("r1 r2 r3 r4 r5 r6 r7 r8 r9"), hot)
	if arc, lru := replay(t, 5, "arc", trace).Misses, replay(t, 5, "lru", trace).Misses; arc != 3+9 || lru != 3+9+3 {
		t.Errorf("arc has %d misses and lru %d", arc, lru)
	}
}

func TestClustersAreWrittenWhole(t *testing.T) {
	for policy, want := range map[string]string{
		"cflru":                         "[[500] [64] [300] [65]]",
		"cfdc":                          "[[64 65 66]]", // the largest, and not the oldest
		"fd-buffer:split=10":            "[[500] [64] [300] [65]]",
		"fd-buffer:split=10:cluster=on": "[[500] [64 65 66] [300]]",
	} {
		r := newRig(t, Options{Frames: 12, Tuning: Tuning{Policy: policy}})
		for _, page := range []device.PageID{500, 64, 300, 65, 66, 1000, 1100, 1200, 1300, 1400, 1500, 67, 1600, 1700, 1800, 1900} {
			if page != 1900 || policy != "cfdc" {
				r.access(page, true)
			}
		}
		if got := fmt.Sprint(r.writes); got != want {
			t.Errorf("%s wrote %s, want %s", policy, got, want)
		}
	}
}

func within(got, want int64, share float64) bool {
	return math.Abs(float64(got-want)) <= share*float64(want)
}

// apart reads one skewed set of pages and writes another, which overlaps it.
func apart(n int, writeShare float64, seed uint64) (trace []access) {
	random := rand.New(rand.NewPCG(seed, 9))
	reads, writes := rand.NewZipf(random, 1.05, 40, 20000), rand.NewZipf(random, 1.4, 60, 20000)
	for range n {
		if random.Float64() < writeShare {
			trace = append(trace, access{Write, device.PageID(writes.Uint64() * 3)})
		} else {
			trace = append(trace, access{Read, device.PageID(reads.Uint64())})
		}
	}
	return trace
}

func TestEstimatorAgreesWithEachStaticSplit(t *testing.T) {
	const frames = 800
	trace := apart(60000, 0.3, 1)
	splits := replay(t, frames, "fd-buffer", trace).Splits
	for i := 0; i < len(splits); i += 5 {
		s := splits[i]
		got := replay(t, frames, fmt.Sprint("fd-buffer:split=", 100*float64(s.CleanFrames)/frames), trace)
		if written := got.PagesWritten + int64(got.Dirty); !within(s.Misses, got.Misses, 0.1) || !within(s.PagesWritten, written, 0.1) {
			t.Errorf("estimated %+v; simulated %d misses and %d writes", s, got.Misses, written)
		}
	}
	if len(splits) != 31 {
		t.Errorf("%d splits", len(splits))
	}
}

func TestAdvisorFollowsAsymmetryAndWorkload(t *testing.T) {
	const frames = 800
	mixed := apart(60000, 0.3, 1)
	cheap, dear := replay(t, frames, "fd-buffer:asymmetry=0", mixed).CleanLimit, replay(t, frames, "fd-buffer:asymmetry=32", mixed).CleanLimit
	measured := replay(t, frames, "fd-buffer", mixed).CleanLimit // 1.5
	reading := replay(t, frames, "fd-buffer:asymmetry=32", append(mixed, apart(30000, 0, 2)...)).CleanLimit
	if dear >= measured || measured >= cheap || dear > frames/8 || reading < frames*7/8 {
		t.Errorf("clean pools: %d, %d and %d as writes get dearer; %d once they stop", cheap, measured, dear, reading)
	}
}

func TestWhatIfAgreesWithPoolsOfThoseSizes(t *testing.T) {
	trace := collect(300000, 60000, 0.2)
	for frames, tolerance := range map[int]float64{400: 0, 4000: 0.05} { // the second is sampled
		for _, e := range replay(t, frames, "lru", trace).WhatIf {
			if e.Percent%100 == 75 || e.Percent == 150 || e.Percent == 300 {
				continue
			}
			if want := replay(t, frames*e.Percent/100, "lru", trace).Misses; !within(e.Misses, want, tolerance) {
				t.Errorf("%d frames: estimated %+v, simulated %d", frames, e, want)
			}
		}
	}
}

func BenchmarkReplay(b *testing.B) {
	for _, writeShare := range []float64{0, 0.2} {
		trace := collect(1<<20, 50000, writeShare)
		for _, name := range PolicyNames() {
			b.Run(fmt.Sprintf("%s/writes=%v", name, writeShare), func(b *testing.B) {
				s, page := simulate(b, Options{Frames: 5000, Tuning: Tuning{Policy: name, Concurrency: 9}}), make([]device.PageID, 1)
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					a := trace[i%len(trace)]
					page[0] = a.page
					s.do(a.op, page...)
				}
			})
		}
	}
}
