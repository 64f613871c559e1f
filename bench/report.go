package bench

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"github.com/tacetdb/tacet/engine"
)

// Report is the result of a Comparison or a Remote. It marshals to JSON, and String lays it out for people.
type Report struct {
	Workload Description `json:"workload"`
	// Seconds is the length of each window, or zero if the work is fixed.
	Seconds float64 `json:"window_seconds,omitzero"`
	// A Comparison has a Setup, and a Remote a Server.
	Setup  *Setup  `json:"setup,omitempty"`
	Server *Server `json:"server,omitempty"`
	Runs   []Run   `json:"runs"`
	// PeakMemory is the process's largest resident size. It is known only on Linux.
	PeakMemory engine.Size `json:"peak_rss_bytes,omitzero"`
}

// realDevice is the engine's name for a device that is not emulated.
const realDevice = "none"

// Setup is what the configurations had in common.
type Setup struct {
	Data           engine.Size `json:"data_bytes"`
	Pool           engine.Size `json:"pool_bytes"`
	SSD            engine.Size `json:"ssd_bytes"`
	Policy         string      `json:"policy"`
	SSDMode        string      `json:"ssd_mode"`
	SSDPolicy      string      `json:"ssd_policy,omitempty"`
	SSDWrites      string      `json:"ssd_writes,omitempty"`
	SSDFlush       string      `json:"ssd_flush,omitempty"`
	SSDDailyWrites engine.Size `json:"ssd_daily_bytes,omitzero"`
	EmulateDisk    string      `json:"emulate_disk"`
	EmulateSSD     string      `json:"emulate_ssd"`
	LogOnDisk      bool        `json:"log_on_disk"`
	Sync           bool        `json:"sync"`
	DirectIO       bool        `json:"direct_io"`
}

// Run is what one configuration did inside its window.
type Run struct {
	Name string `json:"name"`
	// PerMinute is the rate of scored work. In JSON its key is the workload's unit.
	PerMinute float64 `json:"-"`
	// SpeedUp is over the baseline, or zero if that did not run.
	SpeedUp float64 `json:"speedup,omitzero"`
	// P50 and P99 are latencies of the scored work, in milliseconds.
	P50 float64 `json:"p50_ms"`
	P99 float64 `json:"p99_ms"`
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
	WriteBatch  int   `json:"ace_batch"`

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
	Log  Traffic `json:"log"`
}

// Traffic counts a device's requests, before adjacent ones are merged.
type Traffic struct {
	Reads        int64 `json:"reads"`
	Writes       int64 `json:"writes"`
	WriteBatches int64 `json:"write_batches"`
	BytesRead    int64 `json:"bytes_read"`
	BytesWritten int64 `json:"bytes_written"`
}

// MarshalJSON adds PerMinute under the name of its unit.
func (r Run) MarshalJSON() ([]byte, error) {
	type fields Run
	object, err := json.Marshal(fields(r))
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(object[:len(object)-1], ",%q:%.1f}", r.unit, r.PerMinute), nil
}

// Consistent reports whether every configuration left the database consistent.
func (r *Report) Consistent() bool {
	return !slices.ContainsFunc(r.Runs, func(run Run) bool { return !run.Consistent })
}

func (r *Report) finish() {
	if base := slices.IndexFunc(r.Runs, func(run Run) bool { return run.Name == baseline }); base >= 0 {
		for i := range r.Runs {
			r.Runs[i].SpeedUp = r.Runs[i].PerMinute / r.Runs[base].PerMinute
		}
	}
	r.PeakMemory = peakMemory()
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
