package experiment

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/buffer"
)

const (
	// fdPar is the percentage above the best static split that the paper calls comparable.
	fdPar = 1
	// fdError is its bound on the estimates' mean error, in percent.
	fdError = 20
)

func fdStatic(cleanPages, poolPages int) fdPolicy {
	return fdPolicy{fmt.Sprint("static ", cleanPages), fmt.Sprintf("fd-buffer:split=%g", 100*float64(cleanPages)/float64(poolPages))}
}

// fdStatics are the paper's static splits: the powers of two, and all but one page.
func fdStatics(poolPages int) (cleanPages []int, policies []fdPolicy) {
	for pages := 1; pages < poolPages-1; pages *= 2 {
		cleanPages = append(cleanPages, pages)
	}
	cleanPages = append(cleanPages, poolPages-1)
	return cleanPages, each(cleanPages, func(pages int) fdPolicy { return fdStatic(pages, poolPages) })
}

// fdBestStatic is the least, in each repeat, of the costs that follow those of fdPolicies.
func fdBestStatic(costs []report.Series) report.Series {
	best := costs[len(fdPolicies)]
	for _, s := range costs[len(fdPolicies):] {
		best = combine(best, s, math.Min)
	}
	best.Name = "best static split"
	return best
}

// fdParClaim takes the costs of fdPolicies and fdStatics, and judges their first n points.
func fdParClaim(chart, when string, costs []report.Series, n int) report.Claim {
	excess := func(policy int) []float64 { return medians(combine(costs[policy], fdBestStatic(costs), above))[:n] }
	return report.Claim{
		Chart: chart, Statement: "Adapting is on a par with the best static split " + when, Published: "comparable or better",
		Measured:   fmt.Sprintf("%s above it (%s with the counted cost)", percentRange(excess(fdPaper)), percentRange(excess(fdDefault))),
		Rule:       fmt.Sprintf("at most %d%% above it, the paper's worst case on its benchmarks", fdPar),
		Reproduced: slices.Max(excess(fdPaper)) <= fdPar,
	}
}

func fdSplit(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	rec, err := fdTraces(ctx, e)
	if err != nil {
		return report.Section{}, nil, err
	}
	pool := rec.share(fdPoolPercent)
	sizes, statics := fdStatics(pool)
	r, err := fdSweep(ctx, e, statics, at(0), func(_, repeat int) (trial, error) { return fdTrial(rec.traces[repeat], pool, fdRatio), nil })
	if err != nil {
		return report.Section{}, nil, err
	}
	costs := r.plot(fdCost)
	lines := append(slices.Clone(costs[:len(fdPolicies)]), report.Series{Name: "static split"})
	for i := range lines {
		lines[i].Points = at(sizes...)
		for j := range sizes {
			source := i // a policy without a static split is a level line
			if i == len(fdPolicies) {
				source += j
			}
			lines[i].Points[j].Samples = costs[source].Points[0].Samples
		}
	}
	chart := figure("fd-split-cost", "I/O cost of each static split, and of adapting", report.Axis{Label: "Static clean pool", Unit: "pages", Log: true},
		fdCostAxis, lines, fdMethod(fmt.Sprintf("%s; a pool of 3.1%%, %d pages", rec.setup, pool), "R = 32"))
	return report.Section{
		Title:  "FD-Buffer's split, adaptive and static",
		Text:   "The paper's figure 2, with its static sizes of the clean pool. The other policies have no such size, and appear as level lines.",
		Charts: []report.Chart{chart},
	}, []report.Claim{fdParClaim(chart.ID, "on TPC-C", costs, 1)}, nil
}

func fdEstimator(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	rec, err := fdTraces(ctx, e)
	if err != nil {
		return report.Section{}, nil, err
	}
	errs, _, err := fdEstimateErrors(ctx, e, rec)
	if err != nil {
		return report.Section{}, nil, err
	}
	chart := figure("fd-estimator-error", "The estimate's error at each split", fdCleanAxis, report.Axis{Label: "Estimate above the replay", Unit: "%"},
		errs, fdMethod(rec.setup+"; a pool of 3.1%", "R = 32"))
	return report.Section{
		Title: "FD-Buffer's estimator",
		Text: "Two-Stack estimates every split in one pass. Here each split is also replayed on its own. " +
			"The paper's table 4 gives the errors of three miss rates; these are the errors of the misses and the writes that follow from them.",
		Charts: []report.Chart{chart},
	}, []report.Claim{fdEstimatorClaim(errs)}, nil
}

// fdEstimateErrors returns the errors of the misses, and then of the pages written, and the replays of the splits.
func fdEstimateErrors(ctx context.Context, e *env, rec recorded) ([]report.Series, swept, error) {
	pool := rec.share(fdPoolPercent)
	estimates := make([][]buffer.Split, len(e.seeds))
	err := e.parallel(ctx, "estimating", len(e.seeds), func(ctx context.Context, i int) error {
		run, err := fdTrial(rec.traces[i], pool, fdRatio).under(fdPolicies[fdPaper].option).run(ctx)
		estimates[i] = run.Splits
		return err
	})
	if err != nil {
		return nil, swept{}, err
	}
	splits := estimates[0] // their sizes depend on the pool alone
	if len(splits) == 0 {
		return nil, swept{}, errors.New("the pool is too small to split")
	}
	points := at(each(splits, func(s buffer.Split) float64 { return 100 * float64(s.CleanFrames) / float64(pool) })...)
	r, err := e.sweep(ctx, sweep{named("static"), points, func(_, point, repeat int) (trial, error) {
		return fdTrial(rec.traces[repeat], pool, fdRatio).under(fdStatic(splits[point].CleanFrames, pool).option), nil
	}})
	if err != nil {
		return nil, swept{}, err
	}
	series := func(name string, estimated func(buffer.Split) int64, counted func(replay.Run) int64) report.Series {
		s := report.Series{Name: name, Points: slices.Clone(points)}
		for i, runs := range r.runs[0] {
			for repeat, run := range runs {
				s.Points[i].Samples = append(s.Points[i].Samples, above(float64(estimated(estimates[repeat][i])), float64(counted(run))))
			}
		}
		return s
	}
	return []report.Series{
		series("misses", func(s buffer.Split) int64 { return s.Misses }, func(r replay.Run) int64 { return r.Misses }),
		series("pages written", func(s buffer.Split) int64 { return s.PagesWritten }, func(r replay.Run) int64 { return r.PagesWritten - r.PagesFlushed }),
	}, r, nil
}

func fdEstimatorClaim(errs []report.Series) report.Claim {
	means := each(errs, func(s report.Series) float64 { return average(each(medians(s), math.Abs)) })
	return report.Claim{
		Chart: "fd-estimator-error", Statement: "Two-Stack's estimates are close", Published: fmt.Sprintf("a mean error below %d%%", fdError),
		Measured: fmt.Sprintf("%.1f%% for misses, %.1f%% for pages written", means[0], means[1]),
		Rule:     fmt.Sprintf("both mean errors over all splits are below %d%%", fdError), Reproduced: slices.Max(means) < fdError,
	}
}
