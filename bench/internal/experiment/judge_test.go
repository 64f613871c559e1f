package experiment

import (
	"io"
	"math"
	"slices"
	"testing"

	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/buffer"
)

// through has these medians at 1, 2 and so on, each between outliers that no rule may heed.
func through(values ...float64) report.Series {
	s := report.Series{Name: "a curve"}
	for i, y := range values {
		s.Points = append(s.Points, report.Point{X: float64(i + 1), Samples: report.Samples{y + 1000, y, y - 1000}})
	}
	return s
}

func TestThePoolsClaimsCanHoldAndFail(t *testing.T) {
	one := func(values ...float64) []report.Series { return []report.Series{through(values...)} }
	two := func(a, b []report.Series) []report.Series { return slices.Concat(a, b) }
	par := func(cost float64) report.Claim {
		costs := each([]float64{cost, 100, 130, 120, 110, 100, 105}, func(y float64) report.Series {
			return report.Series{Points: []report.Point{{Samples: report.Samples{y}}}}
		})
		return fdParClaim("", "", costs, 1)
	}
	for i, c := range []struct{ holds, fails report.Claim }{
		{gainClaim("", "", 32, through(1, 24, 2)), gainClaim("", "", 32, through(1, 23.9, 2))},
		{aceReadClaims(one(40, 20, 0))[0], aceReadClaims(one(20, 10, 0))[0]},
		{aceReadClaims(one(40, 20, 0))[1], aceReadClaims(two(one(40, 20, 0), one(30, 35, 0)))[1]},
		{aceReadClaims(one(40, 20, 0))[2], aceReadClaims(one(40, 20, -2))[2]},
		{acePoolClaim(one(3, 2, 1)), acePoolClaim(one(2, 2, 2))},
		{aceBatchClaim(one(0, 5, 4), 2), aceBatchClaim(one(0, 5, 6), 2)},
		{aceDeviceClaims(one(9, 1), one(1))[0], aceDeviceClaims(one(9, 0), one(1))[0]},
		{aceDeviceClaims(one(9), one(0, 5))[1], aceDeviceClaims(one(9), one(1, 6))[1]},
		{acePrefetchClaim(two(one(9, 0, 0), one(0, 9, 0))), acePrefetchClaim(two(one(9, 9, 0), one(9, 0, 0)))},
		{acePrefetchClaim(two(one(9, 0, -3), one(0, 9, 0))), acePrefetchClaim(two(one(9, 0, 3), one(0, 9, 0)))},
		{fdLeastClaim("", "", through(1, 2)), fdLeastClaim("", "", through(1, 2), through(9, 0))},
		{fdAsymmetryClaims([]float64{1, 2, 3}, []float64{1})[0], fdAsymmetryClaims([]float64{1, 4, 3}, []float64{1})[0]},
		{fdAsymmetryClaims([]float64{1}, []float64{3, 1, 1})[1], fdAsymmetryClaims([]float64{1}, []float64{1, 2})[1]},
		{fdMixClaim(one(1, 5, 2)), fdMixClaim(one(1, 2, 5))},
		{par(100.9), par(101.1)},
		{fdModels[1].claim(37.5, 30), fdModels[1].claim(60, 29)},
		{fdEstimatorClaim(two(one(30, 5), one(1))), fdEstimatorClaim(two(one(1), one(25, -25)))},
	} {
		if !c.holds.Reproduced || c.fails.Reproduced {
			t.Errorf("case %d: only the first should be reproduced:\n%+v\n%+v", i, c.holds, c.fails)
		}
	}
}

func TestWithWritesScalesEachEpoch(t *testing.T) {
	const epoch = 10_000
	whole := new(trace.Trace)
	for i := range 3 * epoch {
		_ = whole.Append(buffer.Read, 1) // far below the limit
		if i%5 == 0 {
			_ = whole.Append(buffer.Modify, 1)
		}
	}
	factors := []float64{1, 2, 0.25, 1}
	changed, err := withWrites(whole, epoch, func(i int) float64 { return factors[i] }, 1)
	if err != nil || changed.Accesses() != whole.Accesses() {
		t.Fatal(changed.Accesses(), err)
	}
	accesses, writes := 0, make([]float64, 3)
	for op := range changed.Steps() {
		if op != buffer.Modify {
			accesses++
		}
		if op != buffer.Read {
			writes[(accesses-1)/epoch]++
		}
	}
	for i, n := range writes {
		if want := factors[i] * epoch / 5; math.Abs(n/want-1) > 0.1 {
			t.Errorf("epoch %d has %g writes, not about %g", i, n, want)
		}
	}
}

func TestFDBufferOnARecordedTPCC(t *testing.T) {
	if testing.Short() {
		t.Skip("loads a database")
	}
	ctx, e := t.Context(), &env{size: tiny, seeds: []uint64{1}, dir: t.TempDir(), progress: &progress{out: io.Discard}}
	w := tpcc.Workload{Warehouses: 1, Shrink: 4, Seed: 1}
	d, err := e.load(ctx, "TPC-C", w.Load)
	if err != nil {
		t.Fatal(err)
	}
	rec, err := e.recordTPCC(ctx, w, d, 1000)
	if err == nil {
		rec, err = withoutCheckpoints(rec)
	}
	if err != nil {
		t.Fatal(err)
	}
	errs, statics, err := fdEstimateErrors(ctx, e, rec)
	if err != nil {
		t.Fatal(err)
	}
	if all := allMedians(errs); len(all) < 16 || !every(all, func(x float64) bool { return math.Abs(x) <= fdError }) {
		t.Errorf("the estimates are off by these percentages: %.1f", all)
	}
	adaptive, err := fdTrial(rec.traces[0], rec.share(fdPoolPercent), fdRatio).under("fd-buffer").run(ctx)
	if best := slices.Min(allMedians(statics.plot(fdCost))); err != nil || adaptive.Cost > 1.05*best {
		t.Errorf("adapting costs %.4f, and the best static split %.4f: %v", adaptive.Cost, best, err)
	}
}
