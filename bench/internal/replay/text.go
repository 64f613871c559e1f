package replay

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/buffer"
)

// String lays the report out as text: the setup, then a row for each configuration.
func (r *Report) String() string {
	var text strings.Builder
	t := r.Trace
	fmt.Fprintf(&text, "Trace  %s: %d accesses to %d pages, with %d writes\n", t.Name, t.Accesses, t.Pages, t.Writes)
	if r.StopAfter > 0 {
		fmt.Fprintf(&text, "       stopped after %d accesses, without a flush\n", r.StopAfter)
	}
	switch {
	case r.Clock == virtual:
		fmt.Fprintln(&text, "Time   virtual: only the devices take any")
	case r.Repeat > 1:
		fmt.Fprintf(&text, "Time   real: the median of %d interleaved rounds\n", r.Repeat)
	default:
		fmt.Fprintln(&text, "Time   real")
	}
	fmt.Fprintf(&text, "Disk   %v", r.Disk)
	if model := r.DeviceModel; model != "" {
		fmt.Fprintf(&text, "; R changes by %s", strings.ToUpper(model))
	}
	if r.SSD.Kind != "" {
		fmt.Fprintf(&text, "\nSSD    %v", r.SSD)
	}
	text.WriteString("\n\n")
	r.tabulate(&text, r.columns())
	if estimates := r.Runs[0].WhatIf; len(estimates) > 0 {
		text.WriteString("\nEstimated misses of an LRU pool of another size\n")
		columns := []column{labelColumn, poolColumn}
		for i, e := range estimates {
			columns = append(columns, column{fmt.Sprint(e.Percent, "%"), nil, count(func(r Run) int64 { return r.WhatIf[i].Misses })})
		}
		r.tabulate(&text, columns)
	}
	return text.String()
}

func (d Device) String() string {
	figures := fmt.Sprintf("R = %.4g, write concurrency %d", d.Asymmetry, d.WriteConcurrency)
	direct := "direct I/O"
	if !d.DirectIO {
		direct = "NO DIRECT I/O: the kernel's cache distorts these figures"
	}
	switch d.Kind {
	case virtual:
		return fmt.Sprintf("virtual (%s), %s", d.Name, figures)
	case emulated:
		return fmt.Sprintf("emulated (%s) in %s, %s, %s", d.Name, d.Dir, figures, direct)
	}
	return fmt.Sprintf("real, in %s, measured %s, %s", d.Dir, figures, direct)
}

type column struct {
	heading string
	applies func(Run) bool // nil if to every run
	cell    func(Run) string
}

var (
	labelColumn = column{"policy", nil, func(r Run) string { return r.Label }}
	poolColumn  = column{"pool", nil, count(func(r Run) int { return r.PoolPages })}
)

func count[T int | int64](of func(Run) T) func(Run) string {
	return func(r Run) string { return fmt.Sprint(of(r)) }
}

func percent(of func(Run) float64) func(Run) string {
	return func(r Run) string { return fmt.Sprintf("%.2f%%", 100*of(r)) }
}

func (r *Report) columns() []column {
	writes := func(r Run) bool { return r.PagesWritten > 0 }
	prefetches := func(r Run) bool { return r.Prefetch != buffer.PrefetchNames()[0] }
	splits := func(r Run) bool { return strings.HasPrefix(r.Name, "fd-buffer") }
	tier := func(r Run) bool { return r.SSDSlots > 0 }
	absorbs := func(r Run) bool { return r.SSDAbsorbed > 0 }
	besideTier := func(Run) bool { return r.SSD.Kind != "" } // without one, the disk's traffic is the pool's
	return []column{
		labelColumn, poolColumn,
		{"hits", nil, count(func(r Run) int64 { return r.Hits })},
		{"misses", nil, count(func(r Run) int64 { return r.Misses })},
		{"hit ratio", nil, percent(func(r Run) float64 { return r.PoolHitRatio })},
		{"ACE", writes, count(func(r Run) int { return r.ACEBatch })},
		{"written", writes, count(func(r Run) int64 { return r.PagesWritten })},
		{"batches", writes, count(func(r Run) int64 { return r.WriteBatches })},
		{"waits", writes, count(func(r Run) int64 { return r.WriteWaits })},
		{"prefetched", prefetches, count(func(r Run) int64 { return r.Prefetches })},
		{"used", prefetches, count(func(r Run) int64 { return r.PrefetchesUsed })},
		{"wasted", prefetches, count(func(r Run) int64 { return r.PrefetchesWasted })},
		{"clean pool", splits, count(func(r Run) int { return r.CleanLimit })},
		{"SSD hit ratio", tier, percent(func(r Run) float64 { return r.SSDHitRatio })},
		{"SSD reads", tier, count(func(r Run) int64 { return r.SSDHits })},
		{"SSD writes", tier, count(func(r Run) int64 { return r.SSDWrites })},
		{"absorbed", absorbs, count(func(r Run) int64 { return r.SSDAbsorbed })},
		{"destaged", absorbs, count(func(r Run) int64 { return r.SSDDestaged })},
		{"disk reads", besideTier, count(func(r Run) int64 { return r.Disk.Reads })},
		{"disk writes", besideTier, count(func(r Run) int64 { return r.Disk.Writes })},
		{"seeks", besideTier, count(func(r Run) int64 { return r.Disk.Seeks })},
		{"SSD state", func(r Run) bool { return tier(r) && r.SSDState != "on" }, func(r Run) string { return r.SSDState }},
		{"SSD errors", func(r Run) bool { return r.SSDErrors > 0 }, count(func(r Run) int64 { return r.SSDErrors })},
		{"cost", nil, func(r Run) string { return fmt.Sprintf("%.4f", r.Cost) }},
		{"seconds", nil, func(r Run) string { return fmt.Sprintf("%.4f", r.Seconds) }},
		{"spread", func(Run) bool { return r.Repeat > 1 }, func(r Run) string { return fmt.Sprintf("%.4f-%.4f", r.MinSeconds, r.MaxSeconds) }},
		{"speed-up", func(r Run) bool { return r.SpeedUp > 0 }, func(r Run) string { return fmt.Sprintf("%.2fx", r.SpeedUp) }},
	}
}

// tabulate leaves out the columns that apply to no run, and aligns all but the first to the right.
func (r *Report) tabulate(text *strings.Builder, columns []column) {
	lines := make([]string, 1+len(r.Runs))
	for i, c := range columns {
		if c.applies != nil && !slices.ContainsFunc(r.Runs, c.applies) {
			continue
		}
		cells, width := []string{c.heading}, len(c.heading)
		for _, run := range r.Runs {
			cell := "-"
			if c.applies == nil || c.applies(run) {
				cell = c.cell(run)
			}
			cells, width = append(cells, cell), max(width, utf8.RuneCountInString(cell))
		}
		for row, cell := range cells {
			if i == 0 {
				lines[row] = fmt.Sprintf("%-*s", width, cell)
			} else {
				lines[row] += fmt.Sprintf("  %*s", width, cell)
			}
		}
	}
	text.WriteString(strings.Join(lines, "\n") + "\n")
}
