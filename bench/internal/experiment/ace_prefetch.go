package experiment

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/device"
)

// The workloads of acePrefetch. The first two are in the order of the prefetchers that should predict them.
const (
	aceRuns = iota
	acePaths
	aceRandom
	aceRecorded
)

const acePathPages = 16

// pathTrace is s with each access widened to a path: the same scattered pages in the same order, as through an index.
func pathTrace(s trace.Spec) (*trace.Trace, error) {
	order := rand.New(rand.NewPCG(s.Seed, 1)).Perm(int(s.Pages))
	s.Pages, s.Operations = s.Pages/acePathPages, s.Operations/acePathPages
	paths, err := s.Generate()
	if err != nil {
		return nil, err
	}
	t := new(trace.Trace)
	for op, path := range paths.Steps() {
		pages := each(order[path[0]*acePathPages:][:acePathPages], func(page int) device.PageID { return device.PageID(page) })
		if err := t.Append(op, pages...); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func acePrefetch(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	tpcc, err := e.tpccTraces(ctx)
	if err != nil {
		return report.Section{}, nil, err
	}
	prefetchers := []string{"off", "sequential", "history"}
	r, err := e.sweep(ctx, sweep{named(prefetchers...), labelled("sequential runs", "repeated paths", "random", "TPC-C"),
		func(series, point, repeat int) (trial, error) {
			s := aceSpec(e, aceReadPercent, repeat)
			if point == aceRuns {
				s.SequentialPercent = 80
			}
			t, err := aceTrial(e, s, acePoolPercent)
			switch point {
			case acePaths:
				t.trace, err = pathTrace(s)
			case aceRecorded:
				t.trace, t.config.PoolPages = tpcc.traces[repeat], tpcc.share(acePoolPercent)
			}
			t.config.Options.Policy, t.config.Options.Prefetch, t.config.Options.ACETiming = "lru", prefetchers[series], "demand"
			return t, err
		}})
	if err != nil {
		return report.Section{}, nil, err
	}
	times := r.plot(runSeconds)
	savings := each(times[1:], func(s report.Series) report.Series { return combine(s, times[0], saved) })
	ofMisses := func(pages func(replay.Run) int64) []report.Series {
		counts := r.plot(func(r replay.Run) float64 { return float64(pages(r)) })[1:]
		misses := r.plot(func(r replay.Run) float64 { return float64(r.Misses) })[0]
		return each(counts, func(s report.Series) report.Series {
			return combine(s, misses, func(n, misses float64) float64 { return 100 * n / misses })
		})
	}
	used, wasted := ofMisses(func(r replay.Run) int64 { return r.PrefetchesUsed }), ofMisses(func(r replay.Run) int64 { return r.PrefetchesWasted })
	for i := range used {
		used[i].Name, wasted[i].Name = used[i].Name+", used", wasted[i].Name+", wasted"
	}
	x, m := report.Axis{Label: "Workload"}, aceMethod(e, "60% reads; LRU with ACE on demand; a pool of 2%. TPC-C: "+tpcc.setup, aceDevice)
	return report.Section{
		Title: "ACE's prefetchers",
		Text: fmt.Sprintf("The paper gives no figures or workloads for prefetching. In the sequential workload, 80%% of the operations belong to runs of %d pages. "+
			"A path is %d scattered pages that are always visited in the same order. Tacet may prefetch at any miss; the paper only after a dirty victim.",
			device.ExtentPages, acePathPages),
		Charts: []report.Chart{
			figure("ace-prefetch-saved", "Runtime that prefetching saves, beyond ACE's writes", x, aceSavedAxis, savings, m),
			figure("ace-prefetch-used", "Pages prefetched", x, report.Axis{Label: "Pages", Unit: "% of the misses without prefetching"}, twinned(used, wasted), m),
		},
	}, []report.Claim{acePrefetchClaim(savings)}, nil
}

// acePrefetchClaim takes the savings of the sequential prefetcher, and then those of the other.
func acePrefetchClaim(savings []report.Series) report.Claim {
	runs, paths, random := medians(savings[0])[aceRuns], medians(savings[1])[acePaths], mediansAt(savings, aceRandom)
	return report.Claim{
		Chart: "ace-prefetch-saved", Statement: "Prefetching pays only on predictable workloads", Published: "no figure",
		Measured:   fmt.Sprintf("sequential saves %.1f%% on runs, history %.1f%% on paths; %s on random accesses", runs, paths, percentRange(random)),
		Rule:       fmt.Sprintf("each saves over %d%% on the workload that it is for, and no more than that on random accesses", aceSame),
		Reproduced: min(runs, paths) > aceSame && every(random, func(x float64) bool { return x <= aceSame }),
	}
}
