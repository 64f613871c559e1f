package ssdext

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
)

func shuffled(ids []pageID) []pageID {
	ids = slices.Clone(ids)
	rand.New(rand.NewPCG(1, 0)).Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
	return ids
}

func TestWriteBackAbsorbsWritesAndSyncsInDiskOrder(t *testing.T) {
	r, ids := newRig(t, 1000, back), span(0, 150, 1)
	for version := range uint64(3) {
		for _, id := range shuffled(ids) {
			r.write(version, id)
		}
	}
	r.expectWrites()
	if got := r.Extent(149).Dirty; got != 150-128 {
		t.Errorf("the last extent has %d dirty pages", got)
	}
	check(t, r.Sync())
	r.expectWrites(slices.Collect(slices.Chunk(ids, destageBatch))...) // neighbours in one call, for the device to merge
	r.expect(fromSSD, 2, ids...)
	if s := r.Stats(); s.Absorbed != 450 || s.Destaged != 150 || s.Dirty != 0 || r.disk.durable[149] != 2 {
		t.Errorf("got %+v", s)
	}
}

func TestSweepStartsAtItsShareAndGoesRoundTheDisk(t *testing.T) {
	const slots = 1000
	r, ids := newRig(t, slots, back, blank), span(1000, sweepFrom*slots, 2)
	for _, id := range shuffled(ids) {
		r.expectWrites()
		r.write(0, id)
	}
	r.expectWrites(ids[:destageBatch])
	r.write(0, span(0, destageBatch, 2)...) // behind it
	r.expectWrites(ids[destageBatch:][:destageBatch])
}

func TestSweepLeavesRoomForReads(t *testing.T) {
	const slots, batchTime = 20000, 100 * time.Millisecond
	// share returns how much of the time the sweep had the disk.
	share := func(dirt float64, reads bool) float64 {
		r := newRig(t, slots, back, blank)
		r.disk.during = func(op device.Op) error {
			if op == device.OpWrite {
				r.clock.Sleep(batchTime)
			}
			return nil
		}
		start, next := r.clock.Now(), pageID(0)
		for r.Stats().Destaged < 50*destageBatch {
			n := max(int(dirt*slots)-int(r.Stats().Dirty), 0)
			if n > 0 {
				r.write(0, span(next, n, 2)...)
			}
			if next += 2*pageID(n) + 2; reads {
				r.read(next + 1)
			} else {
				r.read() // only a call starts the sweep
			}
			r.clock.Sleep(batchTime / 20)
			r.disk.writes = nil
		}
		return float64(50*batchTime) / float64(r.clock.Now().Sub(start))
	}
	r := func(dirt float64) float64 { return share(dirt, true) }
	const middle = (sweepFrom + dirtyLimit) / 2
	if low, mid, full := r(sweepFrom), r(middle), r(dirtyLimit); low < 0.2 || low > 0.3 || mid < 0.35 || mid > 0.45 || full < 0.8 {
		t.Errorf("beside reads the sweep takes %.2f of the time at its start, %.2f halfway and %.2f at the limit", low, mid, full)
	}
	if got := share(sweepFrom, false); got < 0.9 {
		t.Errorf("without reads the sweep takes %.2f of the time", got)
	}
}

func TestOneBatchCannotPassTheDirtyLimit(t *testing.T) {
	r := newRig(t, 100, back, blank)
	r.write(0, span(0, 300, 2)...)
	if got := r.Stats().Absorbed; got != dirtyLimit*100 {
		t.Errorf("%d pages rest in 100 slots", got)
	}
}

func TestRunGoesStraightToTheDisk(t *testing.T) {
	r := newRig(t, 100, back)
	r.write(1, span(5, 40, 1)...)
	r.expectWrites(span(5, 40, 1))
}

func TestOneWriteDoomsFewDirtyPages(t *testing.T) {
	r := newRig(t, 10000, Tuning{Policy: "fifo"}, blank)
	r.write(0, span(0, 4000, 2)...)
	for _, id := range span(10000, 6000, 2) {
		r.read(id)
	}
	r.write(0, 9999)
	check(t, r.Sync())
	if s := r.Stats(); s.Cached < 8000 || s.Cached == s.Slots {
		t.Errorf("got %+v", s)
	}
}

// twin returns another page with the same checksum, by adding a multiple of the polynomial.
func twin(p device.Page) device.Page {
	other := newPage(p.ID, versionOf(p)^0x105ec76f1)
	if other.Checksum() != p.Checksum() {
		panic("the checksums differ")
	}
	return other
}

func TestPageRewrittenDuringItsDestageStaysDirty(t *testing.T) {
	r, destage := newRig(t, 8, back, realTime), newBarrier(device.OpWrite)
	r.write(1, 1)
	r.disk.during = destage.pass
	wait := r.background(r.Sync)
	<-destage.reached
	r.expect(fromSSD, 1, 1)
	newer := versionOf(twin(newPage(1, 1)))
	r.write(newer, 1)
	close(destage.lifted)
	wait()
	if check(t, r.Sync()); r.disk.durable[1] != newer {
		t.Errorf("the disk has version %d", r.disk.durable[1])
	}
}

func TestSyncWaitsForADirtyPageThatIsBeingRead(t *testing.T) {
	r, written := newRig(t, 8, back, realTime), newBarrier(device.OpWrite)
	r.write(1, 1, 5)
	r.disk.during = written.pass
	read := r.holdSSD(device.OpRead)
	waitForRead := r.background(func() error { return r.ReadPages([]device.Page{newPage(5, 0)}) })
	<-read.reached
	waitForSync := r.background(r.Sync)
	<-written.reached // the idle page does not wait
	close(written.lifted)
	close(read.lifted)
	waitForRead()
	waitForSync()
	r.expectWrites([]pageID{1}, []pageID{5})
}

func TestSyncDoesNotFollowAGrowingFile(t *testing.T) {
	r, next := newRig(t, 1000, back, realTime), pageID(0)
	grow := func() {
		r.write(1, span(next, destageBatch, 2)...)
		next += 2 * destageBatch
	}
	grow()
	grow()
	r.disk.during = func(op device.Op) error {
		if op == device.OpWrite && next < 2000 {
			grow()
		}
		return nil
	}
	check(t, r.Sync())
	if r.disk.during = nil; r.Stats().Destaged != 2*destageBatch {
		t.Errorf("got %+v", r.Stats())
	}
}

func TestFailedDestageKeepsItsPagesDirty(t *testing.T) {
	for _, tuning := range []Tuning{back, writeCached} {
		r := newRig(t, 4, tuning)
		r.write(1, 1)
		r.disk.during = func(device.Op) error { return errBroken }
		for _, err := range []error{r.tryWrite(1, span(100, 4, 50)...), r.Sync(), r.Detach()} {
			if !errors.Is(err, errBroken) {
				t.Fatalf("got error %v", err)
			}
		}
		r.checkInvariants()
		r.disk.during, r.disk.versions[1] = nil, 0
		check(t, r.Detach())
		r.expect(fromDisk, 1, 1)
	}
}
