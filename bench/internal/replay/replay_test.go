package replay

import (
	"context"
	"errors"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/internal/outside"
)

func oltp(t testing.TB) *trace.Trace {
	file, err := os.Open("../../../../shared/traces/oltp.lis.gz")
	if err != nil {
		outside.Missing(t, "the trace oltp.lis.gz")
	}
	defer file.Close()
	return must(trace.Read(file, "oltp"))(t)
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func parse(t *testing.T, text string) *trace.Trace {
	return must(trace.Read(strings.NewReader(text), "text"))(t)
}

func policies(pages int, o engine.Options, names ...string) (configs []Config) {
	for _, o.Policy = range names {
		configs = append(configs, Config{PoolPages: pages, Options: o})
	}
	return configs
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-9 }

// The figures are Megiddo and Modha's, from "ARC: A Self-Tuning, Low Overhead Replacement Cache".
func TestPublishedHitRatios(t *testing.T) {
	accesses := oltp(t)
	for pages, want := range map[int][3]float64{
		1000: {32.83, 38.93, 53.61}, 2000: {42.47, 46.08, 60.40}, 5000: {53.65, 55.25, 68.27},
		10000: {60.70, 61.87, 73.02}, 15000: {64.63, 65.40, 75.13},
	} {
		if testing.Short() && pages != 1000 {
			continue
		}
		report := must(Plan{Configs: policies(pages, engine.Options{}, "lru", "arc", "opt")}.Run(t.Context(), accesses))(t)
		for i, run := range report.Runs {
			say := t.Logf
			if math.Abs(100*run.PoolHitRatio-want[i]) > 0.2 {
				say = t.Errorf
			}
			say("%s with %d pages: %.2f, published %.2f", run.Name, pages, 100*run.PoolHitRatio, want[i])
		}
	}
}

func BenchmarkLRU(b *testing.B) {
	accesses, plan := oltp(b), Plan{Configs: policies(5000, engine.Options{}, "lru")}
	on := must(plan.simulate())(b)
	for b.Loop() {
		must(plan.run(b.Context(), on, plan.Configs[0], accesses))(b)
	}
	b.ReportMetric(float64(b.N*accesses.Accesses())/b.Elapsed().Seconds(), "accesses/s")
}

// In a pool of one page, each epoch of two accesses reads twice and writes the page that it began with.
func TestCostAndTimeFollowTheAsymmetry(t *testing.T) {
	accesses := parse(t, "w 10\nr 20\nw 30\nr 40\nw 50\nr 60\nw 70\nw 70\n")
	for a, writeCost := range map[Asymmetry]float64{
		{Ratio: 10}:                            10 + 10 + 10 + 10,
		{Ratio: 10, Model: "rm1"}:              10 + 11 + 12 + 13,
		{Model: "rm2"}:                         32 + 30.4 + 32 + 30.4,
		{Ratio: 10, Model: "rm2", Factor: 0.1}: 10 + 1 + 10 + 1,
	} {
		run := must(Plan{Configs: policies(1, engine.Options{}, "lru"), Asymmetry: a, Epoch: 2}.Run(t.Context(), accesses))(t).Runs[0]
		if run.Hits != 1 || run.Misses != 7 || run.PagesWritten != 4 || run.PagesFlushed != 1 ||
			!near(run.Cost, (7+writeCost)/8) || math.Abs(run.Seconds-(7+writeCost)*176e-6) > 1e-8 {
			t.Errorf("%+v: %+v", a, run)
		}
	}
}

func TestFDBufferFollowsAChangingDevice(t *testing.T) {
	s := trace.Presets()[0].Spec
	s.Operations, s.Pages, s.Separate = 80000, 2000, true
	plan := Plan{Configs: policies(300, engine.Options{}, "fd-buffer"), Epoch: 20000, Asymmetry: Asymmetry{Ratio: 20, Model: "rm2", Factor: 0.01}}
	clean := must(plan.Run(t.Context(), must(s.Generate())(t)))(t).Runs[0].CleanLimitByEpoch
	if len(clean) != 3 || clean[1] < 2*max(clean[0], clean[2]) {
		t.Errorf("with dear, cheap and dear writes the clean pool had %v pages", clean)
	}
}

func varied(t *testing.T) (*trace.Trace, []Config) {
	s := trace.Presets()[0].Spec
	s.Operations, s.Pages, s.SequentialPercent = 1500, 600, 30
	return must(s.Generate())(t), slices.Concat(
		policies(50, engine.Options{ACE: 1}, "lru", "opt"),
		policies(50, engine.Options{ACE: 8, ACETiming: "demand", Prefetch: "sequential"}, "cflru"), // or the time of a write decides what is prefetched
		policies(50, engine.Options{ACE: 8, SSDSize: 2 * engine.MiB}, "arc"))
}

func TestTheVirtualClockRepeatsExactly(t *testing.T) {
	accesses, configs := varied(t)
	configs = append(configs, policies(50, engine.Options{Prefetch: "history", SSDSize: engine.MiB}, buffer.PolicyNames()...)...)
	plan := Plan{Configs: configs, WhatIf: true}
	first, second := must(plan.Run(t.Context(), accesses))(t), must(plan.Run(t.Context(), accesses))(t)
	if !reflect.DeepEqual(first, second) {
		t.Errorf("%v\n%v", first, second)
	}
	if tiered := first.Runs[3]; tiered.SSDHits == 0 || tiered.SSDErrors > 0 || tiered.SSDHits+tiered.SSDMisses != tiered.Misses || tiered.SpeedUp <= 1 {
		t.Errorf("with a tier: %+v", tiered)
	}
}

func TestRealFilesAgreeWithTheSimulationAndLeaveNothing(t *testing.T) {
	accesses, configs := varied(t)
	dir := t.TempDir()
	plan := Plan{Configs: configs, Disk: "optane", SSD: "pcie"}
	simulated := must(plan.Run(t.Context(), accesses))(t)
	plan.Real, plan.Dir, plan.Repeat = true, dir, 2
	report := must(plan.Run(t.Context(), accesses))(t)
	for i, got := range report.Runs {
		want := simulated.Runs[i]
		if got.Hits != want.Hits || got.Misses != want.Misses || got.PrefetchesUsed != want.PrefetchesUsed || got.SSDErrors > 0 ||
			(got.SSDHits > 0) != (want.SSDHits > 0) || got.MinSeconds <= 0 || got.MinSeconds >= got.MaxSeconds {
			t.Errorf("on files %+v\nsimulated %+v", got, want)
		}
	}
	if text := report.String(); !strings.Contains(text, "Time   real") || !strings.Contains(text, "Disk   emulated (optane)") {
		t.Error(text)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	plan.Progress = func(phase string) {
		if strings.HasPrefix(phase, "round 2") {
			cancel()
		}
	}
	if _, err := plan.Run(ctx, accesses); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted run gave %v", err)
	}
	if left := must(os.ReadDir(dir))(t); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestARealDiskIsMeasured(t *testing.T) {
	defer func(b device.Budget) { calibration = b }(calibration)
	calibration = device.Budget{Bytes: 4 << 20, Duration: time.Millisecond}
	plan := Plan{Configs: policies(200, engine.Options{}, "lru"), Disk: "none", Dir: t.TempDir()}
	report := must(plan.Run(t.Context(), parse(t, "w 3\nr 100000\ns 7 8\n")))(t)
	if run := report.Runs[0]; report.Clock != "real" || report.Disk.Kind != "real" || report.Disk.Asymmetry <= 0 ||
		run.ACEBatch != report.Disk.WriteConcurrency || run.Misses != 4 || run.PagesFlushed != 1 {
		t.Errorf("%+v", report)
	}
}

func TestPagesToWrite(t *testing.T) {
	const last = math.MaxUint32
	for _, c := range []struct {
		pages, want []device.PageID
		ahead       int
	}{
		{[]device.PageID{3, 6}, []device.PageID{3, 4, 5, 6}, 0},
		{[]device.PageID{3, 90}, []device.PageID{3, 90}, 0},
		{[]device.PageID{3, 4, last - 1}, []device.PageID{3, 4, 5, 6, last - 1, last}, 2},
	} {
		if got := slices.Collect(pagesToWrite(c.pages, c.ahead)); !slices.Equal(got, c.want) {
			t.Errorf("%v became %v", c.pages, got)
		}
	}
}
