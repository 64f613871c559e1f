package device

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestSleepIsNeverShort(t *testing.T) {
	var wg sync.WaitGroup
	for i := range 200 {
		wg.Go(func() {
			for j := range 10 {
				d := time.Duration((i+j*37)%100) * 10 * time.Microsecond
				start := time.Now()
				RealClock().Sleep(d)
				if took := time.Since(start); took < d {
					t.Errorf("slept %v, want at least %v", took, d)
				}
			}
		})
	}
	wg.Wait()
}

func TestEmulatedWriteTakesItsLatency(t *testing.T) {
	f := create(t, Emulate(NewMemFS(), profile(t, "virtual"), RealClock()), "f", 0)
	start := time.Now()
	write(t, f, 0, anyPage)
	if took := time.Since(start); took < 360*time.Microsecond {
		t.Fatalf("the write took only %v", took)
	}
}

// reportExcess reports by how much wait overruns d.
func reportExcess(b *testing.B, d time.Duration, wait func()) {
	var excess []time.Duration
	for b.Loop() {
		start := time.Now()
		wait()
		excess = append(excess, time.Since(start)-d)
	}
	slices.Sort(excess)
	b.ReportMetric(float64(excess[len(excess)/2])/1000, "p50-late-µs")
	b.ReportMetric(float64(excess[len(excess)*99/100])/1000, "p99-late-µs")
}

// occupyProcessors keeps every processor busy with tasks of 20 µs until the benchmark ends.
func occupyProcessors(b *testing.B) {
	var stop atomic.Bool
	var wg sync.WaitGroup
	for range 2 * runtime.GOMAXPROCS(0) {
		wg.Go(func() {
			for !stop.Load() {
				for start := time.Now(); time.Since(start) < 20*time.Microsecond; {
					continue
				}
				runtime.Gosched()
			}
		})
	}
	b.Cleanup(func() { stop.Store(true); wg.Wait() })
}

func BenchmarkSleep(b *testing.B) {
	for _, load := range []string{"idle", "busy"} {
		for _, d := range []time.Duration{50 * time.Microsecond, 500 * time.Microsecond} {
			for name, sleep := range map[string]func(time.Duration){"clock": RealClock().Sleep, "time.Sleep": time.Sleep} {
				b.Run(fmt.Sprintf("%s/%v/%s", load, d, name), func(b *testing.B) {
					if load == "busy" {
						occupyProcessors(b)
					}
					reportExcess(b, d, func() { sleep(d) })
				})
			}
		}
	}
}

func BenchmarkEmulatedRead(b *testing.B) {
	for _, name := range []string{"fusionio", "sata", "cloud"} {
		b.Run(name, func(b *testing.B) {
			p, page := profile(b, name), Aligned(PageSize)
			f := create(b, Emulate(NewMemFS(), p, RealClock()), "f", Direct)
			write(b, f, 0, page)
			reportExcess(b, p.RandomRead(), func() { check(b, f.ReadBatch([]Request{{0, page}})) })
		})
	}
}
