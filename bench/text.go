package bench

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/engine"
)

// String lays the report out as text: the setup, then a column for each configuration.
func (r *Report) String() string {
	var text strings.Builder
	fmt.Fprintln(&text, r.Workload.Summary)
	if r.Server != nil {
		fmt.Fprintf(&text, "Server  %q at %s, with its own devices and settings\n", r.Server.Version, r.Server.Address)
	} else {
		r.describeSetup(&text)
	}
	if r.Seconds > 0 {
		fmt.Fprintf(&text, "Window  %gs for each column\n", r.Seconds)
	}
	text.WriteByte('\n')
	r.tabulate(&text)
	for _, run := range r.Runs {
		switch {
		case run.Tiers == nil || !usesTAC(run.Name):
		case run.SSDFailure != "":
			fmt.Fprintf(&text, "%s ran WITHOUT ITS SSD TIER, which failed: %s\n", run.Name, run.SSDFailure)
		case run.SSDState != tierOn:
			fmt.Fprintf(&text, "%s: the SSD tier stood back (%s)\n", run.Name, run.SSDState)
		}
		for _, v := range run.Violations {
			fmt.Fprintf(&text, "%s is INCONSISTENT: %s\n", run.Name, v)
		}
	}
	if r.PeakMemory > 0 {
		fmt.Fprintf(&text, "\nPeak resident memory: %v\n", r.PeakMemory)
	}
	return text.String()
}

func (r *Report) hasTier() bool {
	return slices.ContainsFunc(r.Runs, func(run Run) bool { return usesTAC(run.Name) })
}

func (r *Report) describeSetup(text *strings.Builder) {
	s := r.Setup
	kind := func(profile string) string {
		if profile == realDevice {
			return "real"
		}
		return "emulated (" + profile + ")"
	}
	fmt.Fprintf(text, "Disk    %s, %v of data, %s\n", kind(s.EmulateDisk), s.Data,
		either(s.DirectIO, "direct I/O", "NO DIRECT I/O: the kernel's cache distorts these figures"))
	fmt.Fprintf(text, "Pool    %v (%.1f%% of the data), %s\n", s.Pool, 100*ratio(int64(s.Pool), int64(s.Data)), s.Policy)
	if r.hasTier() {
		fmt.Fprintf(text, "SSD     %s, %v (%.1f%% of the data), %s\n",
			kind(s.EmulateSSD), s.SSD, 100*ratio(int64(s.SSD), int64(s.Data)), s.describeTier())
	}
	fmt.Fprintf(text, "Log     %s, sync %s\n", either(s.LogOnDisk, "on the disk", "real"), either(s.Sync, "full", "off"))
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
	figures := []figure{
		{"", func(run Run) string { return run.Name }},
		{r.Workload.Unit, func(run Run) string { return fmt.Sprintf(either(run.PerMinute < 100, "%.1f", "%.0f"), run.PerMinute) }},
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
		{"ACE batch limit", func(run Run) string { return either(usesACE(run.Name), strconv.Itoa(run.WriteBatch), "") }},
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
		{"log reads", func(run Run) string { return count(run.Log.Reads) }},
		{"log writes", func(run Run) string { return count(run.Log.Writes) }},
		{"log written", func(run Run) string { return engine.Size(run.Log.BytesWritten).String() }},
	}
}

func (r *Report) tabulate(text *strings.Builder) {
	for _, f := range r.figures() {
		if !slices.ContainsFunc(r.Runs, func(run Run) bool { return f.of(run) != "" }) {
			continue
		}
		fmt.Fprintf(text, "%-22s", f.label)
		for _, run := range r.Runs {
			fmt.Fprintf(text, " %10s", cmp.Or(f.of(run), "-"))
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
