package ssdext

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/tacetdb/tacet/device"
)

func costsOf(t *testing.T, disk, ssd string) Costs {
	d, err := device.ProfileByName(disk)
	check(t, err)
	s, err := device.ProfileByName(ssd)
	check(t, err)
	return CostsOf(d, s)
}

// readAtRandom reads pages of [first, first+n) and returns how many hit.
func (r *rig) readAtRandom(first, n, reads int) (hits int) {
	random := rand.New(rand.NewPCG(uint64(first), uint64(reads)))
	for range reads {
		if r.read(device.PageID(first+random.IntN(n)), 1)[0].FromSSD {
			hits++
		}
	}
	return hits
}

func (r *rig) scan(first, n, batch int) {
	for id := first; id < first+n; id += batch {
		r.read(device.PageID(id), batch)
	}
}

func TestScanOfColdDataLeavesWarmPagesInPlace(t *testing.T) {
	const slots = 512
	for _, batch := range []int{1, device.ExtentPages} {
		t.Run(fmt.Sprint("batches of ", batch), func(t *testing.T) {
			r := newRig(t, slots, costsOf(t, "hdd", "fusionio"))
			// An odd count makes windows straddle extents, so that some of the scan looks random.
			r.readAtRandom(0, slots, 10*slots+1)
			before := r.Stats()
			r.scan(slots, 8*slots, batch)
			after := r.Stats()
			if before.Cached != slots || after.Admissions != before.Admissions || after.Bypassed != 0 {
				t.Errorf("before the scan %+v, after it %+v", before, after)
			}
			for id := range device.PageID(slots) {
				r.expect(id, 0, fromSSD)
			}
		})
	}
}

func TestTierFollowsAMovingWorkload(t *testing.T) {
	const slots = 512
	r := newRig(t, slots, Costs{})
	r.readAtRandom(0, slots, 12*slots)
	r.readAtRandom(slots, slots, 12*slots)
	if hits := r.readAtRandom(slots, slots, 1000); hits < 950 {
		t.Fatalf("three aging periods after the move, only %d of 1000 reads hit", hits)
	}
}

func TestScansBypassAnSSDThatIsSlowerThanStreaming(t *testing.T) {
	r := newRig(t, 1000, costsOf(t, "hdd", "sata"))
	r.expect(40, 0, fromDisk)
	r.scan(0, 320, device.ExtentPages)
	if s := r.Stats(); s.Bypassed != 320 || s.Cached != 1 || s.Hits != 0 {
		t.Fatalf("after a scan in batches: %+v", s)
	}
	// Page by page, only the first two pages of each scan go unrecognised.
	for i := range device.PageID(100) {
		r.read(1000+i, 1)
		r.read(9000-i, 1)
	}
	if s := r.Stats(); s.Bypassed != 320+2*98 || s.Cached != 1+2*2 {
		t.Fatalf("after two interleaved scans: %+v", s)
	}
	r.expect(40, 0, fromSSD)
}

func TestDefaultCostsAreThePapersHardware(t *testing.T) {
	got, want := CostsOf(device.Profile{}, device.Profile{}).withDefaults(), costsOf(t, "hdd", "fusionio")
	if off := (got.DiskRandom - want.DiskRandom).Abs() + (got.DiskSequential - want.DiskSequential).Abs() + (got.SSDRandom - want.SSDRandom).Abs(); off > 2000 {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}
