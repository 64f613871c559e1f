package experiment

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/internal/trace"
)

// fdSpec has half of the paper's 53 accesses for each page.
func fdSpec(e *env) trace.Spec {
	s := trace.Presets()[0].Spec
	s.Pages = pick[uint64](e, 100, 2000, 4000)
	s.Operations = pick(e, 2, 26, 26) * int(s.Pages)
	return s
}

// An fdZipf is the paper's setting of a synthetic trace, and the device's R.
type fdZipf struct {
	reads, writes       float64
	writePercent, ratio int
}

func (z fdZipf) trial(e *env, repeat int) (trial, error) {
	s := fdSpec(e)
	s.WritePercent, s.Seed = float64(z.writePercent), e.seeds[repeat]
	if err := cmp.Or(s.Reads.Set(fmt.Sprint("zipf:", z.reads)), s.Writes.Set(fmt.Sprint("zipf:", z.writes))); err != nil {
		return trial{}, err
	}
	t, err := e.generated(s)
	return fdTrial(t, int(float64(s.Pages)*fdPoolPercent/100), z.ratio), err
}

// An fdFamily is a sweep over synthetic traces for each of several curves.
type fdFamily struct {
	id, against string
	x           report.Axis
	// setup and ratio go into the Method.
	setup, ratio string
	curves       []string
	// shown is the curve whose costs get a chart.
	shown   int
	points  []report.Point
	setting func(curve, point int) fdZipf
}

// run also returns the savings with the paper's cost, a series for each curve.
func (f fdFamily) run(ctx context.Context, e *env) (charts []report.Chart, onLRU, onCFLRU []report.Series, err error) {
	s := fdSpec(e)
	m := fdMethod(fmt.Sprintf("%d accesses to %d pages, by Zipf's law; %s; a pool of 3.1%%", s.Operations, s.Pages, f.setup), f.ratio)
	var lru, cflru []report.Series
	for curve, name := range f.curves {
		r, err := fdSweep(ctx, e, nil, f.points, func(point, repeat int) (trial, error) { return f.setting(curve, point).trial(e, repeat) })
		if err != nil {
			return nil, nil, nil, err
		}
		costs := r.plot(fdCost)
		lru, cflru = append(lru, fdSaved(costs, fdLRU, name)...), append(cflru, fdSaved(costs, fdCFLRU, name)...)
		onLRU, onCFLRU = append(onLRU, lru[2*curve]), append(onCFLRU, cflru[2*curve])
		if curve == f.shown {
			charts = append(charts, figure(f.id+"-cost", "I/O cost against "+f.against+", at "+name, f.x, fdCostAxis, costs, m))
		}
	}
	return append(charts,
		figure(f.id+"-lru", "What FD-Buffer saves on LRU against "+f.against, f.x, fdSavedAxis, lru, m),
		figure(f.id+"-cflru", "What FD-Buffer saves on CFLRU against "+f.against, f.x, fdSavedAxis, cflru, m),
	), onLRU, onCFLRU, nil
}

func fdSkew(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	const writePercent = 15
	reads, writes := []float64{0, 0.4, 1.2, 2}, []float64{0, 0.4, 0.8, 1.2, 1.6, 2}
	charts, onLRU, onCFLRU, err := fdFamily{
		id: "fd-skew", against: "the skew of writes", x: report.Axis{Label: "Skew of writes", Unit: "Zipf exponent"},
		setup: "15% writes", ratio: "R = 32", points: at(writes...), shown: 1,
		curves:  each(reads, func(skew float64) string { return fmt.Sprint("read skew ", skew) }),
		setting: func(curve, point int) fdZipf { return fdZipf{reads[curve], writes[point], writePercent, fdRatio} },
	}.run(ctx, e)
	if err != nil {
		return report.Section{}, nil, err
	}
	return report.Section{
			Title: "FD-Buffer against skew",
			Text: "The paper's figure 5, on fewer pages and with half the accesses to each. Its text gives neither the share of writes, which here is that of its TPC-C trace, " +
				"nor whether reads and writes favour the same pages, as they do here.",
			Charts: charts,
		}, []report.Claim{
			gainClaim("fd-skew-lru", "Across skews, FD-Buffer costs less than LRU", 39, onLRU...),
			gainClaim("fd-skew-cflru", "Across skews, FD-Buffer costs less than CFLRU", 13, onCFLRU...),
			fdLeastClaim("fd-skew-cflru", "at every skew", slices.Concat(onLRU, onCFLRU)...),
		}, nil
}

func fdWrites(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	ratios, writes := []int{4, fdRatio, 128}, []int{1, 5, 15, 30, 50, 75, 99}
	charts, onLRU, onCFLRU, err := fdFamily{
		id: "fd-writes", against: "the share of writes", x: report.Axis{Label: "Writes", Unit: "% of accesses"},
		setup: "exponents of 0.4 for reads and 1.2 for writes", ratio: "R varies", points: at(writes...), shown: 1,
		curves:  each(ratios, func(ratio int) string { return fmt.Sprint("R = ", ratio) }),
		setting: func(curve, point int) fdZipf { return fdZipf{0.4, 1.2, writes[point], ratios[curve]} },
	}.run(ctx, e)
	if err != nil {
		return report.Section{}, nil, err
	}
	return report.Section{
			Title:  "FD-Buffer against the share of writes",
			Text:   "The paper's figure 7, on fewer pages and with half the accesses to each. Reads and writes favour the same pages.",
			Charts: charts,
		}, []report.Claim{
			gainClaim("fd-writes-lru", "Across shares of writes, FD-Buffer costs less than LRU", 48, onLRU...),
			gainClaim("fd-writes-cflru", "Across shares of writes, FD-Buffer costs less than CFLRU", 18, onCFLRU...),
			fdMixClaim(onLRU),
		}, nil
}

func fdMixClaim(onLRU []report.Series) report.Claim {
	return report.Claim{
		Chart: "fd-writes-lru", Statement: "A mix of reads and writes gains most", Published: "a concave curve",
		Measured: "the peak is at " + strings.Join(each(onLRU, func(s report.Series) string { return fmt.Sprintf("%g%% writes for %s", peakOf(s).X, s.Name) }), ", "),
		Rule:     "for each R, the saving on LRU peaks at neither end",
		Reproduced: every(onLRU, func(s report.Series) bool {
			return peakOf(s).X != s.Points[0].X && peakOf(s).X != s.Points[len(s.Points)-1].X
		}),
	}
}
