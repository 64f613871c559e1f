package measure

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/engine"
)

// String lays the report out as text: the setup, then a column for each configuration.
func (r *Report) String() string {
	var text strings.Builder
	fmt.Fprintln(&text, r.Workload.Summary)
	for _, f := range r.facts() {
		fmt.Fprintf(&text, "%-7s %s\n", f.Name, f.Value)
	}
	text.WriteByte('\n')
	r.tabulate(&text)
	for _, warning := range r.warnings() {
		fmt.Fprintln(&text, warning)
	}
	if r.PeakMemory > 0 {
		fmt.Fprintf(&text, "\nPeak resident memory: %v\n", r.PeakMemory)
	}
	return text.String()
}

func (r *Report) hasTier() bool {
	return slices.ContainsFunc(r.Runs, func(run Run) bool { return usesTAC(run.Name) })
}

func (r *Report) warnings() (all []string) {
	warn := func(format string, args ...any) {
		if text := fmt.Sprintf(format, args...); !slices.Contains(all, text) {
			all = append(all, text)
		}
	}
	for _, run := range r.all() {
		switch {
		case run.Tiers == nil || !usesTAC(run.Name):
		case run.SSDFailure != "":
			warn("%s ran WITHOUT ITS SSD TIER, which failed: %s", run.Name, run.SSDFailure)
		case run.SSDState != tierOn:
			warn("%s: the SSD tier held back (%s)", run.Name, run.SSDState)
		}
		for _, v := range run.Violations {
			warn("%s is INCONSISTENT: %s", run.Name, v)
		}
	}
	return all
}

func deviceKind(profile string) string {
	return either(profile == realDevice, "real", "emulated ("+profile+")")
}

// facts returns the setup, apart from the workload.
func (r *Report) facts() (all []report.Fact) {
	add := func(name, format string, args ...any) {
		all = append(all, report.Fact{Name: name, Value: fmt.Sprintf(format, args...)})
	}
	if s := r.Setup; s == nil {
		add("Server", "%q at %s, with its own devices and settings", r.Server.Version, r.Server.Address)
	} else {
		add("Disk", "%s, %v of data, %s", deviceKind(s.EmulateDisk), s.Data,
			either(s.DirectIO, "direct I/O", "NO DIRECT I/O: the kernel's cache distorts these figures"))
		add("Pool", "%v (%.1f%% of the data), %s", s.Pool, 100*ratio(int64(s.Pool), int64(s.Data)), s.Policy)
		if r.hasTier() {
			add("SSD", "%s, %v (%.1f%% of the data), %s", deviceKind(s.EmulateSSD), s.SSD, 100*ratio(int64(s.SSD), int64(s.Data)), s.describeTier())
		}
		add("Log", "%s, sync %s", either(s.WALOnDisk, "on the disk", "real"), s.Sync)
	}
	if r.Seconds > 0 {
		add("Window", "%gs for each configuration", r.Seconds)
	}
	if len(r.Rounds) > 0 {
		add("Rounds", "%d; the table has the median %s, and the other figures of the middle round", len(r.Rounds)/len(r.Runs), r.Workload.Unit)
	}
	return all
}

func (s *Setup) describeTier() string {
	text := s.SSDMode
	if s.SSDPolicy != "" {
		text += ", " + s.SSDPolicy
	}
	if s.SSDWrites != "" {
		text += fmt.Sprintf(", %s writes, flush %s", s.SSDWrites, s.SSDFlush)
	}
	if s.SSDDailyWrites > 0 {
		text += fmt.Sprintf(", at most %v written a day", s.SSDDailyWrites)
	}
	return text
}

// A figure is one line of the table. It returns "" for a run that it does not apply to.
type figure struct {
	label string
	of    func(Run) string
}

func (r *Report) figures() []figure {
	rate := func(v float64) string { return fmt.Sprintf(either(v < 100, "%.1f", "%.0f"), v) }
	extreme := func(pick func(report.Samples) float64) func(Run) string {
		return func(run Run) string { return either(len(r.Rounds) > 0, rate(pick(r.samples(run.Name, perMinute))), "") }
	}
	figures := []figure{
		{"", func(run Run) string { return run.Name }},
		{r.Workload.Unit, func(run Run) string { return rate(run.PerMinute) }},
		{"slowest round", extreme(slices.Min)},
		{"fastest round", extreme(slices.Max)},
		{"seconds", func(run Run) string { return either(r.Seconds == 0, fmt.Sprintf("%.2f", run.Seconds), "") }},
		{"speed-up", func(run Run) string { return either(run.SpeedUp > 0, fmt.Sprintf("%.2fx", run.SpeedUp), "") }},
		{r.Workload.Scored + " p50, ms", func(run Run) string { return fmt.Sprintf("%.1f", run.P50) }},
		{r.Workload.Scored + " p99, ms", func(run Run) string { return fmt.Sprintf("%.1f", run.P99) }},
		{"finished, of all kinds", func(run Run) string { return count(run.Finished) }},
		{"deadlocks", func(run Run) string { return count(run.Deadlocks) }},
	}
	if r.Setup != nil {
		figures = append(figures, tierFigures()...)
	}
	figures = append(figures, figure{"consistent", func(run Run) string { return either(run.Consistent, "yes", "NO") }})
	for _, name := range slices.Sorted(maps.Keys(r.Runs[0].Means)) {
		figures = append(figures, figure{name + ", mean ms", func(run Run) string { return fmt.Sprintf("%.0f", run.Means[name]) }})
	}
	return figures
}

func count(n int64) string { return strconv.FormatInt(n, 10) }

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

func tierFigures() []figure {
	tier := func(run Run, text string) string { return either(usesTAC(run.Name), text, "") }
	return []figure{
		{"checkpoints", func(run Run) string { return count(run.Checkpoints) }},
		{"ACE batch limit", func(run Run) string { return either(usesACE(run.Name), strconv.Itoa(run.ACEBatch), "") }},
		{"pool hit ratio", func(run Run) string { return percent(run.PoolHitRatio) }},
		{"SSD hit ratio", func(run Run) string { return tier(run, percent(run.SSDHitRatio)) }},
		{"SSD filled at start", func(run Run) string { return tier(run, percent(run.SSDFill)) }},
		{"SSD dirty at start", func(run Run) string { return tier(run, count(run.SSDDirtyAtStart)) }},
		{"SSD dirty at end", func(run Run) string { return tier(run, count(run.SSDDirtyAtEnd)) }},
		{"SSD absorbed", func(run Run) string { return tier(run, count(run.SSDAbsorbed)) }},
		{"SSD destaged", func(run Run) string { return tier(run, count(run.SSDDestaged)) }},
		{"disk reads", func(run Run) string { return count(run.Disk.Reads) }},
		{"disk writes", func(run Run) string { return count(run.Disk.Writes) }},
		{"disk write batches", func(run Run) string { return count(run.Disk.WriteBatches) }},
		{"SSD reads", func(run Run) string { return tier(run, count(run.SSD.Reads)) }},
		{"SSD writes", func(run Run) string { return tier(run, count(run.SSD.Writes)) }},
		{"SSD write batches", func(run Run) string { return tier(run, count(run.SSD.WriteBatches)) }},
		{"log reads", func(run Run) string { return count(run.WAL.Reads) }},
		{"log writes", func(run Run) string { return count(run.WAL.Writes) }},
		{"log written", func(run Run) string { return engine.Size(run.WAL.WrittenBytes).String() }},
	}
}

// rows returns the table, its heading first.
func (r *Report) rows() (rows [][]string) {
	for _, f := range r.figures() {
		if !slices.ContainsFunc(r.Runs, func(run Run) bool { return f.of(run) != "" }) {
			continue
		}
		row := []string{f.label}
		for _, run := range r.Runs {
			row = append(row, cmp.Or(f.of(run), "-"))
		}
		rows = append(rows, row)
	}
	return rows
}

func (r *Report) tabulate(text *strings.Builder) {
	for _, row := range r.rows() {
		fmt.Fprintf(text, "%-22s", row[0])
		for _, cell := range row[1:] {
			fmt.Fprintf(text, " %10s", cell)
		}
		text.WriteByte('\n')
	}
}

func either(yes bool, a, b string) string {
	if yes {
		return a
	}
	return b
}
