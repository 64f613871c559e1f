package ssdext

import (
	"math/rand/v2"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// ΔR is 1000 and ΔS is 10.
var roundCosts = Costs{DiskRandom: 1005, DiskSequential: 15, SSDRandom: 5}

func firstPage(r region) device.PageID { return device.PageID(r) * device.ExtentPages }

func neverInUse(slot) bool { return false }

// offer sets a region's temperature and offers its first page.
func (t *tac) offer(r region, h heat) bool {
	t.temperature[r] = h
	_, admitted := t.admit(firstPage(r), neverInUse)
	return admitted
}

func (t *tac) holds(r region) bool {
	_, cached := t.lookup(firstPage(r))
	return cached
}

func TestMoreThanTwiceInAWindowIsSequential(t *testing.T) {
	policy := newTAC(1000, roundCosts)
	window := []device.PageID{0, 32, 64, 63, 95, 70} // regions 0, 1 and 2: once, twice and three times
	for i := range device.PageID(14) {
		window = append(window, 96+i)
	}
	for _, round := range []heat{0, 1, 2} {
		for _, id := range window {
			if got := policy.temperature[0]; got != round*1000 {
				t.Fatalf("heat is %v before window %v is full", got, round)
			}
			policy.request(id)
		}
		for r, gain := range []heat{1000, 2 * 1000, 3 * 10, 14 * 10} {
			if got, want := policy.temperature[region(r)], (round+1)*gain; got != want {
				t.Errorf("region %d has heat %v, want %v", r, got, want)
			}
		}
	}
}

func TestAgingHalvesTemperaturesAndHeapKeys(t *testing.T) {
	const slots = 10
	policy := newTAC(slots, roundCosts)
	policy.offer(1, 800)
	for _, want := range []heat{800, 400, 200} {
		for range agingFactor * slots {
			if policy.temperature[1] != want || policy.heap.nodes[0].key != want {
				t.Fatalf("temperature %v and key %v, want %v", policy.temperature[1], policy.heap.nodes[0].key, want)
			}
			policy.request(firstPage(7))
		}
	}
	for range 10 * agingFactor * slots {
		policy.request(firstPage(7))
	}
	if len(policy.temperature) != 1 {
		t.Errorf("cold regions are still remembered: %v", policy.temperature)
	}
}

func TestEverythingIsAdmittedUntilFull(t *testing.T) {
	policy := newTAC(3, roundCosts)
	for r := range region(5) {
		if got := policy.offer(r, 0); got != (r < 3) {
			t.Errorf("cold page %d: admitted is %v", r, got)
		}
	}
}

func TestNewcomerMustBeOnePercentWarmer(t *testing.T) {
	for h, want := range map[heat]bool{999: false, 1000: false, 1009: false, 1010: true, 9000: true} {
		policy := newTAC(2, roundCosts)
		policy.offer(1, 5000)
		policy.offer(2, 1000)
		if got := policy.offer(3, h); got != want || policy.holds(3) != want || policy.holds(2) == want || !policy.holds(1) {
			t.Errorf("heat %v against 1000: admitted is %v, want %v in place of the coldest", h, got, want)
		}
	}
}

func TestHeapTopIsRefreshedFiveTimes(t *testing.T) {
	for warmed, want := range map[region]region{0: 0, 1: 1, 5: 5, 7: 5} {
		policy := newTAC(10, roundCosts)
		for r := range region(10) {
			policy.offer(r, heat(100+r))
		}
		for r := range warmed {
			policy.temperature[r] = 5000
		}
		if got := regionOf(policy.directory.pages[policy.coldest()]); got != want {
			t.Errorf("with the %d lowest keys out of date, the victim is %d, want %d", warmed, got, want)
		}
	}
}

func TestOutOfDateKeyDoesNotCostAWarmPageItsSlot(t *testing.T) {
	policy := newTAC(10, roundCosts)
	for r := range region(10) {
		policy.offer(r, 0)
		policy.temperature[r] = 5000
	}
	if policy.offer(99, 100) {
		t.Fatal("a cold page replaced a warm one")
	}
}

func TestSlotInUseIsNotTaken(t *testing.T) {
	policy := newTAC(1, roundCosts)
	policy.offer(1, 1)
	policy.temperature[2] = 1000
	if _, admitted := policy.admit(firstPage(2), func(slot) bool { return true }); admitted || !policy.holds(1) {
		t.Fatal("the slot was taken")
	}
}

func TestDirectoryAndHeapAgreeWithAMap(t *testing.T) {
	const slots, regions = 50, 120
	random := rand.New(rand.NewPCG(1, 0))
	policy, want := newTAC(slots, roundCosts), map[slot]region{}
	for step := range 5000 {
		r := region(random.IntN(regions))
		if s, cached := policy.lookup(firstPage(r)); cached {
			policy.evict(s)
			delete(want, s)
		} else if policy.offer(r, heat(random.IntN(1000))) {
			s, _ = policy.lookup(firstPage(r))
			want[s] = r
		}
		for s, r := range want {
			got, _ := policy.lookup(firstPage(r))
			i := int(policy.heap.position[s])
			if got != s || policy.cached() != len(want) || i >= len(want) || policy.heap.less(i, (i-1)/2) {
				t.Fatalf("step %d: region %d is in slot %d, want %d; heap %v", step, r, got, s, policy.heap.nodes)
			}
		}
	}
}

func BenchmarkTAC(b *testing.B) {
	const slots = 1 << 16
	policy, random := newTAC(slots, Costs{}.withDefaults()), rand.New(rand.NewPCG(1, 0))
	for b.Loop() {
		id := device.PageID(random.IntN(1 + random.IntN(4*slots)))
		policy.request(id)
		if _, cached := policy.lookup(id); !cached {
			policy.admit(id, neverInUse)
		}
	}
}
