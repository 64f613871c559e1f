package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func aceExperiments() []Experiment {
	return []Experiment{
		{"ace-reads", paperACE, "runtime with and without ACE against the share of reads", aceReads},
		{"ace-pool", paperACE, "the same against the size of the pool", acePool},
		{"ace-batch", paperACE, "the gain and the pages written against the size of a batch", aceBatch},
		{"ace-devices", paperACE, "every policy on the paper's four devices, and the pages written", aceDevices},
		{"ace-prefetch", paperACE, "both prefetchers, on workloads that they can and cannot predict", acePrefetch},
		{"ace-tpcc-trace", paperACE, "every policy on a recorded TPC-C trace", aceTPCCTrace},
		{"ace-tpcc", paperACE, "TPC-C on the live engine and an emulated SSD", aceTPCC},
		{"ace-real", paperACE, "a synthetic workload on this machine's real disk", aceReal},
	}
}

const (
	// The defaults of the paper's demonstration.
	acePoolPercent = 2
	aceReadPercent = 60

	aceDevice = "pcie"
	// aceBestSaving is the published percentage of runtime.
	aceBestSaving = 32
	// aceSame and aceSlight are the percentages that count as "similar" and as "slightly".
	aceSame, aceSlight = 1, 5

	aceVirtualNote = " Only the device takes time here, so the savings exceed those of a whole system, whose processor time ACE cannot shorten."
)

var (
	acePaperPolicies = []string{"clock", "lru", "cflru", "lru-wsr"}
	acePaperDevices  = []string{"pcie", "sata", "optane", "virtual"}

	aceRuntimeAxis = report.Axis{Label: "Runtime", Unit: "s"}
	aceSavedAxis   = report.Axis{Label: "Runtime saved", Unit: "%"}
	aceWrittenAxis = report.Axis{Label: "More pages written", Unit: "%"}
)

// An aceMode is whether and when ACE writes its batches.
type aceMode int

const (
	aceOff      aceMode = iota
	aceOnDemand         // as in the paper
	aceAhead            // Tacet's default
	aceModes
)

var aceModeNames = []string{"without ACE", "ACE on demand (paper)", "ACE ahead (default)"}

// apply leaves the batch of o, or the device's, unless m is off.
func (m aceMode) apply(o engine.Options) engine.Options {
	switch m {
	case aceOff:
		o.ACE = 1
	case aceOnDemand:
		o.ACETiming = "demand"
	}
	return o
}

// aceSpec is the demonstration's default workload, enlarged.
func aceSpec(e *env, readPercent, repeat int) trace.Spec {
	s := trace.Presets()[0].Spec
	s.Pages = pick[uint64](e, 400, 10_000, 30_000)
	s.Operations, s.WritePercent, s.Seed = 2*int(s.Pages), float64(100-readPercent), e.seeds[repeat]
	return s
}

func (e *env) generated(s trace.Spec) (*trace.Trace, error) { return cached(e, s.String(), s.Generate) }

func aceTrial(e *env, s trace.Spec, poolPercent int) (trial, error) {
	t, err := e.generated(s)
	return trial{t, replay.Plan{Disk: aceDevice}, replay.Config{PoolPages: int(s.Pages) * poolPercent / 100}}, err
}

func aceMethod(e *env, rest string, devices ...string) report.Method {
	s := aceSpec(e, 0, 0)
	return report.Method{
		Setup:   fmt.Sprintf("%d operations on %d pages, 80%% of them on 15%% of the pages; %s", s.Operations, s.Pages, rest),
		Devices: aceModelled(devices...),
	}
}

func aceModelled(devices ...string) string {
	return "Modelled on the virtual clock: " + strings.Join(each(devices, func(name string) string {
		p, _ := device.ProfileByName(name) // a replay has accepted it
		return fmt.Sprintf("%s (read %v, write %v, %d writes at once)", name, p.ReadLatency, p.WriteLatency, p.WriteConcurrency)
	}), ", ")
}

// aceResult has the series of each policy in each mode, in that order.
type aceResult struct{ swept }

func aceSweep(ctx context.Context, e *env, policies []string, points []report.Point, base func(point, repeat int) (trial, error)) (aceResult, error) {
	var series []report.Series
	for _, policy := range policies {
		name := strings.NewReplacer("CLOCK", "Clock", "BUFFER", "Buffer").Replace(strings.ToUpper(policy))
		series = append(series, named(name, name+" + ACE", name+" + ACE ahead")...)
	}
	s, err := e.sweep(ctx, sweep{series, points, func(series, point, repeat int) (trial, error) {
		t, err := base(point, repeat)
		t.config.Options.Policy = policies[series/int(aceModes)]
		t.config.Options = aceMode(series % int(aceModes)).apply(t.config.Options)
		return t, err
	}})
	return aceResult{s}, err
}

// in has a series of m for each policy.
func (r aceResult) in(mode aceMode, m metric) (series []report.Series) {
	for modes := range slices.Chunk(r.plot(m), int(aceModes)) {
		series = append(series, modes[mode])
	}
	return series
}

// against has a series for each policy, of f of m with and without ACE.
func (r aceResult) against(mode aceMode, m metric, f func(with, without float64) float64) []report.Series {
	series := r.in(mode, m)
	for i, without := range r.in(aceOff, m) {
		series[i] = combine(series[i], without, f)
	}
	return series
}

func (r aceResult) saved(mode aceMode) []report.Series { return r.against(mode, runSeconds, saved) }

func (r aceResult) moreWritten(mode aceMode) []report.Series {
	return r.against(mode, func(r replay.Run) float64 { return float64(r.PagesWritten) }, above)
}

// byPolicy turns one point of the series of each mode into a series with a bar for each policy.
func (r aceResult) byPolicy(point int, of func(aceMode) []report.Series, modes ...aceMode) []report.Series {
	return each(modes, func(mode aceMode) report.Series {
		bars := report.Series{Name: aceModeNames[mode]}
		for i, s := range of(mode) {
			bars.Points = append(bars.Points, report.Point{Label: r.series[i*int(aceModes)].Name, Samples: s.Points[point].Samples})
		}
		return bars
	})
}

// twinned follows each of series with its twin.
func twinned(series, twins []report.Series) (both []report.Series) {
	for i, twin := range twins {
		twin.TwinOf = series[i].Name
		both = append(both, series[i], twin)
	}
	return both
}

// charts are the runtimes, and then the savings, whose ID ends in "-saved".
func (r aceResult) charts(id, against string, x report.Axis, m report.Method) []report.Chart {
	return []report.Chart{
		figure(id+"-runtime", "Runtime against "+against, x, aceRuntimeAxis, twinned(r.in(aceOff, runSeconds), r.in(aceOnDemand, runSeconds)), m),
		figure(id+"-saved", "Runtime that ACE saves against "+against, x, aceSavedAxis, twinned(r.saved(aceOnDemand), r.saved(aceAhead)), m),
	}
}

func aceReads(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	reads := []int{0, 20, 40, 60, 80, 90, 100}
	r, err := aceSweep(ctx, e, acePaperPolicies, at(reads...), func(point, repeat int) (trial, error) {
		return aceTrial(e, aceSpec(e, reads[point], repeat), acePoolPercent)
	})
	if err != nil {
		return report.Section{}, nil, err
	}
	return report.Section{
		Title: "ACE against the share of reads",
		Text: "The paper's four policies on its demonstration's workload, enlarged. \"+ ACE\" writes a batch when a miss meets a dirty page, " +
			"as in the paper, and claims are judged on it. \"+ ACE ahead\", Tacet's default, starts the batch a little earlier." + aceVirtualNote,
		Charts: r.charts("ace-reads", "the share of reads", report.Axis{Label: "Reads", Unit: "% of operations"}, aceMethod(e, "a pool of 2%", aceDevice)),
	}, aceReadClaims(r.saved(aceOnDemand)), nil
}

// aceReadClaims takes savings from no reads to reads alone.
func aceReadClaims(savings []report.Series) []report.Claim {
	const chart = "ace-reads-saved"
	readOnly := mediansAt(savings, -1)
	return []report.Claim{gainClaim(chart, "ACE lowers the runtime of synthetic workloads (device time alone)", aceBestSaving, savings...), {
		Chart: chart, Statement: "Write-heavy workloads gain most", Published: "the highest speed-up with most writes",
		Measured: fmt.Sprintf("%s saved with no reads, %s with %g%% reads",
			percentRange(mediansAt(savings, 0)), percentRange(mediansAt(savings, -2)), savings[0].Points[len(savings[0].Points)-2].X),
		Rule: "under each policy, the saving never rises with the share of reads", Reproduced: every(each(savings, medians), falls),
	}, {
		Chart: chart, Statement: "A read-only workload runs as without ACE", Published: "no change", Measured: percentRange(readOnly) + " saved",
		Rule:       fmt.Sprintf("under each policy, within %d%%", aceSame),
		Reproduced: every(readOnly, func(x float64) bool { return math.Abs(x) <= aceSame }),
	}}
}

func acePool(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	pools := []int{1, 2, 4, 8, 16}
	r, err := aceSweep(ctx, e, acePaperPolicies, at(pools...), func(point, repeat int) (trial, error) {
		return aceTrial(e, aceSpec(e, aceReadPercent, repeat), pools[point])
	})
	if err != nil {
		return report.Section{}, nil, err
	}
	x, m := report.Axis{Label: "Pool", Unit: "% of the pages"}, aceMethod(e, "60% reads", aceDevice)
	dirty := r.in(aceOff, func(r replay.Run) float64 { return 100 * float64(r.WriteWaits) / float64(r.Misses) })
	return report.Section{
		Title: "ACE against the size of the pool",
		Text: "The paper gives no range of sizes. This one ends where the pool could hold all the hot pages. Only the device takes time here, " +
			"so hits are free, and the share that ACE saves follows the share of misses that meet a dirty victim.",
		Charts: append(r.charts("ace-pool", "the size of the pool", x, m),
			figure("ace-pool-dirty", "Misses that wait for a write, without ACE", x, report.Axis{Label: "Dirty victims", Unit: "% of misses"}, dirty, m)),
	}, []report.Claim{acePoolClaim(r.saved(aceOnDemand))}, nil
}

func acePoolClaim(savings []report.Series) report.Claim {
	return report.Claim{
		Chart: "ace-pool-saved", Statement: "A smaller pool gains more", Published: "a higher speed-up under memory pressure",
		Measured: fmt.Sprintf("%s saved with the smallest pool, %s with the largest", percentRange(mediansAt(savings, 0)), percentRange(mediansAt(savings, -1))),
		Rule:     "under each policy, the saving never rises with the size of the pool", Reproduced: every(each(savings, medians), falls),
	}
}

func aceBatch(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	batches := []int{1, 2, 4, 6, 8, 10, 12, 16, 24, 32}
	r, err := aceSweep(ctx, e, acePaperPolicies, at(batches...), func(point, repeat int) (trial, error) {
		t, err := aceTrial(e, aceSpec(e, aceReadPercent, repeat), acePoolPercent)
		t.config.Options.ACE = batches[point]
		return t, err
	})
	if err != nil {
		return report.Section{}, nil, err
	}
	disk, err := device.ProfileByName(aceDevice)
	x, m := report.Axis{Label: "Batch n_w", Unit: "pages"}, aceMethod(e, "60% reads; a pool of 2%", aceDevice)
	charts := append(r.charts("ace-batch", "the size of a batch", x, m)[1:], figure("ace-batch-written",
		"More pages written against the size of a batch", x, aceWrittenAxis, twinned(r.moreWritten(aceOnDemand), r.moreWritten(aceAhead)), m))
	for i := range charts {
		charts[i].Marks = []report.Mark{{Label: "k_w", Value: float64(disk.WriteConcurrency), Vertical: true}}
	}
	return report.Section{
		Title:  "ACE against the size of a batch",
		Text:   "The device takes k_w writes in the time of one. A larger batch takes further turns, and cleans more pages that are then changed again.",
		Charts: charts,
	}, []report.Claim{aceBatchClaim(r.saved(aceOnDemand), disk.WriteConcurrency)}, err
}

func aceBatchClaim(savings []report.Series, concurrency int) report.Claim {
	peaks := each(savings, func(s report.Series) string { return fmt.Sprintf("%g for %s", peakOf(s).X, strings.Fields(s.Name)[0]) })
	return report.Claim{
		Chart: "ace-batch-saved", Statement: "The best batch is the device's write concurrency", Published: fmt.Sprint("n_w = k_w = ", concurrency),
		Measured: strings.Join(peaks, ", "), Rule: "under each policy, no other batch saves more",
		Reproduced: every(savings, func(s report.Series) bool { return peakOf(s).X == float64(concurrency) }),
	}
}

func aceDevices(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	r, err := aceSweep(ctx, e, buffer.PolicyNames(), labelled(acePaperDevices...), func(point, repeat int) (trial, error) {
		t, err := aceTrial(e, aceSpec(e, aceReadPercent, repeat), acePoolPercent)
		t.plan.Disk = acePaperDevices[point]
		return t, err
	})
	if err != nil {
		return report.Section{}, nil, err
	}
	const setup = "60% reads; a pool of 2%"
	return report.Section{
		Title: "ACE under every policy and on every device",
		Text: "The devices have the latencies and the concurrency that the authors measured on theirs. " +
			"CFDC writes neighbouring pages together even without ACE." + aceVirtualNote,
		Charts: append([]report.Chart{figure("ace-devices-saved", "Runtime that ACE saves on each device", report.Axis{Label: "Device"},
			aceSavedAxis, r.saved(aceOnDemand), aceMethod(e, setup, acePaperDevices...))}, r.policyCharts("ace-devices", aceMethod(e, setup, aceDevice))...),
	}, aceDeviceClaims(r.saved(aceOnDemand), r.byPolicy(0, r.moreWritten, aceOnDemand)), nil
}

// policyCharts show the first point under each policy: the runtime, and the pages written.
func (r aceResult) policyCharts(id string, m report.Method) []report.Chart {
	x := report.Axis{Label: "Policy"}
	runtimes := r.byPolicy(0, func(mode aceMode) []report.Series { return r.in(mode, runSeconds) }, aceOff, aceOnDemand, aceAhead)
	return []report.Chart{
		figure(id+"-runtime", "Runtime under each policy", x, aceRuntimeAxis, runtimes, m),
		figure(id+"-written", "More pages written than without ACE", x, aceWrittenAxis, r.byPolicy(0, r.moreWritten, aceOnDemand, aceAhead), m),
	}
}

func aceDeviceClaims(savings, moreWritten []report.Series) []report.Claim {
	gains, more := allMedians(savings), allMedians(moreWritten)
	return []report.Claim{{
		Chart: "ace-devices-saved", Statement: "ACE lowers the runtime under any policy, on any device with concurrency", Published: "always lower",
		Measured: percentRange(gains) + " saved", Rule: "each policy saves time on each device", Reproduced: slices.Min(gains) > 0,
	}, {
		Chart: "ace-devices-written", Statement: "ACE writes slightly more pages", Published: "slightly more", Measured: percentRange(more) + " more",
		Rule:       fmt.Sprintf("some policy writes more, and none over %d%% more", aceSlight),
		Reproduced: slices.Max(more) > 0 && slices.Max(more) <= aceSlight,
	}}
}
