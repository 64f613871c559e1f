package bench

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sync/errgroup"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

// rampShare is the time that clients run with delays before the window opens, as a share of its length.
const rampShare = 0.1

// measure runs the clients with the delays on. It reports on a window of that
// length in the middle or, without a length, on all their work.
func measure(ctx context.Context, e *engine.Engine, length time.Duration, progress func(float64),
	clients func(context.Context, func(Work)) error,
) (Run, error) {
	w := newWindow()
	e.SetDelays(true)
	defer e.SetDelays(false)
	if length == 0 {
		w.open(e.Stats())
		err := clients(ctx, func(work Work) {
			w.record(work)
			progress(work.Share)
		})
		if w.close(e.Stats()); err != nil {
			return Run{}, err
		}
	} else if err := w.sample(ctx, e, length, progress, clients); err != nil {
		return Run{}, err
	}
	if w.latencies.TotalCount() == 0 {
		return Run{}, errors.New("nothing that counts finished inside the window; choose a longer duration")
	}
	run := w.result()
	run.WriteBatch = e.Options().ACE
	return run, nil
}

// sample opens the window for a while, and then stops the clients.
func (w *window) sample(ctx context.Context, e *engine.Engine, length time.Duration, progress func(float64),
	clients func(context.Context, func(Work)) error,
) error {
	group, ctx := errgroup.WithContext(ctx)
	running, stop := context.WithCancel(ctx)
	defer stop()
	group.Go(func() error { return clients(running, w.record) })
	group.Go(func() error {
		defer stop()
		defer e.SetDelays(false) // what is still under way no longer counts
		if err := wait(ctx, time.Duration(rampShare*float64(length)), func(float64) {}); err != nil {
			return err
		}
		w.open(e.Stats())
		err := wait(ctx, length, progress)
		w.close(e.Stats())
		return err
	})
	return group.Wait()
}

func wait(ctx context.Context, length time.Duration, progress func(float64)) error {
	start, end, tick := time.Now(), time.After(length), time.Tick(time.Second)
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-end:
			return nil
		case <-tick:
			progress(float64(time.Since(start)) / float64(length))
		}
	}
}

// A window counts the work that ends while it is open.
type window struct {
	mu              sync.Mutex
	isOpen          bool
	opened, closed  time.Time
	before, after   engine.Stats
	work, deadlocks int64
	latencies       *hdrhistogram.Histogram // of the scored work, in microseconds
	named           map[string][]time.Duration
}

const longestLatency = time.Hour

func newWindow() *window {
	return &window{latencies: hdrhistogram.New(1, longestLatency.Microseconds(), 3), named: map[string][]time.Duration{}}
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
		_ = w.latencies.RecordValue(min(work.Latency, longestLatency).Microseconds()) // fails only out of range
	}
}

// result needs the window closed and the clients gone.
func (w *window) result() Run {
	before, after := w.before, w.after
	milliseconds := func(percentile float64) float64 { return float64(w.latencies.ValueAtPercentile(percentile)) / 1000 }
	poolHits, ssdHits := after.Storage.Pool.Hits-before.Storage.Pool.Hits, after.Tier.Hits-before.Tier.Hits
	means := map[string]float64{}
	for name, latencies := range w.named {
		for _, latency := range latencies {
			means[name] += 1000 * latency.Seconds() / float64(len(latencies))
		}
	}
	return Run{
		Seconds: w.closed.Sub(w.opened).Seconds(), Means: means,
		PerMinute: float64(w.latencies.TotalCount()) / w.closed.Sub(w.opened).Minutes(),
		P50:       milliseconds(50), P99: milliseconds(99),
		Finished: w.work, Deadlocks: w.deadlocks,
		Checkpoints:  after.Storage.Checkpoints - before.Storage.Checkpoints,
		PoolHitRatio: ratio(poolHits, poolHits+after.Storage.Pool.Misses-before.Storage.Pool.Misses),
		SSDHitRatio:  ratio(ssdHits, ssdHits+after.Tier.Misses-before.Tier.Misses),
		SSDFill:      ratio(before.Tier.Cached, before.Tier.Slots),
		Disk:         traffic(before.Disk, after.Disk), SSD: traffic(before.SSD, after.SSD), Log: traffic(before.Log, after.Log),
	}
}

func ratio(part, whole int64) float64 { return float64(part) / float64(max(whole, 1)) }

func traffic(before, after device.Stats) Traffic {
	return Traffic{
		Reads: after.Reads - before.Reads, Writes: after.Writes - before.Writes,
		WriteBatches: after.WriteBatches - before.WriteBatches,
		BytesRead:    after.BytesRead - before.BytesRead, BytesWritten: after.BytesWritten - before.BytesWritten,
	}
}
