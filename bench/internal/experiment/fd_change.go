package experiment

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/buffer"
)

// An fdModel changes the workload or the device from epoch to epoch.
type fdModel struct {
	name, change string
	// writes, if set, is an epoch's share of writes over the trace's own.
	writes func(epoch int) float64
	device replay.Asymmetry
	// onLRU and onCFLRU are the published savings, in percent.
	onLRU, onCFLRU float64
}

// The paper's models come first.
const fdPaperModels = 4

// fdDeep reads the factor of WM2 and RM2 as the size of the drop.
const fdDeep = 0.05

var fdModels = []fdModel{
	{name: "WM1", change: "writes grow by 1% an epoch", writes: func(i int) float64 { return 1 + float64(i)/100 }, onLRU: 12, onCFLRU: 11},
	{name: "WM2", change: "every second epoch has 95% of the writes", writes: alternating(trace.PaperFactor), onLRU: 50, onCFLRU: 40},
	{name: "RM1", change: "R grows by 10% an epoch", device: replay.Asymmetry{Model: "rm1"}, onLRU: 38, onCFLRU: 33},
	{name: "RM2", change: "every second epoch has 95% of R", device: replay.Asymmetry{Model: "rm2"}, onLRU: 28, onCFLRU: 22},
	{name: "WM2 deep", change: "every second epoch has 5% of the writes", writes: alternating(fdDeep)},
	{name: "RM2 deep", change: "every second epoch has 5% of R", device: replay.Asymmetry{Model: "rm2", Factor: fdDeep}},
}

func alternating(factor float64) func(epoch int) float64 {
	return func(epoch int) float64 { return []float64{1, factor}[epoch%2] }
}

func fdEpoch(e *env) int { return pick(e, 1000, trace.DefaultEpoch, trace.DefaultEpoch) }

// withWrites scales the writes of each epoch of a recording: up by turning reads into writes,
// as the paper does, and down by leaving out modifications.
func withWrites(t *trace.Trace, epoch int, factor func(epoch int) float64, seed uint64) (*trace.Trace, error) {
	reads := 0
	for op := range t.Steps() {
		if op == buffer.Read {
			reads++
		}
	}
	changed, random := new(trace.Trace), rand.New(rand.NewPCG(seed, 0))
	for op, pages := range t.Steps() {
		switch f, draw := factor(changed.Accesses()/epoch), random.Float64(); {
		case op == buffer.Modify && draw >= f:
			continue
		case op == buffer.Read && draw*float64(reads) < (f-1)*float64(t.Writes()):
			op = buffer.Write
		}
		if err := changed.Append(op, pages...); err != nil {
			return nil, err
		}
	}
	return changed, nil
}

func fdChange(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	rec, err := fdTraces(ctx, e)
	if err != nil {
		return report.Section{}, nil, err
	}
	pool := rec.share(fdPoolPercent)
	_, statics := fdStatics(pool)
	names := each(fdModels, func(m fdModel) string { return m.name })
	r, err := fdSweep(ctx, e, statics, labelled(names...), func(point, repeat int) (t trial, err error) {
		model := fdModels[point]
		t = fdTrial(rec.traces[repeat], pool, fdRatio)
		t.plan.Epoch, t.plan.Asymmetry.Model, t.plan.Asymmetry.Factor = fdEpoch(e), model.device.Model, model.device.Factor
		if model.writes != nil {
			t.trace, err = cached(e, fmt.Sprint("TPC-C under ", model.name, ", repeat ", repeat), func() (*trace.Trace, error) {
				return withWrites(rec.traces[repeat], fdEpoch(e), model.writes, e.seeds[repeat])
			})
		}
		return t, err
	})
	if err != nil {
		return report.Section{}, nil, err
	}
	costs := r.plot(fdCost)
	m := fdMethod(fmt.Sprintf("%s, in epochs of %d; a pool of 3.1%%", rec.setup, fdEpoch(e)), "R starts at 32")
	savings := each([]report.Series{costs[fdPaper], costs[fdDefault], fdBestStatic(costs), costs[fdCFLRU]},
		func(s report.Series) report.Series { return combine(s, costs[fdLRU], saved) })
	charts := []report.Chart{figure("fd-change-saved", "I/O cost saved on LRU under change", report.Axis{Label: "Model"}, fdSavedAxis, savings, m)}
	var claims []report.Claim
	for i, model := range fdModels {
		charts = append(charts, figure(fmt.Sprint("fd-change-split-", i+1), "The split over time under "+model.name+": "+model.change,
			report.Axis{Label: "Time", Unit: "epochs"}, fdCleanAxis, []report.Series{fdOverTime(r, fdPaper, i), fdOverTime(r, fdDefault, i)}, m))
		if i < fdPaperModels {
			claims = append(claims, model.claim(medians(savings[0])[i], medians(combine(costs[fdPaper], costs[fdCFLRU], saved))[i]))
		}
	}
	return report.Section{
		Title: "FD-Buffer under change",
		Text: "The paper's figures 8 to 11. Its trace has over 3,000 epochs, so its WM1 and RM1 can go much further. " +
			"WM2 and RM2, as their formulas are printed, swing by only 5%; the claims are judged on those. The deep variants swing by 95%.",
		Charts: charts,
	}, append(claims, fdParClaim(charts[0].ID, "under change", costs, fdPaperModels)), nil
}

// fdOverTime is the clean pool's share after each epoch that all repeats have.
func fdOverTime(r swept, policy, point int) report.Series {
	s, shares := r.series[policy], each(r.runs[policy][point], fdCleanShares)
	for epoch := range slices.Min(each(shares, func(s []float64) int { return len(s) })) {
		s.Points = append(s.Points, report.Point{X: float64(epoch + 1), Samples: each(shares, func(s []float64) float64 { return s[epoch] })})
	}
	return s
}

func (m fdModel) claim(onLRU, onCFLRU float64) report.Claim {
	return report.Claim{
		Chart: "fd-change-saved", Statement: fmt.Sprintf("Under %s (%s), FD-Buffer costs less than LRU and CFLRU", m.name, m.change),
		Published: fmt.Sprintf("%g%% and %g%%", m.onLRU, m.onCFLRU), Measured: fmt.Sprintf("%.1f%% and %.1f%%", onLRU, onCFLRU),
		Rule:       fmt.Sprintf("the medians are at least %g%% and %g%%", enough*m.onLRU, enough*m.onCFLRU),
		Reproduced: reaches(onLRU, m.onLRU) && reaches(onCFLRU, m.onCFLRU),
	}
}
