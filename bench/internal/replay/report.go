package replay

import (
	"cmp"
	"slices"
	"time"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

// The kinds of clock and of device.
const virtual, emulated, physical = "virtual", "emulated", "real"

// Report is the result of a Plan.
type Report struct {
	Trace Summary `json:"trace"`
	// Clock is "virtual" or "real".
	Clock string `json:"clock"`
	Disk  Device `json:"disk"`
	SSD   Device `json:"ssd,omitzero"`
	// DeviceModel, Factor, Repeat and StopAfter are the Plan's.
	DeviceModel string  `json:"device_model,omitempty"`
	Factor      float64 `json:"factor,omitempty"`
	Repeat      int     `json:"repeat"`
	StopAfter   int     `json:"stop_after,omitempty"`
	Runs        []Run   `json:"runs"`
}

// Summary describes a trace.
type Summary struct {
	Name     string `json:"name"`
	Accesses int    `json:"accesses"`
	Writes   int    `json:"writes"`
	Pages    int    `json:"distinct_pages"`
	Warning  string `json:"warning,omitempty"`
}

// Device describes the disk or the SSD.
type Device struct {
	// Kind is "virtual", "emulated" or "real". A real device has no Name, and its figures are measured.
	Kind             string  `json:"kind"`
	Name             string  `json:"name,omitempty"`
	Asymmetry        float64 `json:"asymmetry"`
	WriteConcurrency int     `json:"write_concurrency"`
	Dir              string  `json:"dir,omitempty"`
	DirectIO         bool    `json:"direct_io"`

	profile device.Profile
}

// Run is the result of one configuration: of several rounds, the one with the median time.
type Run struct {
	// Name is the policy, with its settings.
	Name      string `json:"name"`
	Label     string `json:"label"`
	PoolPages int    `json:"pool_pages"`
	ACEBatch  int    `json:"ace_batch"`
	ACETiming string `json:"ace_timing"`
	Prefetch  string `json:"prefetch"`

	Hits         int64   `json:"hits"`
	Misses       int64   `json:"misses"`
	PoolHitRatio float64 `json:"pool_hit_ratio"`
	// SSDHitRatio is the share of the pool's reads that the tier served.
	SSDHitRatio float64 `json:"ssd_hit_ratio"`
	// PagesWritten includes PagesFlushed, which were still dirty when the trace ended.
	PagesWritten     int64 `json:"pages_written"`
	PagesFlushed     int64 `json:"pages_flushed"`
	WriteBatches     int64 `json:"write_batches"`
	WriteWaits       int64 `json:"write_waits"`
	Prefetches       int64 `json:"prefetches"`
	PrefetchesUsed   int64 `json:"prefetches_used"`
	PrefetchesWasted int64 `json:"prefetches_wasted"`

	// CleanLimit is the size that FD-Buffer gave its clean pool at the end, and Splits are its estimates for others.
	CleanLimit        int            `json:"clean_limit,omitempty"`
	CleanLimitByEpoch []int          `json:"clean_limit_by_epoch,omitempty"`
	Splits            []buffer.Split `json:"-"`
	Disk              Traffic        `json:"disk"`
	Tier
	WhatIf []Estimate `json:"what_if,omitempty"`

	// Cost is FD-Buffer's measure: the pool's reads plus R times its writes, for each access.
	Cost       float64 `json:"cost"`
	Seconds    float64 `json:"seconds"`
	MinSeconds float64 `json:"min_seconds"`
	MaxSeconds float64 `json:"max_seconds"`
	// SpeedUp is over the first run, and zero if this one took no time.
	SpeedUp float64 `json:"speedup"`
}

// Traffic counts the pages that the disk read and wrote.
type Traffic struct {
	Reads  int64 `json:"reads"`
	Writes int64 `json:"writes"`
	// ReadBatches and WriteBatches count the I/Os, each of pages that were asked for together.
	ReadBatches  int64 `json:"read_batches"`
	WriteBatches int64 `json:"write_batches"`
	// Seeks counts the changes of track, in the order of the requests. A track is 32 pages.
	Seeks int64 `json:"seeks"`
}

// Tier counts pages, as ssdext.Stats does. Without a tier it is zero.
type Tier struct {
	SSDMode       string `json:"ssd_mode,omitempty"`
	SSDPolicy     string `json:"ssd_policy,omitempty"`
	SSDWriteOrder string `json:"ssd_writes,omitempty"`
	SSDFlush      string `json:"ssd_flush,omitempty"`
	// SSDState is the one at the end.
	SSDState    string `json:"ssd_state,omitempty"`
	SSDSlots    int64  `json:"ssd_slots"`
	SSDCached   int64  `json:"ssd_cached_pages"`
	SSDHits     int64  `json:"ssd_hits"`
	SSDMisses   int64  `json:"ssd_misses"`
	SSDBypassed int64  `json:"ssd_bypassed"`
	// SSDWrites is the sum of SSDAdmissions, SSDRefreshes and SSDAbsorbed.
	SSDWrites     int64 `json:"ssd_pages_written"`
	SSDAdmissions int64 `json:"ssd_admissions"`
	SSDRefreshes  int64 `json:"ssd_refreshes"`
	SSDAbsorbed   int64 `json:"ssd_absorbed"`
	SSDDestaged   int64 `json:"ssd_destaged"`
	SSDDropped    int64 `json:"ssd_dropped"`
	SSDErrors     int64 `json:"ssd_errors"`
}

// Estimate is how an LRU pool of another size would have fared.
type Estimate struct {
	Percent int   `json:"pool_percent"`
	Misses  int64 `json:"misses"`
}

func share(part, rest int64) float64 { return float64(part) / float64(max(part+rest, 1)) }

func newRun(c Config, s buffer.Stats, took time.Duration) Run {
	run := Run{
		Name: c.policy(), Label: c.Label, PoolPages: s.Frames, ACEBatch: s.ACEBatch,
		ACETiming: cmp.Or(c.Options.ACETiming, "ahead"), Prefetch: cmp.Or(c.Options.Prefetch, buffer.PrefetchNames()[0]),
		Hits: s.Hits, Misses: s.Misses, PoolHitRatio: share(s.Hits, s.Misses),
		PagesWritten: s.PagesWritten, WriteBatches: s.WriteBatches, WriteWaits: s.WriteWaits,
		Prefetches: s.Prefetches, PrefetchesUsed: s.PrefetchesUsed, PrefetchesWasted: s.PrefetchesWasted,
		CleanLimit: s.CleanLimit, Seconds: took.Seconds(),
	}
	for _, e := range s.WhatIf {
		run.WhatIf = append(run.WhatIf, Estimate{e.Percent, e.Misses})
	}
	return run
}

func (r *Run) setTier(t ssdext.Tuning, s ssdext.Stats) {
	r.SSDHitRatio = share(s.Hits, s.Misses)
	r.Tier = Tier{
		SSDMode: t.Mode, SSDPolicy: t.Policy, SSDWriteOrder: t.Writes, SSDFlush: t.Flush, SSDState: s.State,
		SSDSlots: s.Slots, SSDCached: s.Cached, SSDHits: s.Hits, SSDMisses: s.Misses, SSDBypassed: s.Bypassed,
		SSDWrites: s.Admissions + s.Refreshes + s.Absorbed, SSDAdmissions: s.Admissions, SSDRefreshes: s.Refreshes,
		SSDAbsorbed: s.Absorbed, SSDDestaged: s.Destaged, SSDDropped: s.Dropped, SSDErrors: s.Errors,
	}
}

// report takes the rounds of each configuration.
func (p Plan) report(t Summary, on *machine, runs [][]Run) *Report {
	r := &Report{Trace: t, Clock: virtual, Disk: on.disk, Repeat: len(runs[0]), StopAfter: p.StopAfter}
	r.DeviceModel, r.Factor = p.Asymmetry.Model, p.Asymmetry.Factor
	if p.isReal() {
		r.Clock = physical
	}
	if p.hasTier() {
		r.SSD = on.ssd
	}
	for i, rounds := range runs {
		slices.SortFunc(rounds, func(a, b Run) int { return cmp.Compare(a.Seconds, b.Seconds) })
		r.Runs = append(r.Runs, rounds[len(rounds)/2])
		run := &r.Runs[i]
		run.MinSeconds, run.MaxSeconds = rounds[0].Seconds, rounds[len(rounds)-1].Seconds
		if run.Seconds > 0 {
			run.SpeedUp = r.Runs[0].Seconds / run.Seconds
		}
	}
	return r
}
