package ssdext

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tacetdb/tacet/device"
)

func TestReadsAdmitAndWritesRefresh(t *testing.T) {
	r := newRig(t, 4, Costs{})
	check(t, r.write(1, 10))
	r.expect(1, 10, fromDisk)
	r.expect(1, 10, fromSSD)
	check(t, r.write(1, 11))
	r.expect(1, 11, fromSSD)
	if pages := r.read(0, 3); pages[0].FromSSD || !pages[1].FromSSD || pages[2].FromSSD || r.disk.versions[1] != 11 {
		t.Fatal("the batch did not come from both devices, or the write missed the disk")
	}
	want := Stats{Slots: 4, Cached: 3, Hits: 3, Misses: 3, Admissions: 3, Refreshes: 1}
	if got := r.Stats(); got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
	if got := len(r.policy.window); got != 6 {
		t.Fatalf("%d requests were counted, want the 6 reads", got)
	}
}

func TestRefreshOverlapsTheDiskWrite(t *testing.T) {
	r := newRig(t, 4, Costs{})
	r.expect(1, 0, fromDisk)
	meet := make(chan struct{}) // a tier that took turns would wait here forever
	r.during(device.OpWrite, func() { meet <- struct{}{} })
	r.disk.after = func(device.Op) error { <-meet; return nil }
	check(t, r.write(1, 1))
	r.expect(1, 1, fromSSD)
}

func TestReadOvertakenByAWriteLeavesNothingStale(t *testing.T) {
	for name, arrange := range map[string]func(r *rig, write func()){
		"during the disk read": func(r *rig, write func()) {
			r.disk.after = func(device.Op) error { r.disk.after = nil; write(); return nil }
		},
		"during the admission": func(r *rig, write func()) { r.during(device.OpWrite, write) },
		"during the SSD read":  func(r *rig, write func()) { r.read(1, 1); r.during(device.OpRead, write) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 4, Costs{})
			arrange(r, func() { check(t, r.write(1, 1)) })
			r.read(1, 1)
			r.expect(1, 1, fromDisk)
			r.expect(1, 1, fromSSD)
		})
	}
}

func TestSlotIsNotReusedUnderARead(t *testing.T) {
	r := newRig(t, 1, Costs{})
	r.expect(1, 0, fromDisk)
	r.policy.temperature[regionOf(100)] = 1e9
	r.during(device.OpRead, func() { check(t, r.ReadPages([]device.Page{newPage(100, 0)})) })
	r.expect(1, 0, fromSSD)
	r.expect(100, 0, fromDisk)
	r.expect(100, 0, fromSSD)
}

func TestDiskErrorsAreReportedAndLeaveNothingCached(t *testing.T) {
	r := newRig(t, 4, Costs{})
	r.expect(1, 0, fromDisk)
	r.disk.after = func(device.Op) error { return errBroken }
	for _, err := range []error{r.write(1, 1), r.ReadPages([]device.Page{newPage(2, 0)}), r.Sync()} {
		if !errors.Is(err, errBroken) {
			t.Fatalf("got error %v", err)
		}
	}
	r.disk.after, r.disk.versions[1] = nil, 0
	r.expect(1, 0, fromDisk)
	r.expect(2, 0, fromDisk)
}

func TestSSDFaultsAreMisses(t *testing.T) {
	overwrite := func(r *rig, data []byte) {
		check(r.t, r.file.WriteBatch([]device.Request{{Offset: headerSize, Data: data}}))
	}
	for name, damage := range map[string]func(r *rig){
		"read error":     func(r *rig) { r.ssd.SetFault(failing(device.OpRead)) },
		"failed refresh": func(r *rig) { r.ssd.SetFault(failing(device.OpWrite)); check(r.t, r.write(1, 2)); r.ssd.SetFault(nil) },
		"lost write":     func(r *rig) { overwrite(r, newPage(1, 1).Data) },
		"another page":   func(r *rig) { overwrite(r, newPage(9, 2).Data) },
		"flipped bit":    func(r *rig) { p := newPage(1, 2); p.Data[5000] ^= 1; overwrite(r, p.Data) },
		"truncated":      func(r *rig) { check(r.t, r.file.Truncate(0)) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 4, Costs{})
			check(t, r.write(1, 2))
			r.expect(1, 2, fromDisk)
			damage(r)
			r.expect(1, 2, fromDisk)
			r.ssd.SetFault(nil)
			r.expect(1, 2, fromSSD)
			if got := r.Stats().Errors; got != 1 {
				t.Fatalf("counted %d errors, want 1", got)
			}
		})
	}
}

func TestDeadSSDCostsOnlySpeed(t *testing.T) {
	r := newRig(t, 4, Costs{})
	r.read(0, 3)
	r.ssd.Crash(0)
	check(t, errors.Join(r.write(1, 1), r.Sync()))
	for range 2 {
		r.expect(1, 1, fromDisk)
		r.expect(2, 0, fromDisk)
	}
}

// Each page has one writer, and any number of readers racing with it. A read must
// return at least the version whose write had returned before the read began.
func TestConcurrentClientsNeverSeeAStalePage(t *testing.T) {
	const clients, pages = 8, 48
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	r := newRig(t, pages/3, Costs{})
	var calls atomic.Uint64
	flaky := func(device.Op) error {
		n := rand.NewPCG(seed, calls.Add(1)).Uint64()
		for range n % 4 {
			runtime.Gosched()
		}
		if n>>8%30 == 0 {
			return errBroken
		}
		return nil
	}
	r.disk.after = flaky
	r.ssd.SetFault(func(op device.Op, _ string) error { return flaky(op) })
	var written [pages]atomic.Uint64
	var wg sync.WaitGroup
	for client := range clients {
		wg.Go(func() {
			random := rand.New(rand.NewPCG(seed, uint64(client)))
			for step := range uint64(600) {
				writing := random.IntN(3) == 0
				var batch []device.Page
				var atLeast []uint64
				for _, i := range random.Perm(pages)[:1+random.IntN(6)] {
					if !writing || i%clients == client {
						batch = append(batch, newPage(firstPage(region(i)), step))
						atLeast = append(atLeast, written[i].Load())
					}
				}
				if writing {
					_ = r.WritePages(batch) // this disk keeps a write even when it reports failure
					for _, p := range batch {
						written[regionOf(p.ID)].Store(step)
					}
				} else if r.ReadPages(batch) == nil {
					for i, p := range batch {
						if p.Verify() != nil || versionOf(p) < atLeast[i] {
							t.Errorf("page %d is version %d, want at least %d", p.ID, versionOf(p), atLeast[i])
						}
					}
				}
			}
		})
	}
	wg.Wait()
	if s := r.Stats(); s.Hits == 0 || s.Refreshes == 0 || s.Errors == 0 || s.Admissions <= s.Slots {
		t.Errorf("the run left part of the tier untried: %+v", s)
	}
}

func TestMemoryPerSlot(t *testing.T) {
	const slots = 1 << 20
	heapBytes := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	before := heapBytes()
	r := newRig(t, slots, Costs{})
	for id := range device.PageID(slots) {
		r.policy.temperature[regionOf(id)] = 1
		r.policy.admit(id, neverInUse)
	}
	if perSlot := float64(heapBytes()-before) / slots; perSlot > 32 || r.Stats().Cached != slots {
		t.Fatalf("%.1f bytes a slot with %+v", perSlot, r.Stats())
	}
}
