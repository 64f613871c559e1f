package ssdext

import (
	"errors"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
)

var writeCached = Tuning{Mode: writeCache}

func TestReadsAdmitAndWritesRefresh(t *testing.T) {
	r := newRig(t, 4, through)
	r.write(10, 1)
	r.expect(fromDisk, 10, 1)
	r.expect(fromSSD, 10, 1)
	r.write(11, 1)
	r.expect(fromSSD, 11, 1)
	if r.read(1, 5, 9) != 1 || r.disk.versions[1] != 11 {
		t.Fatal("the batch did not come from both devices, or the write missed the disk")
	}
	want := Stats{State: "on", Slots: 4, Cached: 3, Hits: 3, Misses: 3, Admissions: 3, Refreshes: 1}
	if got := r.Stats(); got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
	if got, want := r.Extent(31), (Extent{Cached: 3, Hits: 3, Temperature: 6}); got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

func TestRefreshOverlapsTheDiskWrite(t *testing.T) {
	r := newRig(t, 4, through, realTime)
	r.read(1)
	r.idle()
	meet := make(chan struct{}) // a tier that took turns would wait here for ever
	r.ssd.SetFault(func(device.Op, string) error { meet <- struct{}{}; return nil })
	r.disk.during = func(device.Op) error { <-meet; return nil }
	r.write(1, 1)
	r.ssd.SetFault(nil)
	r.expect(fromSSD, 1, 1)
}

func TestAdmissionDelayedPastANewerWrite(t *testing.T) {
	for _, tuning := range []Tuning{through, back} {
		r := newRig(t, 8, tuning, realTime)
		admission := r.holdSSD(device.OpWrite)
		r.read(1)
		<-admission.reached
		r.read(5) // which waits behind it
		r.expect(fromSSD, 0, 1, 5)
		r.write(1, 1, 5)
		close(admission.lifted)
		r.idle()
		r.expect(tuning == back, 1, 1, 5)
		r.idle()
		r.expect(fromSSD, 1, 1, 5)
		if s := r.Stats(); s.Dropped != 2 || s.Errors != 0 {
			t.Errorf("%s: %+v", tuning.Mode, s)
		}
	}
}

func TestFullQueueDropsTheColdestWhileReadsGoOn(t *testing.T) {
	r := newRig(t, 1000, through, realTime)
	admission := r.holdSSD(device.OpWrite)
	r.read(1 << 20)
	<-admission.reached
	warm, cold, warmer := span(0, maxWaiting-8, 64), span(1<<16, 8, 1), span(1<<17, 8, 64)
	for _, id := range warm[:60] {
		r.read(id)
	}
	r.read(cold...) // a scan
	for _, id := range slices.Concat(warm[60:], warmer) {
		r.read(id)
	}
	r.read(span(1<<18, 8, 1)...)
	close(admission.lifted)
	r.idle()
	if s := r.Stats(); s.Dropped != 16 || s.Admissions != maxWaiting+1 {
		t.Errorf("got %+v", s)
	}
	r.expect(fromSSD, 0, slices.Concat(warm, warmer)...)
	r.expect(fromDisk, 0, cold...)
}

func TestSlotIsNotReusedUnderARead(t *testing.T) {
	r := newRig(t, 1, Tuning{Mode: writeThrough, Policy: "lru"}, realTime)
	r.read(1)
	r.idle()
	read := r.holdSSD(device.OpRead)
	wait := r.background(func() error { return r.ReadPages([]device.Page{newPage(1, 0)}) })
	<-read.reached
	r.expect(fromDisk, 0, 100, 100)
	close(read.lifted)
	wait()
	r.expect(fromSSD, 0, 1)
}

func TestBatchesLargerThanTheTier(t *testing.T) {
	for _, tuning := range everyTuning() {
		for _, slots := range []int64{1, 3} {
			r, ids := newRig(t, slots, tuning), span(0, 10, 7)
			r.read()
			r.write(0)
			for version := range uint64(3) {
				r.read(ids...)
				r.write(version, ids...)
				r.checkInvariants()
			}
			check(t, r.Detach())
			r.expect(fromDisk, 2, ids...)
		}
	}
}

func TestDiskErrorsAreReportedAndLeaveNothingCached(t *testing.T) {
	r := newRig(t, 4, through)
	r.read(1)
	r.disk.during = func(device.Op) error { return errBroken }
	for _, err := range []error{r.tryWrite(1, 1), r.ReadPages([]device.Page{newPage(2, 0)}), r.Sync()} {
		if !errors.Is(err, errBroken) {
			t.Fatalf("got error %v", err)
		}
	}
	r.disk.during, r.disk.versions[1] = nil, 0
	r.expect(fromDisk, 0, 1, 2)
	r.expectState("on", 0)
}

// slotDamage spoils the first slot, which holds version 2 of page 1.
var slotDamage = map[string]func(r *rig){
	"lost write":   func(r *rig) { r.overwrite(slotOffset(0), newPage(1, 1).Data) },
	"another page": func(r *rig) { r.overwrite(slotOffset(0), newPage(9, 2).Data) },
	"flipped bit":  func(r *rig) { r.overwrite(slotOffset(0)+5000, []byte{1}) },
}

func TestDamagedCleanPageIsAMiss(t *testing.T) {
	for name, damage := range slotDamage {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 4, through)
			r.write(2, 1)
			r.read(1)
			for range 2 {
				damage(r)
				r.expect(fromDisk, 2, 1)
				r.expect(fromSSD, 2, 1)
			}
			r.expectState("on", 1)
		})
	}
}

func TestLostDirtyPagesAreRebuilt(t *testing.T) {
	losses := map[string]func(r *rig){
		"read error": func(r *rig) { r.ssd.SetFault(failing(device.OpRead, errBroken)) },
		"truncated":  func(r *rig) { check(r.t, r.file().Truncate(0)) },
		"gone":       func(r *rig) { r.ssd.Crash(0) },
		"failed rewrite": func(r *rig) {
			r.ssd.SetFault(failing(device.OpWrite, syscall.EROFS))
			r.write(2, 1)
		},
	}
	for name, damage := range slotDamage {
		losses[name] = damage
	}
	for name, lose := range losses {
		for finder, find := range map[string]func(r *rig){
			"read":   func(r *rig) { r.read(1) },
			"Sync":   func(r *rig) { check(r.t, r.Sync()) },
			"resize": func(r *rig) { r.options.Path = "absent/tier"; _ = r.resize(9); check(r.t, r.Detach()) },
		} {
			t.Run(name+" found by "+finder, func(t *testing.T) {
				for _, tuning := range []Tuning{back, writeCached, {Mode: writeCache, Writes: sequentialWrites}} {
					r := newRig(t, 8, tuning)
					r.write(2, 1, 70)
					lose(r)
					find(r)
					r.expect(fromDisk, 2, 1, 70)
					if finder != "resize" {
						r.expectState("failed", 1)
					}
					check(t, r.Detach())
					if r.expectState("off", 1); r.Stats().Rebuilt != 2 {
						t.Errorf("%s: %+v", tuning.Mode, r.Stats())
					}
				}
			})
		}
	}
}

func TestOneWarningForOneSSD(t *testing.T) {
	r := newRig(t, 8, back)
	r.read(1)
	r.write(1, 70)
	r.overwrite(slotOffset(0), make([]byte, 2*device.PageSize))
	r.expect(fromDisk, 0, 1)
	r.expect(fromDisk, 1, 70)
	r.expectState("failed", 1)

	r = newRig(t, 8, back)
	r.checkpoint()
	r.ssd.Crash(0)
	r.close()
	r.expectState("failed", 1)
}

func TestOldPagesAreNotServedWhenTheDirtyOnesAreOutOfReach(t *testing.T) {
	r := newRig(t, 8, back)
	r.origin.Rebuild = func([]pageID) error { return errBroken }
	r.write(1, 1)
	r.ssd.Crash(0)
	for _, want := range []error{errBroken, errClosed} {
		for _, err := range []error{r.ReadPages([]device.Page{newPage(1, 0)}), r.Sync(), r.Attach(r.options), r.Detach()} {
			if !errors.Is(err, want) {
				t.Errorf("got error %v, want %v", err, want)
			}
		}
		r.close()
	}
}

func TestFullSSDWithReadersRunning(t *testing.T) {
	for _, tuning := range []Tuning{through, back, writeCached} {
		r, ids := newRig(t, 64, tuning, realTime), span(0, 40, 3)
		r.write(1, ids...)
		var waits []func()
		for mine := range slices.Chunk(ids, 10) {
			waits = append(waits, r.background(func() error {
				for after := 0; after < 2; { // passes after the failure
					if r.Stats().State == "failed" {
						after++
					}
					pages := r.pages(mine)
					if err := r.ReadPages(pages); err != nil || slices.ContainsFunc(pages, func(p device.Page) bool { return versionOf(p) != 1 }) {
						return errors.Join(err, errors.New("a read failed or was stale"))
					}
				}
				return nil
			}))
		}
		r.ssd.SetFault(failing(device.OpWrite, syscall.ENOSPC))
		r.read(500)
		r.write(1, 500)
		r.read(900)
		for _, wait := range waits {
			wait()
		}
		r.expect(fromDisk, 1, 500)
		r.expectState("failed", 1)
	}
}

func TestSlowSSDIsPausedAndResumed(t *testing.T) {
	r := newRig(t, 100, back)
	r.read(1, 5)
	r.write(1, 9)
	delay := 100 * time.Millisecond
	r.ssd.SetFault(func(device.Op, string) error { r.clock.Sleep(delay); return nil })
	r.disk.during = func(op device.Op) error { return failing(device.OpWrite, errBroken)(op, "") }
	for _, calls := range []int{slowCalls, slowCallsAgain} {
		r.clock.Sleep(slowPause)
		r.expect(fromSSD, 0, slices.Repeat([]pageID{1}, calls)...)
		r.expectState("slow", 1)
		r.expect(fromDisk, 0, 1, 50, 50)
	}
	r.expect(fromSSD, 1, 9) // since the disk has refused it
	r.clock.Sleep(2 * time.Second)
	r.disk.during, delay = nil, 0
	r.write(2, 5)
	if s := r.Stats(); s.Dirty != 0 || r.disk.versions[5] != 2 || r.disk.versions[9] != 1 {
		t.Fatalf("the disk has %v, with %+v", r.disk.versions, s)
	}
	r.clock.Sleep(slowPause)
	r.expect(fromSSD, 0, slices.Repeat([]pageID{1}, 2*slowCalls)...)
	r.expect(fromDisk, 2, 5)
	r.expect(fromSSD, 2, 5)
	r.expectState("on", 1)
}

func TestSSDThatGainsNothingGetsATrickle(t *testing.T) {
	r := newRig(t, 1000, back, blank)
	r.SetCosts(Costs{DiskRandom: time.Millisecond, DiskSequential: time.Millisecond, SSDRandom: time.Millisecond})
	r.read(span(0, 10*trickle, 2)...)
	r.write(0, 1)
	if s := r.Stats(); s.Admissions != 10 || s.Absorbed != 0 {
		t.Errorf("got %+v", s)
	}
	r.expectState("no gain", 1)
}

func TestDailyBudgetHoldsAcrossRestarts(t *testing.T) {
	const budget = 20
	for name, restart := range map[string]func(r *rig){
		"close":  func(r *rig) { r.close(); r.open() },
		"crash":  func(r *rig) { r.checkpoint(); r.crash(0); r.open() },
		"resize": func(r *rig) { check(r.t, r.resize(200)); r.crash(0); r.open() },
		"detach": func(r *rig) { check(r.t, errors.Join(r.Detach(), r.Attach(r.options))) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 100, Tuning{DailyWriteBytes: budget * device.PageSize})
			r.checkpoint()
			for _, id := range span(0, 2*budget, 2) {
				r.write(1, id)
			}
			// Saves take their part.
			if s := r.Stats(); s.Absorbed > budget || s.Absorbed < budget-4 || s.Dirty != 0 {
				t.Fatalf("got %+v", s)
			}
			r.expectState("budget spent", 1)
			r.expect(fromSSD, 1, 0)
			r.clock.Sleep(day - time.Minute)
			restart(r)
			r.expect(fromDisk, 0, 999, 999)
			r.clock.Sleep(time.Minute)
			r.expect(fromDisk, 0, 999)
			r.expect(fromSSD, 0, 999)
		})
	}
}

func TestAPanicCostsTheCacheAndNoPage(t *testing.T) {
	r := newRig(t, 8, back)
	r.write(7, 1, 2)
	r.ssd.SetFault(func(device.Op, string) error {
		panic("a bug")
	})
	func() {
		defer func() {
			if recover() == nil {
				t.Error("the panic was swallowed")
			}
		}()
		r.read(1)
	}()
	r.ssd.SetFault(nil)
	r.expect(false, 7, 1, 2)
	r.expectState("failed", 1)
}
