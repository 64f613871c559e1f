package measure

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/bench/internal/report"
)

// SavePage writes the report as one HTML page of charts, with JSON and CSV beside it.
// It replaces an earlier page, but no other file.
func (r *Report) SavePage(path string) error { return r.page().Save(path) }

// A runPage makes the charts of a Report.
type runPage struct {
	*Report
	// prefix starts each ID, so that only charts of the same workload get compared.
	prefix string
	method report.Method
}

const noCommand = "(not recorded)"

var (
	workloadName = regexp.MustCompile(`^[^(:]*`)
	notInID      = regexp.MustCompile(`[^a-z0-9]+`)
)

func (r *Report) page() *report.Page {
	name := strings.TrimSpace(workloadName.FindString(r.Workload.Summary))
	p := runPage{Report: r, prefix: notInID.ReplaceAllString(strings.ToLower(name), "-") + "-", method: r.method()}
	// A saved run may lack its timeline.
	speed := slices.DeleteFunc([]report.Chart{p.throughput(), p.timeline()}, func(c report.Chart) bool { return len(c.Series) == 0 })
	page := &report.Page{
		Title: name + either(r.Setup != nil, " workload on Tacet", " workload on a server"), Summary: r.headline(),
		Command: p.method.Command, Created: r.Created, Machine: r.Machine, Warnings: r.warnings(),
		Setup: append([]report.Fact{{Name: "Workload", Value: r.Workload.Summary}}, r.facts()...),
		Sections: []report.Section{
			{ID: "throughput", Title: "Throughput", Charts: speed},
			{ID: "latency", Title: "Latency", Charts: p.latencies()},
		},
	}
	if r.Setup != nil {
		page.Sections = append(page.Sections, report.Section{
			ID: "tiers", Title: "Hits and I/O", Charts: p.tiers(),
			Text: "The pool's hit ratio is over all page accesses, and the SSD's over the pool's misses. " +
				"Requests are counted before adjacent ones are merged, and are those of all work, whether it is scored or not.",
		})
	}
	rows := r.rows()
	rows[0][0] = "Figure"
	page.Sections = append(page.Sections, report.Section{ID: "figures", Title: "All figures", Tables: []report.Table{
		{ID: p.prefix + "figures", Title: "What each configuration did", Columns: rows[0], Rows: rows[1:]},
	}})
	return page
}

func (r *Report) headline() string {
	best := slices.MaxFunc(r.Runs, func(a, b Run) int { return cmp.Compare(a.PerMinute, b.PerMinute) })
	rate := report.Number(best.PerMinute) + " " + r.Workload.Unit
	switch {
	case len(r.Runs) == 1:
		return either(r.Setup == nil, "The server", "The configuration "+best.Name) + " reached " + rate + "."
	case best.SpeedUp > 1:
		rate += fmt.Sprintf(", %.2f times the baseline", best.SpeedUp)
	}
	return fmt.Sprintf("The fastest configuration was %s, with %s.", best.Name, rate)
}

func (r *Report) method() report.Method {
	m := report.Method{
		Setup: r.Workload.Summary, Devices: "the server's own; Tacet emulated none",
		Repeats: "one round, so no spread; --repeat runs more", Command: cmp.Or(r.Command, noCommand),
	}
	if s := r.Setup; s != nil {
		m.Setup += fmt.Sprintf("; data %v, pool %v", s.Data, s.Pool) + either(r.hasTier(), ", SSD "+s.SSD.String(), "")
		m.Devices = "disk " + deviceKind(s.EmulateDisk) + either(r.hasTier(), ", SSD "+deviceKind(s.EmulateSSD), "") +
			", log " + either(s.WALOnDisk, "on the disk", "real") + "; on the real clock"
	}
	if len(r.Rounds) > 0 {
		m.Repeats = fmt.Sprintf("%d rounds", len(r.Rounds)/len(r.Runs))
	}
	return m
}

// chart has a series for each configuration that has points.
func (p runPage) chart(id, title string, kind report.Kind, x, y report.Axis, points func(config string) []report.Point) report.Chart {
	c := report.Chart{ID: p.prefix + id, Title: title, Kind: kind, X: x, Y: y, Method: p.method}
	for _, run := range p.Runs {
		if all := points(run.Name); len(all) > 0 {
			c.Series = append(c.Series, report.Series{Name: run.Name, Points: all})
		}
	}
	return c
}

// A bar is a figure of a run. One that is onTier exists only with the SSD.
type bar struct {
	label  string
	of     func(Run) float64
	onTier bool
}

func (p runPage) bars(id, title, x string, y report.Axis, bars ...bar) report.Chart {
	return p.chart(id, title, report.Bars, report.Axis{Label: x}, y, func(config string) (points []report.Point) {
		for _, b := range bars {
			if !b.onTier || usesTAC(config) {
				points = append(points, report.Point{Label: cmp.Or(b.label, config), Samples: p.samples(config, b.of)})
			}
		}
		return points
	})
}

func (p runPage) rate() report.Axis { return report.Axis{Label: "Throughput", Unit: p.Workload.Unit} }

func (p runPage) throughput() report.Chart {
	return p.bars("throughput", "Throughput of each configuration", "Configuration", p.rate(), bar{of: perMinute})
}

// timeline shows the rate within a window. Fixed work has too few pieces for a rate, and shows their running total.
func (p runPage) timeline() report.Chart {
	fixed := p.Seconds == 0
	id, title, y := "timeline", "Throughput over the window", p.rate()
	if fixed {
		id, title, y = "progress", "Work finished over time", report.Axis{Label: "Finished", Unit: p.Workload.Scored + " count"}
	}
	return p.chart(id, title, report.Lines, report.Axis{Label: "Time", Unit: "s"}, y, func(config string) (points []report.Point) {
		rounds := p.roundsOf(config)
		step, steps := slices.Max(p.samples(config, func(run Run) float64 { return run.Timeline.Step })), 0
		for i := range rounds {
			for t := &rounds[i].Timeline; t.Step > 0 && t.Step < step; {
				t.coarsen()
			}
			steps = max(steps, len(rounds[i].Timeline.Counts))
		}
		if !fixed {
			steps = min(steps, windowSteps) // a window closes a moment late
		}
		totals := make(report.Samples, len(rounds))
		for i := range steps {
			rates := make(report.Samples, len(rounds))
			for n, run := range rounds {
				if counts := run.Timeline.Counts; i < len(counts) {
					totals[n], rates[n] = totals[n]+float64(counts[i]), 60*float64(counts[i])/step
				}
			}
			if fixed {
				rates = slices.Clone(totals)
			}
			points = append(points, report.Point{X: math.Round(float64(i+1)*step*1e9) / 1e9, Samples: rates})
		}
		return points
	})
}

func (p runPage) latencies() []report.Chart {
	percentiles := []bar{
		{label: "50th", of: func(run Run) float64 { return run.P50 }},
		{label: "90th", of: func(run Run) float64 { return run.P90 }},
		{label: "99th", of: func(run Run) float64 { return run.P99 }},
		{label: "longest", of: func(run Run) float64 { return run.Longest }},
	}
	percentiles = slices.DeleteFunc(percentiles, func(b bar) bool { return b.of(p.Runs[0]) < p.Runs[0].P50 }) // absent from a saved run
	charts := []report.Chart{
		p.bars("latency", "Percentiles of "+p.Workload.Scored+" latency", "Percentile", report.Axis{Label: "Latency", Unit: "ms", Log: true}, percentiles...),
	}
	var means []bar
	for _, name := range slices.Sorted(maps.Keys(p.Runs[0].Means)) {
		means = append(means, bar{label: name, of: func(run Run) float64 { return run.Means[name] }})
	}
	if len(means) > 0 {
		charts = append(charts, p.bars("queries", "Mean time of each query", "Query", report.Axis{Label: "Time", Unit: "ms", Log: true}, means...))
	}
	return charts
}

func (p runPage) tiers() []report.Chart {
	each := func(count func(Run) int64) func(Run) float64 {
		return func(run Run) float64 { return float64(count(run)) / max(1, run.PerMinute*run.Seconds/60) }
	}
	return []report.Chart{
		p.bars("hits", "Hit ratios", "Tier", report.Axis{Label: "Hit ratio", Unit: "%"},
			bar{"pool", func(run Run) float64 { return 100 * run.PoolHitRatio }, false},
			bar{"SSD", func(run Run) float64 { return 100 * run.SSDHitRatio }, true}),
		p.bars("io", "Requests to the devices", "Kind of request", report.Axis{Label: "I/O", Unit: "requests per " + p.Workload.Scored},
			bar{"disk reads", each(func(run Run) int64 { return run.Disk.Reads }), false},
			bar{"disk writes", each(func(run Run) int64 { return run.Disk.Writes }), false},
			bar{"disk write batches", each(func(run Run) int64 { return run.Disk.WriteBatches }), false},
			bar{"log writes", each(func(run Run) int64 { return run.WAL.Writes }), false},
			bar{"SSD reads", each(func(run Run) int64 { return run.SSD.Reads }), true},
			bar{"SSD writes", each(func(run Run) int64 { return run.SSD.Writes }), true}),
	}
}
