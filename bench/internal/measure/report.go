package measure

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/engine"
)

// Report is the result of a Comparison or a Remote. It marshals to JSON, and String lays it out for people.
type Report struct {
	// Command repeats the run. It is the caller's to set.
	Command  string      `json:"command,omitempty"`
	Created  time.Time   `json:"created,omitzero"`
	Machine  string      `json:"machine,omitempty"`
	Workload Description `json:"workload"`
	// Seconds is the length of each window, or zero if the work is fixed.
	Seconds float64 `json:"window_seconds,omitzero"`
	// A Comparison has a Setup, and a Remote a Server.
	Setup  *Setup  `json:"setup,omitempty"`
	Server *Server `json:"server,omitempty"`
	// Runs has each configuration once. After several rounds it has their median PerMinute, every
	// violation, and otherwise the figures of the middle round, or the slower of the middle two.
	Runs []Run `json:"runs"`
	// Rounds has every run in order, if there were several rounds.
	Rounds []Run `json:"rounds,omitempty"`
	// PeakMemory is the process's largest resident size. It is known only on Linux.
	PeakMemory engine.Size `json:"peak_rss_bytes,omitzero"`
}

func newReport(w Workload, window time.Duration) *Report {
	now := report.NewPage("", "")
	return &Report{Created: now.Created, Machine: now.Machine, Workload: w.Describe(), Seconds: window.Seconds()}
}

// realDevice is the engine's name for a device that is not emulated.
const realDevice = "none"

// Setup is what the configurations had in common.
type Setup struct {
	Data           engine.Size `json:"data_bytes"`
	Pool           engine.Size `json:"pool_bytes"`
	SSD            engine.Size `json:"ssd_bytes"`
	Policy         string      `json:"policy"`
	ACETiming      string      `json:"ace_timing"`
	Prefetch       string      `json:"prefetch"`
	SSDMode        string      `json:"ssd_mode"`
	SSDPolicy      string      `json:"ssd_policy,omitempty"`
	SSDWrites      string      `json:"ssd_writes,omitempty"`
	SSDFlush       string      `json:"ssd_flush,omitempty"`
	SSDDailyWrites engine.Size `json:"ssd_daily_writes_bytes,omitzero"`
	EmulateDisk    string      `json:"emulate_disk"`
	EmulateSSD     string      `json:"emulate_ssd"`
	WALOnDisk      bool        `json:"wal_on_disk"`
	Sync           string      `json:"sync"`
	DirectIO       bool        `json:"direct_io"`
}

// Run is what one configuration did inside its window.
type Run struct {
	Name string `json:"name"`
	// PerMinute is the rate of scored work. In JSON its key is the workload's unit.
	PerMinute float64 `json:"-"`
	// SpeedUp is over the baseline, or zero if that did not run.
	SpeedUp float64 `json:"speedup,omitzero"`
	// P50, P90, P99 and Longest are latencies of the scored work, in milliseconds.
	P50      float64  `json:"p50_ms"`
	P90      float64  `json:"p90_ms"`
	P99      float64  `json:"p99_ms"`
	Longest  float64  `json:"max_ms"`
	Timeline Timeline `json:"timeline,omitzero"`
	// Means are the mean latencies of named work, in milliseconds.
	Means map[string]float64 `json:"mean_ms,omitempty"`
	// Seconds is the length of the window.
	Seconds float64 `json:"seconds"`
	// Finished counts all work, scored or not.
	Finished  int64 `json:"finished"`
	Deadlocks int64 `json:"deadlocks"`
	// Tiers is nil for a server.
	*Tiers

	Consistent bool     `json:"consistent"`
	Violations []string `json:"violations,omitempty"`

	unit string
}

// Tiers is what the engine did inside a window.
type Tiers struct {
	Checkpoints int64 `json:"checkpoints"`
	ACEBatch    int   `json:"ace_batch"`

	PoolHitRatio float64 `json:"pool_hit_ratio"`
	// SSDHitRatio is the share of the pool's misses that the tier served.
	SSDHitRatio float64 `json:"ssd_hit_ratio"`
	// SSDFill is the share of the tier in use when the window opened.
	SSDFill float64 `json:"ssd_fill"`
	// SSDDirtyAtStart and SSDDirtyAtEnd are the pages on the SSD that the disk still lacked.
	SSDDirtyAtStart int64 `json:"ssd_dirty_at_start"`
	SSDDirtyAtEnd   int64 `json:"ssd_dirty_at_end"`
	// SSDAbsorbed pages were written to the SSD alone, and SSDDestaged ones from there to the disk.
	SSDAbsorbed int64 `json:"ssd_absorbed"`
	SSDDestaged int64 `json:"ssd_destaged"`
	// SSDState is the tier's when the window closed or, if that was "on", when it opened.
	SSDState   string `json:"ssd_state"`
	SSDFailure string `json:"ssd_failure,omitempty"`

	Disk Traffic `json:"disk"`
	SSD  Traffic `json:"ssd"`
	WAL  Traffic `json:"wal"`
}

// Traffic counts a device's requests, before adjacent ones are merged.
type Traffic struct {
	Reads        int64 `json:"reads"`
	Writes       int64 `json:"writes"`
	WriteBatches int64 `json:"write_batches"`
	ReadBytes    int64 `json:"read_bytes"`
	WrittenBytes int64 `json:"written_bytes"`
}

// MarshalJSON adds PerMinute under the name of its unit.
func (r Run) MarshalJSON() ([]byte, error) {
	type fields Run
	object, err := json.Marshal(fields(r))
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(object[:len(object)-1], ",%q:%.3f}", r.unit, r.PerMinute), nil
}

// Consistent reports whether every configuration left the database consistent.
func (r *Report) Consistent() bool {
	return !slices.ContainsFunc(r.Runs, func(run Run) bool { return !run.Consistent })
}

// all returns every run of every round.
func (r *Report) all() []Run {
	if len(r.Rounds) > 0 {
		return r.Rounds
	}
	return r.Runs
}

func (r *Report) roundsOf(name string) []Run {
	return slices.DeleteFunc(slices.Clone(r.all()), func(run Run) bool { return run.Name != name })
}

// samples has a figure of one configuration from each round.
func (r *Report) samples(name string, of func(Run) float64) (s report.Samples) {
	for _, run := range r.roundsOf(name) {
		s = append(s, of(run))
	}
	return s
}

func perMinute(run Run) float64 { return run.PerMinute }

// finish takes Runs with the runs of all rounds.
func (r *Report) finish() {
	if configs := len(r.Runs) / len(r.roundsOf(r.Runs[0].Name)); configs < len(r.Runs) {
		r.Rounds, r.Runs = r.Runs, make([]Run, configs)
		for i, first := range r.Rounds[:configs] {
			rounds := r.roundsOf(first.Name)
			slices.SortFunc(rounds, func(a, b Run) int { return cmp.Compare(a.PerMinute, b.PerMinute) })
			middle := rounds[(len(rounds)-1)/2]
			middle.PerMinute, middle.Violations = r.samples(first.Name, perMinute).Median(), nil
			for _, run := range rounds {
				middle.Violations = append(middle.Violations, run.Violations...)
			}
			middle.Consistent = len(middle.Violations) == 0
			r.Runs[i] = middle
		}
	}
	if base := slices.IndexFunc(r.Runs, func(run Run) bool { return run.Name == baseline }); base >= 0 {
		for i := range r.Runs {
			r.Runs[i].SpeedUp = r.Runs[i].PerMinute / r.Runs[base].PerMinute
		}
	}
}

// peakMemory asks /proc, because getrusage also counts the process that started this
// one, such as "go run". It returns zero where there is no /proc.
func peakMemory() engine.Size {
	status, _ := os.ReadFile("/proc/self/status")
	_, figure, _ := bytes.Cut(status, []byte("VmHWM:"))
	var kib int64
	_, _ = fmt.Sscan(string(figure), &kib)
	return engine.Size(kib) * engine.KiB
}
