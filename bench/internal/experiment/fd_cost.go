package experiment

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/engine"
)

func fdExperiments() []Experiment {
	return []Experiment{
		{"fd-pool", paperFD, "I/O cost on TPC-C against the size of the pool, beside LRU, CFLRU, CFDC and others", fdPool},
		{"fd-asymmetry", paperFD, "the same against the cost of a write", fdAsymmetry},
		{"fd-skew", paperFD, "the gain against the skew of reads and of writes", fdSkew},
		{"fd-writes", paperFD, "the gain against the share of writes", fdWrites},
		{"fd-split", paperFD, "the adaptive split beside each static one", fdSplit},
		{"fd-change", paperFD, "cost, and the split over time, as the workload or the device changes", fdChange},
		{"fd-estimator", paperFD, "the estimator's error against a replay of each split", fdEstimator},
	}
}

// The paper's defaults.
const (
	fdPoolPercent = 3.1
	fdRatio       = 32
)

// An fdPolicy has its name on a chart, and in the engine's options.
type fdPolicy struct{ name, option string }

// Every sweep starts with these policies, at these indexes.
const (
	fdPaper = iota
	fdDefault
	fdLRU
	fdCFLRU
)

var (
	fdPolicies = []fdPolicy{{"FD-Buffer", "fd-buffer:cost=paper"}, {"FD-Buffer, counted cost", "fd-buffer"}, {"LRU", "lru"}, {"CFLRU", "cflru"}}

	fdCostAxis  = report.Axis{Label: "I/O cost", Unit: "reads per access"}
	fdSavedAxis = report.Axis{Label: "I/O cost saved", Unit: "%"}
	fdCleanAxis = report.Axis{Label: "Clean pool", Unit: "% of the pool"}
)

func fdCost(r replay.Run) float64 { return r.Cost }

func fdMethod(setup, ratio string) report.Method {
	return report.Method{
		Setup:   setup + "; no ACE",
		Devices: "Modelled on the virtual clock: the paper's SSD, which reads a page in 176 µs and writes one in R times that; " + ratio,
	}
}

func fdTrial(t *trace.Trace, poolPages, ratio int) trial {
	return trial{t, replay.Plan{Asymmetry: replay.Asymmetry{Ratio: float64(ratio)}}, replay.Config{PoolPages: poolPages}}
}

func (t trial) under(policy string) trial {
	t.config.Options = engine.Options{Policy: policy, ACE: 1}
	return t
}

// fdSweep runs fdPolicies, and then more.
func fdSweep(ctx context.Context, e *env, more []fdPolicy, points []report.Point, base func(point, repeat int) (trial, error)) (swept, error) {
	policies := slices.Concat(fdPolicies, more)
	series := named(each(policies, func(p fdPolicy) string { return p.name })...)
	series[fdDefault].TwinOf = series[fdPaper].Name
	return e.sweep(ctx, sweep{series, points, func(series, point, repeat int) (trial, error) {
		t, err := base(point, repeat)
		return t.under(policies[series].option), err
	}})
}

// fdTraces is TPC-C without checkpoints, since the paper's pool writes a page only as it leaves.
func fdTraces(ctx context.Context, e *env) (recorded, error) {
	return cached(e, "TPC-C traces without checkpoints", func() (recorded, error) {
		r, err := e.tpccTraces(ctx)
		if err != nil {
			return r, err
		}
		return withoutCheckpoints(r)
	})
}

func withoutCheckpoints(r recorded) (_ recorded, err error) {
	r.traces = each(r.traces, func(whole *trace.Trace) *trace.Trace {
		t := new(trace.Trace)
		for op, pages := range whole.Steps() {
			if op != buffer.Checkpoint {
				err = cmp.Or(err, t.Append(op, pages...))
			}
		}
		return t
	})
	r.setup += fmt.Sprintf(", about %d,000 accesses", r.traces[0].Accesses()/1000)
	return r, err
}

// fdSaved is what FD-Buffer saves on the policy at base: with the paper's cost, and then with the counted one.
func fdSaved(costs []report.Series, base int, name string) []report.Series {
	paper, counted := combine(costs[fdPaper], costs[base], saved), combine(costs[fdDefault], costs[base], saved)
	paper.Name, counted.Name, counted.TwinOf = name, name+", counted cost", name
	return []report.Series{paper, counted}
}

// fdCharts are the costs, the savings of each policy, and those of FD-Buffer, whose ID ends in "-saved".
func fdCharts(id, against string, x report.Axis, costs []report.Series, m report.Method) (charts []report.Chart, onLRU, onCFLRU report.Series) {
	lru, cflru := fdSaved(costs, fdLRU, "on LRU"), fdSaved(costs, fdCFLRU, "on CFLRU")
	others := each(slices.Delete(slices.Clone(costs), fdLRU, fdLRU+1), func(s report.Series) report.Series { return combine(s, costs[fdLRU], saved) })
	return []report.Chart{
		figure(id+"-cost", "I/O cost against "+against, x, fdCostAxis, costs, m),
		figure(id+"-policies", "What each policy saves on LRU against "+against, x, fdSavedAxis, others, m),
		figure(id+"-saved", "What FD-Buffer saves against "+against, x, fdSavedAxis, slices.Concat(lru, cflru), m),
	}, lru[0], cflru[0]
}

// fdLeastClaim takes savings on LRU and on CFLRU.
func fdLeastClaim(chart, where string, savings ...report.Series) report.Claim {
	all := allMedians(savings)
	ahead := len(slices.DeleteFunc(slices.Clone(all), func(x float64) bool { return x <= 0 }))
	return report.Claim{
		Chart: chart, Statement: "FD-Buffer costs less than LRU and CFLRU " + where, Published: "always less",
		Measured: fmt.Sprintf("less in %d of %d comparisons; %s saved", ahead, len(all), percentRange(all)),
		Rule:     "every median saving is above zero", Reproduced: ahead == len(all),
	}
}

func fdPool(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	rec, err := fdTraces(ctx, e)
	if err != nil {
		return report.Section{}, nil, err
	}
	pools := []float64{0.1, 0.2, 0.4, 0.8, 1.6, fdPoolPercent, 6.25}
	others := []fdPolicy{{"CFLRU, window 25%", "cflru:window=25"}, {"CFLRU, window 75%", "cflru:window=75"}, {"CFDC", "cfdc"}, {"LRU-WSR", "lru-wsr"}}
	r, err := fdSweep(ctx, e, others, at(pools...), func(point, repeat int) (trial, error) {
		return fdTrial(rec.traces[repeat], rec.share(pools[point]), fdRatio), nil
	})
	if err != nil {
		return report.Section{}, nil, err
	}
	x := report.Axis{Label: "Pool", Unit: "% of the database", Log: true}
	charts, onLRU, onCFLRU := fdCharts("fd-pool", "the size of the pool", x, r.plot(fdCost), fdMethod(rec.setup, "R = 32"))
	return report.Section{
			Title: "FD-Buffer against the size of the pool",
			Text: fmt.Sprintf("The paper's figure 3. The cost is the pages read plus R times the pages written, for each access. "+
				"\"FD-Buffer\" chooses its split by the paper's formula, and claims are judged on it; \"counted cost\" is Tacet's default. "+
				"CFLRU's window is half of the pool. The trace is Tacet's, not PostgreSQL's, and of a far smaller database: the smallest pool has %d pages, "+
				"against the paper's 300. A run starts cold and pays for the dirty pages that it leaves, where the paper skips a warm-up. "+
				"TPC-B and TM1 are not run.", rec.share(pools[0])),
			Charts: charts,
		}, []report.Claim{
			gainClaim("fd-pool-saved", "On TPC-C, FD-Buffer costs less than LRU", 21, onLRU),
			gainClaim("fd-pool-saved", "On TPC-C, FD-Buffer costs less than CFLRU", 15, onCFLRU),
			fdLeastClaim("fd-pool-saved", "at every size of the pool", onLRU, onCFLRU),
		}, nil
}

func fdAsymmetry(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	rec, err := fdTraces(ctx, e)
	if err != nil {
		return report.Section{}, nil, err
	}
	ratios := []int{1, 2, 4, 8, 16, 32, 64, 128}
	r, err := fdSweep(ctx, e, []fdPolicy{{"CFDC", "cfdc"}}, at(ratios...), func(point, repeat int) (trial, error) {
		t := fdTrial(rec.traces[repeat], rec.share(fdPoolPercent), ratios[point])
		t.plan.Epoch = fdEpoch(e)
		return t, nil
	})
	if err != nil {
		return report.Section{}, nil, err
	}
	x, m := report.Axis{Label: "Asymmetry R", Unit: "reads per write", Log: true}, fdMethod(rec.setup+"; a pool of 3.1%", "R varies")
	charts, onLRU, _ := fdCharts("fd-asymmetry", "the asymmetry", x, r.plot(fdCost), m)
	clean := r.plot(func(r replay.Run) float64 { return average(fdCleanShares(r)) })[:fdLRU]
	return report.Section{
		Title:  "FD-Buffer against the asymmetry",
		Text:   "The paper's figure 4. FD-Buffer is not told R, but measures it.",
		Charts: append(charts, figure("fd-asymmetry-clean", "The mean size of the clean pool against the asymmetry", x, fdCleanAxis, clean, m)),
	}, fdAsymmetryClaims(medians(onLRU), medians(clean[fdPaper])), nil
}

func fdAsymmetryClaims(onLRU, clean []float64) []report.Claim {
	ends := func(percents []float64) string {
		return fmt.Sprintf("%.1f%% at R = 1, %.1f%% at R = 128", percents[0], percents[len(percents)-1])
	}
	return []report.Claim{{
		Chart: "fd-asymmetry-saved", Statement: "The gain on LRU grows with the asymmetry", Published: "grows from R = 1 to 128",
		Measured: ends(onLRU), Rule: "the saving never falls as R doubles", Reproduced: rises(onLRU),
	}, {
		Chart: "fd-asymmetry-clean", Statement: "The clean pool shrinks as writes get dearer", Published: "shrinks from R = 1 to 128",
		Measured: ends(clean), Rule: "its mean size never grows as R doubles", Reproduced: falls(clean),
	}}
}

// fdCleanShares is the clean pool's percentage after each epoch.
func fdCleanShares(r replay.Run) []float64 {
	return each(r.CleanLimitByEpoch, func(pages int) float64 { return 100 * float64(pages) / float64(r.PoolPages) })
}

// average is zero for no values.
func average(values []float64) (mean float64) {
	for _, x := range values {
		mean += x / float64(len(values))
	}
	return mean
}
