package ssdext

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
)

func costsOf(t *testing.T, disk, ssd string) Costs {
	d, err := device.ProfileByName(disk)
	check(t, err)
	s, err := device.ProfileByName(ssd)
	check(t, err)
	return CostsOf(d, s)
}

// readAtRandom reads pages of [first, first+n) and returns how many hit.
func (r *rig) readAtRandom(random *rand.Rand, first, n, reads int) (hits int) {
	for range reads {
		hits += r.read(pageID(first + random.IntN(n)))
	}
	return hits
}

// A scanShape is how a scan reaches the tier.
type scanShape struct {
	batch int
	gaps  int // the percentage of pages that are in DRAM, other ones in each pass
}

var scanShapes = []scanShape{{32, 0}, {1, 0}, {13, 0}, {50, 10}, {13, 10}, {24, 30}, {5, 10}, {1, 10}}

func (r *rig) scan(random *rand.Rand, first pageID, n int, shape scanShape) {
	for batch := range slices.Chunk(span(first, n, 1), shape.batch) {
		r.read(slices.DeleteFunc(batch, func(pageID) bool { return random.IntN(100) < shape.gaps })...)
	}
}

const scanSlots, scanPasses = 1024, 12

// repeatScans scans four times the tier's size again and again, with nothing between. It returns how many
// warm pages were evicted, and how many pages were written to the SSD after the first two passes.
func repeatScans(t *testing.T, tuning Tuning, warm int, shape scanShape) (evicted, written int) {
	r, random := newRig(t, scanSlots, tuning, blank), rand.New(rand.NewPCG(1, 0))
	cached := func() int {
		return len(slices.DeleteFunc(span(0, warm, 1), func(id pageID) bool { return r.slotOf(id) == noSlot }))
	}
	r.readAtRandom(random, 0, warm, 10*warm)
	before := cached()
	for pass := range scanPasses {
		if pass == 2 {
			written = -int(r.Stats().Admissions)
		}
		r.scan(random, 10_007, 4*scanSlots, shape)
	}
	if s := r.Stats(); before < warm*99/100 || s.Bypassed != 0 {
		t.Fatalf("%d of %d warm pages were cached, and now %+v", before, warm, s)
	}
	return before - cached(), written + int(r.Stats().Admissions)
}

func TestRepeatedScansNeitherEvictNorKeepWriting(t *testing.T) {
	for _, warm := range []int{scanSlots, scanSlots / 2, 0} {
		for _, shape := range scanShapes {
			report := fmt.Sprintf("%4d warm, batches of %2d, %2d%% gaps:", warm, shape.batch, shape.gaps)
			for _, tuning := range []Tuning{through, back} {
				if evicted, written := repeatScans(t, tuning, warm, shape); evicted > warm/100 || written > scanSlots/100 {
					t.Errorf("%s %s evicted %d and wrote %d", report, tuning.Mode, evicted, written)
				}
			}
			if !testing.Verbose() {
				continue
			}
			for _, name := range []string{PolicyNames()[0], "tac", "lru"} {
				evicted, written := repeatScans(t, Tuning{Policy: name}, warm, shape)
				report += fmt.Sprintf("  %s evicts %4d, writes %5d", name, evicted, written)
			}
			t.Log(report)
		}
	}
}

func TestTierFollowsAMovingWorkload(t *testing.T) {
	const slots = 512
	for _, name := range []string{"tac", "tac-page"} {
		r, random := newRig(t, slots, Tuning{Policy: name}, blank), rand.New(rand.NewPCG(1, 0))
		r.readAtRandom(random, 0, slots, 12*slots)
		r.readAtRandom(random, slots, slots, 12*slots)
		if hits := r.readAtRandom(random, slots, slots, 1000); hits < 950 {
			t.Errorf("%s: three aging periods after the move, only %d of 1000 reads hit", name, hits)
		}
	}
}

func TestScansBypassAnSSDThatIsSlowerThanStreaming(t *testing.T) {
	r := newRig(t, 1000, back)
	r.SetCosts(costsOf(t, "hdd", "sata"))
	r.read(40)
	r.write(1, 50)
	r.scan(rand.New(rand.NewPCG(1, 0)), 0, 320, scanShape{batch: device.ExtentPages})
	if s := r.Stats(); s.Bypassed != 319 || s.Cached != 2 || s.Hits != 1 {
		t.Fatalf("after a scan in batches, over a clean and a dirty page: %+v", s)
	}
	// Page by page, only the first two pages of each scan go unrecognised.
	for i := range pageID(100) {
		r.read(1000 + i)
		r.read(9000 - i)
	}
	if s := r.Stats(); s.Bypassed != 319+2*98 || s.Cached != 2+2*2 {
		t.Fatalf("after two interleaved scans: %+v", s)
	}
	r.SetCosts(costsOf(t, "hdd", "fusionio"))
	if r.read(39, 40, 41) != 1 {
		t.Error("a scan bypassed a faster SSD")
	}
}

func TestDefaultCostsAreThePapersHardware(t *testing.T) {
	got, want := CostsOf(device.Profile{}, device.Profile{}).withDefaults(), costsOf(t, "hdd", "fusionio")
	if off := (got.DiskRandom - want.DiskRandom).Abs() + (got.DiskSequential - want.DiskSequential).Abs() + (got.SSDRandom - want.SSDRandom).Abs(); off > 2000 {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

func heapBytes() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// bytesPerSlot fills a tier with every fourth page of the data, and makes as many dirty as may be.
func bytesPerSlot(t *testing.T, tuning Tuning, slots float64) (clean, dirt, temperatures float64) {
	before := heapBytes()
	r := newRig(t, int64(slots), tuning, blank)
	defer func() { check(t, r.Close()) }()
	c := r.cache.Load()
	for id := range pageID(slots) {
		c.occupy(c.takeFree(), 4*id, 0, 0)
	}
	full := heapBytes()
	if s := r.Stats(); s.Cached != s.Slots {
		t.Fatalf("got %+v", s)
	}
	share := map[string]float64{writeBack: dirtyLimit, writeCache: 1}[tuning.Mode]
	for i := range uint64(share * slots) {
		c.setDirty(slot(i*1_000_003%uint64(slots)), true) // in no order
	}
	withDirt := heapBytes()
	c.temperatures = policy.Temperatures{}
	temperatures = withDirt - heapBytes()
	return (full - before - temperatures) / slots, (withDirt - full) / slots, temperatures / slots
}

// With -v, every tuning gets four million slots.
func TestMemoryPerSlot(t *testing.T) {
	tunings := []Tuning{back, writeCached, {Mode: writeCache, Writes: sequentialWrites}}
	for _, name := range []string{"tac", "lru", "fifo", "clock", "arc"} {
		tunings = append(tunings, Tuning{Mode: writeThrough, Policy: name})
	}
	for _, tuning := range tunings {
		slots := 250_000.0
		if testing.Verbose() || tuning == back && !testing.Short() {
			slots = 4_000_000
		}
		directory, dirt, temperatures := bytesPerSlot(t, tuning, slots)
		t.Logf("%+v: %.1f bytes a slot, %.1f more for dirty pages and %.1f for temperatures", tuning.WithDefaults(), directory, dirt, temperatures)
		// Two miss the aim: ARC remembers as many pages as it holds, and tracks have an order of their own.
		if limit := cmp.Or(map[Tuning]float64{{Mode: writeThrough, Policy: "arc"}: 44, writeCached: 34}[tuning], 32); directory+dirt > limit {
			t.Errorf("that is over %v", limit)
		}
	}
}
