package experiment

import (
	"context"
	"database/sql"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/tacetdb/tacet/bench/internal/erp"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/engine"
)

// Percentages of the data: the paper's pool, its usual SSD, and the 400,000 pages at which it gained most.
const erpPool, erpSSD, erpLargeSSD = 4, 24, 30

const (
	erpMostStreams = 8
	erpPeriods     = 10 // of a run, in which SSD writes are counted
)

var erpStreams = []int{1, 4, erpMostStreams}

// An erpSetting is one run. Without an SSD its tier is 0.
type erpSetting struct {
	tier, streams, round int
	ssd                  float64
}

type erpResult struct {
	seconds, hitPercent float64
	// queries has the seconds of each, over all streams.
	queries map[string]float64
	// written is the total of pages written to the SSD, at even intervals from the start to the end.
	written []int64
}

// erpRuns measures each setting when it is first asked for. After an error it measures nothing.
type erpRuns struct {
	measure func(erpSetting) (erpResult, error)
	results map[erpSetting]erpResult
	err     error
}

func (r *erpRuns) of(s erpSetting) erpResult {
	if s.ssd == 0 {
		s.tier = 0
	}
	if _, known := r.results[s]; !known && r.err == nil {
		r.results[s], r.err = r.measure(s)
	}
	return r.results[s]
}

// without returns the baseline of s.
func (r *erpRuns) without(s erpSetting) erpResult {
	s.ssd = 0
	return r.of(s)
}

func (r *erpRuns) speedUp(s erpSetting) float64 { return r.without(s).seconds / r.of(s).seconds }

func timeStreams(ctx context.Context, en *engine.Engine, db *sql.DB, w erp.Workload, s erpSetting) (erpResult, error) {
	r := erpResult{queries: map[string]float64{}, written: []int64{0}}
	var mu sync.Mutex
	ended := make(chan error)
	en.SetDelays(true)
	defer en.SetDelays(false)
	start := time.Now()
	go func() {
		ended <- w.Run(ctx, db, s.streams, s.round, func(query string, latency time.Duration) {
			mu.Lock()
			defer mu.Unlock()
			r.queries[query] += latency.Seconds()
		})
	}()
	const interval = 20 * time.Millisecond
	for tick := time.Tick(interval); ; {
		select {
		case <-tick:
			for written := en.Stats().SSD.Admissions; len(r.written) <= int(time.Since(start)/interval); {
				r.written = append(r.written, written)
			}
		case err := <-ended:
			tier := en.Stats().SSD
			r.seconds, r.hitPercent, r.written = time.Since(start).Seconds(), hitPercent(tier.Hits, tier.Misses), append(r.written, tier.Admissions)
			return r, err
		}
	}
}

func (r erpResult) writtenIn(period int) float64 {
	if len(r.written) == 0 {
		return 0
	}
	before := func(period int) int64 { return r.written[period*(len(r.written)-1)/erpPeriods] }
	return float64(before(period+1) - before(period))
}

func tacERP(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	w := erp.Workload{Scale: pick(e, 0.001, 0.004, 0.0065), Seed: e.seeds[0]}
	d, err := e.load(ctx, "the star schema", w.Load)
	if err != nil {
		return report.Section{}, nil, err
	}
	data, disk := recorded{pages: d.pages}, pick(e, "sata", "hdd", "hdd")
	pool := max(sizeOfPages(data.share(erpPool)), engine.MiB)
	rounds, repeats := e.liveRounds()
	runs := &erpRuns{results: map[erpSetting]erpResult{}, measure: func(s erpSetting) (r erpResult, _ error) {
		tier := liveTiers[s.tier]
		s.streams = pick(e, 1, s.streams, s.streams)
		e.progress.set("%d streams, SSD %v%%, %s, round %d of %d", s.streams, s.ssd, tier.policy, s.round+1, rounds)
		o := tacOptions(data.ssdShare(s.ssd), tier.mode, tier.policy)
		size := o.SSDSize
		if o.Pool, o.EmulateDisk = pool, disk; size > 0 {
			o.SSDSize = engine.SSDOff
		}
		err := e.withDevices(d, o, func(en *engine.Engine, db *sql.DB) error {
			// The planner takes its samples before there is a tier.
			err := w.Run(ctx, db, 1, rounds, func(string, time.Duration) {})
			if err == nil && size > 0 {
				err = en.ChangeSSD(func(o *engine.Options) { o.SSDSize = size })
			}
			if err == nil {
				r, err = timeStreams(ctx, en, db, w, s)
			}
			return err
		})
		return r, err
	}}
	charts := erpCharts(runs, rounds, pick(e, []float64{0, erpSSD}, []float64{0, erpSSD, erpLargeSSD}, []float64{0, erpSSD, erpLargeSSD, 50}))
	if runs.err != nil {
		return report.Section{}, nil, runs.err
	}
	for i := range charts {
		charts[i].Method = report.Method{
			Setup: fmt.Sprintf("The star schema at scale %v, %v. A Clock pool of %v (%s). The tier starts empty, and is 24%% of the data where no size is given",
				w.Scale, sizeOfPages(d.pages), pool, percent(float64(pool)/float64(sizeOfPages(d.pages)))),
			Devices: fmt.Sprintf("One disk (%s) and an SSD (fusionio), emulated on the real clock", disk), Repeats: repeats,
		}
	}
	return report.Section{
		Title: "TAC: the star schema",
		Text: "Figures 7 to 11 of the paper, which had 5 GB. It gives the schema's shape but not its queries, so these are those of tacet bench erp. " +
			"Each stream runs all twelve in an order of its own, and a run lasts until the slowest stream ends. Q01 and Q02 read two years of facts; the others drill down.",
		Charts: charts,
	}, erpClaims(charts), nil
}

// The places of erpCharts.
const (
	erpByStreams = iota
	erpBySize
	erpHits
	erpWrites
)

func erpCharts(runs *erpRuns, rounds int, sizes []float64) []report.Chart {
	streams := each(erpStreams, func(n int) report.Point { return report.Point{X: float64(n), Label: fmt.Sprint(n)} })
	usual := func(tier, round int) erpSetting { return erpSetting{tier, erpMostStreams, round, erpSSD} }
	sized := func(tier, size, round int) erpSetting { return erpSetting{tier, erpMostStreams, round, sizes[size]} }
	seconds := func(ssd float64) []report.Series {
		return liveSeries(streams, rounds, func(tier, i, round int) float64 { return runs.of(erpSetting{tier, erpStreams[i], round, ssd}).seconds })
	}
	none := seconds(0)[0]
	none.Name = "no SSD"
	queries := slices.Sorted(maps.Keys(runs.without(usual(0, 0)).queries))
	var periods []int
	for i := range erpPeriods {
		periods = append(periods, (i+1)*100/erpPeriods)
	}
	speedUp := report.Axis{Label: "Speed-up", Unit: "× no SSD"}
	return []report.Chart{erpByStreams: {
		ID: "tac-erp-streams", Title: "Time of the star schema's streams", Kind: report.Bars,
		X: report.Axis{Label: "Streams"}, Y: report.Axis{Label: "Time", Unit: "s"}, Series: append(seconds(erpSSD), none),
	}, erpBySize: {
		ID: "tac-erp-size", Title: "Speed-up against SSD size, 8 streams", Kind: report.Lines, X: ssdShareAxis, Y: speedUp,
		Series: liveSeries(at(sizes...), rounds, func(tier, size, round int) float64 { return runs.speedUp(sized(tier, size, round)) }),
	}, erpHits: {
		ID: "tac-erp-hits", Title: "Reads that the SSD served, 8 streams", Kind: report.Lines,
		X: ssdShareAxis, Y: report.Axis{Label: "SSD hit ratio", Unit: "%"},
		Series: liveSeries(at(sizes...), rounds, func(tier, size, round int) float64 { return runs.of(sized(tier, size, round)).hitPercent }),
	}, erpWrites: {
		ID: "tac-erp-writes", Title: "SSD writes over time, 8 streams", Kind: report.Lines,
		X: report.Axis{Label: "Time", Unit: "% of the run"}, Y: report.Axis{Label: "SSD writes in each tenth", Unit: "pages"},
		Series: liveSeries(at(periods...), rounds, func(tier, period, round int) float64 { return runs.of(usual(tier, round)).writtenIn(period) }),
	}, {
		ID: "tac-erp-queries", Title: "Speed-up of each query, 8 streams", Kind: report.Bars, X: report.Axis{Label: "Query"}, Y: speedUp,
		Series: liveSeries(labelled(queries...), rounds, func(tier, i, round int) float64 {
			return runs.without(usual(tier, round)).queries[queries[i]] / runs.of(usual(tier, round)).queries[queries[i]]
		}),
	}}
}

func erpClaims(charts []report.Chart) (claims []report.Claim) {
	c := charts[erpByStreams]
	speedUps := func(tier int) []float64 {
		return medians(combine(seriesNamed(c.Series, "no SSD"), c.Series[tier], func(none, with float64) float64 { return none / with }))
	}
	paper, byDefault := speedUps(0), speedUps(1)
	for i, published := range []float64{3, 4.5, 5.3} {
		statement := "An SSD of 24% speeds up the star schema with " + []string{"one stream", "four streams", "eight streams"}[i]
		claims = append(claims, speedUpClaim(c, statement, published, paper[i], byDefault[i]))
	}
	best := func(tier int) (most float64) {
		for _, p := range charts[erpBySize].Series[tier].Points {
			if p.X <= erpLargeSSD {
				most = max(most, p.Samples.Median())
			}
		}
		return most
	}
	written := medians(charts[erpWrites].Series[0])
	first, later := written[0], report.Samples(written[erpPeriods/2:]).Median()
	return append(claims, report.Claim{
		Statement: "The star schema's speed-up grows with the streams", Published: "3x, 4.5x, 5.3x",
		Measured: fmt.Sprintf("%.2fx, %.2fx, %.2fx", paper[0], paper[1], paper[2]),
		Rule:     "it rises from 1 to 4 to 8 streams", Reproduced: paper[0] < paper[1] && paper[1] < paper[2], Chart: c.ID,
	},
		speedUpClaim(charts[erpBySize], "The star schema's best speed-up, with an SSD of up to 30%", 12, best(0), best(1)),
		hitClaim(charts[erpHits], "An SSD of 24% serves most of the reads of eight streams", 83, erpSSD),
		report.Claim{
			Statement: "SSD writes are high while the tier fills, and then settle", Published: "much higher at first",
			Measured: fmt.Sprintf("%.0f pages in the first tenth, and %.0f in a median tenth of the second half", first, later),
			Rule:     "the former is over twice the latter", Reproduced: first > 2*later, Chart: charts[erpWrites].ID,
		})
}
