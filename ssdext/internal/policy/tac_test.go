package policy

import (
	"slices"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// offerAt sets a region's temperature and offers its first page.
func (d driver) offerAt(r RegionID, h Heat) bool {
	d.Temperatures.Of(r).Random = h
	return d.offer(r.First())
}

func TestMoreThanTwiceInAWindowIsSequential(t *testing.T) {
	d := newDriver("tac", 1000, nil)
	window := []device.PageID{0, 32, 64, 63, 95, 70} // regions 0, 1 and 2: once, twice and three times
	for i := range device.PageID(14) {
		window = append(window, 96+i)
	}
	for round := range 3 {
		for _, id := range window {
			if got := d.Warmth(0); got != Heat(round) {
				t.Fatalf("heat is %v before window %v is full", got, round)
			}
			d.Requested(id, false)
		}
		for r, gain := range []Heat{1, 2, 3 * 0.25, 14 * 0.25} {
			if got, want := d.Warmth(RegionID(r).First()), Heat(round+1)*gain; got != want {
				t.Errorf("region %d has heat %v, want %v", r, got, want)
			}
		}
	}
}

func TestAgingHalvesTemperaturesAndHeapKeys(t *testing.T) {
	const slots, far = 10, 1 << 20
	d := newDriver("tac", slots, nil)
	d.offerAt(1, 800)
	for _, want := range []Heat{800, 400, 200} {
		for range agingFactor * slots {
			if key := d.Policy.(tac).heap.nodes[0].key; d.Warmth(32) != want || key != want {
				t.Fatalf("temperature %v and key %v, want %v", d.Warmth(32), key, want)
			}
			d.Requested(far, false)
		}
	}
	for range 40 * agingFactor * slots {
		d.Requested(far, false)
	}
	if known := slices.Collect(d.Temperatures.Known()); slices.Contains(known, 1) || !slices.Contains(known, RegionOf(far)) {
		t.Errorf("the regions that are remembered are %v", known)
	}
}

func TestEverythingIsAdmittedUntilFull(t *testing.T) {
	d := newDriver("tac", 3, nil)
	for r := range RegionID(5) {
		if got := d.offerAt(r, 0); got != (r < 3) {
			t.Errorf("cold page %d: admitted is %v", r, got)
		}
	}
}

func TestNewcomerMustBeOnePercentWarmer(t *testing.T) {
	for h, want := range map[Heat]bool{999: false, 1000: false, 1009: false, 1010: true, 9000: true} {
		d := newDriver("tac", 2, nil)
		d.offerAt(1, 5000)
		d.offerAt(2, 1000)
		if got := d.offerAt(3, h); got != want || d.holds(64) == want || !d.holds(32) {
			t.Errorf("heat %v against 1000: admitted is %v, want %v in place of the coldest", h, got, want)
		}
	}
}

func TestHeapTopIsRefreshedFiveTimes(t *testing.T) {
	for warmed, want := range map[RegionID]RegionID{0: 0, 1: 1, 5: 5, 7: 5} {
		d := newDriver("tac", 10, nil)
		for r := range RegionID(10) {
			d.offerAt(r, Heat(100+r))
		}
		for r := range warmed {
			d.Temperatures.Of(r).Random = 5000
		}
		if got := RegionOf(d.Directory.Page(d.Victim())); got != want {
			t.Errorf("with the %d lowest keys out of date, the victim is %d, want %d", warmed, got, want)
		}
	}
}

func TestOutOfDateKeyDoesNotCostAWarmPageItsSlot(t *testing.T) {
	d := newDriver("tac", 10, nil)
	for r := range RegionID(10) {
		d.offerAt(r, 0)
		d.Temperatures.Of(r).Random = 5000
	}
	if d.offerAt(99, 100) {
		t.Fatal("a cold page replaced a warm one")
	}
}

func TestPageCountsTellNeighboursApart(t *testing.T) {
	d := newDriver("tac-page", 1000, nil)
	for range 40 { // past what a count holds
		d.Requested(4, false)
	}
	d.Requested(5, false)
	if hot, warm, cold := d.Warmth(4), d.Warmth(5), d.Warmth(6); hot <= warm || warm <= cold || cold <= d.Warmth(32) {
		t.Errorf("40 reads, one and none give the warmths %v, %v and %v", hot, warm, cold)
	}
}

func BenchmarkPolicies(b *testing.B) {
	const slots = 1 << 16
	trace := skewed(1, 4*slots, 1<<20)
	for _, name := range Names() {
		b.Run(name, func(b *testing.B) {
			d := newDriver(name, slots, nil)
			for i := 0; b.Loop(); i++ {
				d.read(trace[i%len(trace)])
			}
		})
	}
}
