package device

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// virtualClock advances only when someone sleeps.
type virtualClock struct{ elapsed atomic.Int64 }

func (c *virtualClock) Now() time.Time        { return time.Unix(0, c.elapsed.Load()) }
func (c *virtualClock) Sleep(d time.Duration) { c.elapsed.Add(int64(d)) }

func profile(t testing.TB, name string) Profile {
	p, err := ProfileByName(name)
	check(t, err)
	return p
}

const rigPages = 1 << 20

// A rig times batches of pages on an emulated device.
type rig struct {
	clock  virtualClock
	device *Emulator
	random *rand.Rand
}

func newRig(t *testing.T, name string) *rig {
	r := &rig{random: rand.New(rand.NewPCG(1, 0))}
	r.device = Emulate(NewMemFS(), profile(t, name), &r.clock)
	return r
}

var anyPage = make([]byte, PageSize)

func (r *rig) time(op Op, pages ...int) time.Duration {
	batch := make([]Request, len(pages))
	for i, p := range pages {
		batch[i] = Request{int64(p) * PageSize, anyPage}
	}
	start := r.clock.Now()
	r.device.await(r.device.submit(op, "f", batch...))
	return r.clock.Now().Sub(start)
}

// meanRandom returns the mean time of a batch of n random pages.
func (r *rig) meanRandom(op Op, n int) time.Duration {
	const batches = 500
	var total time.Duration
	for range batches {
		pages := make([]int, n)
		for i := range pages {
			pages[i] = r.random.IntN(rigPages)
		}
		total += r.time(op, pages...)
	}
	return total / batches
}

// meanScan returns the mean time per page of a scan in batches of n.
func (r *rig) meanScan(op Op, n int) time.Duration {
	const batches = 300
	var total time.Duration
	for batch := range 3 + batches {
		pages := make([]int, n)
		for i := range pages {
			pages[i] = batch*n + i
		}
		if took := r.time(op, pages...); batch >= 3 { // every arm is in place by then
			total += took
		}
	}
	return total / time.Duration(batches*n)
}

func wantMicros(t *testing.T, what string, got time.Duration, want float64) {
	t.Helper()
	if micros := float64(got) / 1000; math.Abs(micros-want) > 0.03*want {
		t.Errorf("%s takes %.1f µs, want %.1f", what, micros, want)
	}
}

func TestLoneRequestsMatchThePublishedLatencies(t *testing.T) {
	published := map[string][2]float64{
		"hdd": {12370, 12370}, "striped": {12370, 12370}, "cloud": {1000, 1000},
		"pcie": {12.4, 12.4 * 2.8}, "sata": {100, 150}, "optane": {6.8, 6.8 * 1.1}, "virtual": {180, 360},
		"fusionio": {50, 50}, "flash-high": {105, 133}, "flash-low": {165, 7972},
	}
	for _, name := range ProfileNames() {
		r, p, want := newRig(t, name), profile(t, name), published[name]
		wantMicros(t, name+" read", r.meanRandom(OpRead, 1), want[0])
		wantMicros(t, name+" write", r.meanRandom(OpWrite, 1), want[1])
		wantMicros(t, name+" RandomRead", p.RandomRead(), want[0])
		wantMicros(t, name+" SequentialRead", p.SequentialRead(), float64(r.meanScan(OpRead, ExtentPages))/1000)
	}
}

func TestWritesWithinTheConcurrencyCostAsMuchAsOne(t *testing.T) {
	for name, want := range map[string]float64{"pcie": 34.7, "sata": 150, "virtual": 360} {
		r, k := newRig(t, name), profile(t, name).WriteConcurrency
		wantMicros(t, name+" full batch", r.meanRandom(OpWrite, k), want)
		wantMicros(t, name+" overfull batch", r.meanRandom(OpWrite, k+1), 2*want)
	}
}

func TestLowEndFlashWritesFastOnlyInSequence(t *testing.T) {
	wantMicros(t, "a sequential write", newRig(t, "flash-low").meanScan(OpWrite, 1), 153)
}

func TestCloudVolumeIsCapped(t *testing.T) {
	wantMicros(t, "a page at 3,000 a second", newRig(t, "cloud").meanRandom(OpRead, 50)/50, 1e6/3000)
	wantMicros(t, "a page at 125 MB/s", newRig(t, "cloud").meanScan(OpWrite, 128), PageSize/125.0)
}

func TestDiskServesABatchInPositionOrder(t *testing.T) {
	// Seeks between 32 sorted points average 0.8 + 13.9*0.154 ms, and the one back to the start 14.2.
	wantMicros(t, "a write in a batch", newRig(t, "hdd").meanRandom(OpWrite, 32)/32, (31*2940+14200)/32.0+4170+61)
	sorted, shuffled := newRig(t, "hdd"), newRig(t, "hdd")
	if a, b := sorted.time(OpWrite, 0, 5000, 9000), shuffled.time(OpWrite, 9000, 0, 5000); a != b {
		t.Errorf("the same batch takes %v or %v, depending on its order", a, b)
	}
}

func TestDiskStreams(t *testing.T) {
	const transfer = PageSize / (1070 / 8.0)
	wantMicros(t, "a sequential read", newRig(t, "hdd").meanScan(OpRead, 1), transfer)
	wantMicros(t, "a lone sequential write", newRig(t, "hdd").meanScan(OpWrite, 1), 4170+transfer)
	wantMicros(t, "a read of three stripes", newRig(t, "striped").meanScan(OpRead, 3*ExtentPages), transfer/3)
	wantMicros(t, "skipping a page", newRig(t, "hdd").time(OpWrite, 0, 2), 12370+3*transfer)
}

func TestConcurrentRequestsQueueOnlyOnTheSameDisk(t *testing.T) {
	m := newModel(profile(t, "striped"))
	done := func(file string, extent int64) time.Duration {
		return m.serve(0, access{OpRead, file, extent * extentSize, PageSize})
	}
	got := []time.Duration{done("f", 0), done("f", 1), done("f", 2), done("g", 3)}
	one := profile(t, "striped").RandomRead()
	if want := []time.Duration{one, one, one, 2 * one}; !slices.Equal(got, want) {
		t.Fatalf("requests complete at %v, want %v", got, want)
	}
}

func TestRealTimeOverlapsTheDelay(t *testing.T) {
	var clock virtualClock
	m := NewMemFS()
	device := Emulate(m, profile(t, "cloud"), &clock)
	f := create(t, device, "f", 0)
	for _, c := range []struct {
		delays     bool
		real, want time.Duration
	}{
		{true, 300 * time.Microsecond, time.Millisecond},
		{true, 5 * time.Millisecond, 5 * time.Millisecond},
		{false, time.Microsecond, time.Microsecond},
	} {
		device.SetDelays(c.delays)
		m.SetFault(func(Op, string) error { clock.Sleep(c.real); return nil })
		start, batch := clock.Now(), []Request{{0, make([]byte, 10)}}
		write(t, f, 0, batch[0].Data)
		_, err := f.ReadAt(batch[0].Data, 0)
		check(t, errors.Join(err, f.WriteBatch(batch), f.ReadBatch(batch)))
		if got := clock.Now().Sub(start); got != 4*c.want {
			t.Errorf("%+v: four transfers took %v", c, got)
		}
	}
}

func TestUnknownProfileListsTheKnownOnes(t *testing.T) {
	if _, err := ProfileByName("tape"); err == nil || !strings.Contains(err.Error(), "hdd, striped") {
		t.Fatalf("got error %v", err)
	}
}
