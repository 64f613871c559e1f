package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/tacetdb/tacet/bench/tpch"
)

const (
	growth = 10
	// slackMiB is the memory that Tacet may take beyond its pool and its work memory.
	slackMiB = 100
	// logFactor is how much n log n grows, beyond n, from a few million rows to ten times as many.
	logFactor = 1.15
)

// A budget is Tacet's memory, in MiB.
type budget struct{ pool, work int }

func (b budget) engine(h *harness, name string) engine {
	return h.tacet().with(name, fmt.Sprintf("pool=%dMiB", b.pool), fmt.Sprintf("work-mem=%dMiB", b.work))
}

// judgeGrowth takes the large run first, and scores that are for a unit of work.
func judgeGrowth(o *outcome, large budget) {
	peak, limit := slices.Max(o.results[0].samples[peakMemory]), large.pool+large.work+slackMiB
	o.claim(reach, fmt.Sprintf("memory within pool + work memory + %d MiB", slackMiB), fmt.Sprintf("%.0f MiB", peak),
		fmt.Sprintf("the server's peak resident memory is at most %d MiB", limit), peak <= float64(limit))
	o.want(reach, 1/logFactor, o.results[1], "time that grows no faster than the work, taken as n log n")
}

func (h *harness) growTPCC(ctx context.Context) (*outcome, error) {
	budgets := map[int]budget{growth: {24 * growth, 64}, 1: {24, 64}}
	var all []*result
	var w workload
	for _, factor := range []int{growth, 1} {
		w = h.servedTPCC(factor*h.warehouses, 16)
		name := fmt.Sprint(factor*h.warehouses, " warehouses")
		w.warmUp, w.ramp, w.window = map[string]time.Duration{name: 5 * time.Second}, 10*time.Second, 30*time.Second
		results, err := h.race(ctx, w, budgets[factor].engine(h, name))
		if err != nil {
			return nil, err
		}
		all = append(all, results...)
	}
	o := w.outcome("go-tpc, 16 clients", "The pool is the same small share of the data at both sizes, so that a transaction is the same work. "+
		"All rounds of one size run before those of the other.", all...)
	judgeGrowth(o, budgets[growth])
	return o, nil
}

var (
	loadPerScale    = figure{"loading, for a unit of scale", seconds}
	queriesPerScale = figure{"the queries, for a unit of scale", seconds}
)

func (h *harness) growTPCH(ctx context.Context) (*outcome, error) {
	o := &outcome{
		setup: "one stream", devices: localDisk, scores: []figure{queriesPerScale, loadPerScale},
		text: "Pool and work memory are the same small share of the data at both sizes, so that the same part of the work goes to the disk. " +
			"One server loads and indexes the rows as they are generated, runs the 22 queries, and has every order checked against its lines. " +
			"Its peak memory is over all of that. Each size runs once.",
	}
	budgetAt := func(factor int) budget { return budget{32 * factor, 16 * factor} }
	for _, factor := range []int{growth, 1} {
		data := tpch.Workload{Scale: float64(factor) * h.scale, Seed: 1}
		r := newResult(fmt.Sprintf("scale %.4g", data.Scale))
		err := h.using(ctx, budgetAt(factor).engine(h, r.name), filepath.Join(h.scratch, fmt.Sprint(factor)), func(in *instance) error {
			return h.loadAndQuery(ctx, data, in, r)
		})
		if err != nil {
			return nil, err
		}
		o.results = append(o.results, r)
	}
	judgeGrowth(o, budgetAt(growth))
	return o, nil
}

func (h *harness) loadAndQuery(ctx context.Context, data tpch.Workload, in *instance, r *result) error {
	h.say("loading %s", r.name)
	if err := pause(ctx, probeTime); err != nil {
		return err
	}
	began := time.Now()
	if err := data.Load(ctx, in.db, nil); err != nil {
		return err
	}
	r.add(loadPerScale, time.Since(began).Seconds()/data.Scale)
	took, began := map[string]time.Duration{}, time.Now()
	err := data.Run(ctx, in.db, tpch.RunOptions{Streams: 1, Observe: func(done tpch.Outcome) {
		took[done.Name] = done.Latency
		h.say("%s, %s: %.1f s", r.name, done.Name, done.Latency.Seconds())
	}})
	if err != nil {
		return err
	}
	r.add(queriesPerScale, time.Since(began).Seconds()/data.Scale)
	violations, err := data.Check(ctx, in.db)
	if err != nil {
		return err
	}
	if violations != nil {
		return fmt.Errorf("inconsistent: %v", violations)
	}
	peak, err := in.peakMiB()
	r.add(peakMemory, peak)
	r.recordQueries(took)
	r.description = in.description
	return err
}
