package measure

import (
	"cmp"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

// A window counts the work that ends while it is open.
type window struct {
	mu              sync.Mutex
	isOpen          bool
	opened, closed  time.Time
	before, after   engine.Stats
	work, deadlocks int64
	latencies       *hdrhistogram.Histogram // of the scored work, in microseconds
	named           map[string][]time.Duration
	timeline        Timeline
}

const longestLatency = time.Hour

// tierOn is the state of a tier that nothing holds back.
const tierOn = "on"

// A Timeline counts the scored work that ended in each step of a window.
type Timeline struct {
	Step   float64 `json:"step_seconds"`
	Counts []int64 `json:"counts"`
}

// A window of known length has windowSteps. In any other the step doubles from firstStep, to keep within mostSteps.
const (
	windowSteps = 20
	mostSteps   = 64
	firstStep   = 1.0 / 64
)

func (t *Timeline) add(seconds float64, n int64) {
	for seconds/t.Step >= mostSteps {
		t.coarsen()
	}
	i := int(seconds / t.Step)
	t.Counts = append(t.Counts, make([]int64, max(0, i+1-len(t.Counts)))...)
	t.Counts[i] += n
}

func (t *Timeline) coarsen() {
	merged := make([]int64, (len(t.Counts)+1)/2)
	for i, n := range t.Counts {
		merged[i/2] += n
	}
	t.Step, t.Counts = 2*t.Step, merged
}

func newWindow(length time.Duration) *window {
	return &window{
		latencies: hdrhistogram.New(1, longestLatency.Microseconds(), 3), named: map[string][]time.Duration{},
		timeline: Timeline{Step: cmp.Or(length.Seconds()/windowSteps, firstStep)},
	}
}

func (w *window) open(now engine.Stats) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.isOpen, w.opened, w.before = true, time.Now(), now
}

func (w *window) close(now engine.Stats) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.isOpen, w.closed, w.after = false, time.Now(), now
	w.timeline.add(w.closed.Sub(w.opened).Seconds(), 0)
}

func (w *window) record(work Work) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.isOpen {
		return
	}
	w.work++
	w.deadlocks += int64(work.Deadlocks)
	if work.Name != "" {
		w.named[work.Name] = append(w.named[work.Name], work.Latency)
	}
	if work.Scored {
		w.timeline.add(time.Since(w.opened).Seconds(), 1)
		_ = w.latencies.RecordValue(min(work.Latency, longestLatency).Microseconds()) // fails only out of range
	}
}

func (w *window) scored() int64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.latencies.TotalCount()
}

// result needs the window closed and the clients gone.
func (w *window) result() Run {
	milliseconds := func(percentile float64) float64 { return float64(w.latencies.ValueAtPercentile(percentile)) / 1000 }
	means := map[string]float64{}
	for name, latencies := range w.named {
		for _, latency := range latencies {
			means[name] += 1000 * latency.Seconds() / float64(len(latencies))
		}
	}
	return Run{
		Seconds: w.closed.Sub(w.opened).Seconds(), Means: means,
		PerMinute: float64(w.latencies.TotalCount()) / w.closed.Sub(w.opened).Minutes(),
		P50:       milliseconds(50), P90: milliseconds(90), P99: milliseconds(99), Longest: milliseconds(100),
		Finished: w.work, Deadlocks: w.deadlocks, Timeline: w.timeline,
	}
}

func (w *window) tiers() *Tiers {
	before, after := w.before, w.after
	poolHits, ssdHits := after.Storage.Pool.Hits-before.Storage.Pool.Hits, after.SSD.Hits-before.SSD.Hits
	return &Tiers{
		Checkpoints:     after.Storage.Checkpoints - before.Storage.Checkpoints,
		PoolHitRatio:    ratio(poolHits, poolHits+after.Storage.Pool.Misses-before.Storage.Pool.Misses),
		SSDHitRatio:     ratio(ssdHits, ssdHits+after.SSD.Misses-before.SSD.Misses),
		SSDFill:         ratio(before.SSD.Cached, before.SSD.Slots),
		SSDDirtyAtStart: before.SSD.Dirty, SSDDirtyAtEnd: after.SSD.Dirty,
		SSDAbsorbed: after.SSD.Absorbed - before.SSD.Absorbed, SSDDestaged: after.SSD.Destaged - before.SSD.Destaged,
		SSDState: either(after.SSD.State == tierOn, before.SSD.State, after.SSD.State), SSDFailure: after.SSD.Failure,
		Disk: traffic(before.IO.Disk, after.IO.Disk), SSD: traffic(before.IO.SSD, after.IO.SSD), WAL: traffic(before.IO.WAL, after.IO.WAL),
	}
}

func ratio(part, whole int64) float64 { return float64(part) / float64(max(whole, 1)) }

func traffic(before, after device.Stats) Traffic {
	return Traffic{
		Reads: after.Reads - before.Reads, Writes: after.Writes - before.Writes,
		WriteBatches: after.WriteBatches - before.WriteBatches,
		ReadBytes:    after.ReadBytes - before.ReadBytes, WrittenBytes: after.WrittenBytes - before.WrittenBytes,
	}
}
