package experiment

import (
	"context"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/engine"
)

func cacheExperiments() []Experiment {
	return []Experiment{
		{"cache-admission", paperCache, "admit on read against admit on write, by the cache's size", cacheAdmission},
		{"cache-write-order", paperCache, "sequential against random cache writes, on a high-end and a low-end SSD", cacheWriteOrder},
		{"cache-seeks", paperCache, "the seeks that coalesced flushing and piggy-backing save", cacheSeeks},
	}
}

const (
	// cachePool is the pool's percentage of the data: the paper's 10,000 pages for 100 warehouses.
	cachePool = 1
	// cacheUsual is the paper's 4,000 pages, as a percentage of the pool.
	cacheUsual = 40

	cacheText    = "The paper had 100 warehouses and a pool of 10,000 pages; the pool and the cache keep their shares. "
	cacheDevices = "None is timed: accesses are counted in a replay on the virtual clock, and priced by the paper's table 2"
)

var (
	cacheSizeAxis = report.Axis{Label: "Cache size", Unit: "% of the pool", Log: true}
	cacheTimeAxis = report.Axis{Label: "Virtual time", Unit: "% of no cache"}
)

// flashCosts are a column of table 2, in milliseconds.
type flashCosts struct{ read, sequentialWrite, randomWrite float64 }

var highEnd, lowEnd = flashCosts{0.105, 0.106, 0.133}, flashCosts{0.165, 0.153, 7.972}

// virtualTime is equation 3. A page that is flushed is first read from the flash.
func (c flashCosts) virtualTime(r replay.Run) float64 {
	const diskAccess = 4.464
	write := c.randomWrite
	if r.SSDWriteOrder == "sequential" {
		write = c.sequentialWrite
	}
	return c.read*float64(r.SSDHits+r.SSDDestaged) + write*float64(r.SSDWrites) + diskAccess*float64(r.Disk.Reads+r.Disk.Writes)
}

// A cacheDesign is a series. The first of a sweep is the one that the others are relative to.
type cacheDesign struct{ name, mode, policy, writes, flush string }

var noCache = cacheDesign{name: "no cache"}

func randomWrites(name, policy, flush string) cacheDesign {
	return cacheDesign{name, "write-cache", policy, "random", flush}
}

// cacheSweep replays TPC-C below an LRU pool. The sizes are percentages of that.
func (e *env) cacheSweep(ctx context.Context, sizes []float64, designs ...cacheDesign) (swept, report.Method, error) {
	r, err := e.tpccTraces(ctx)
	if err != nil {
		return swept{}, report.Method{}, err
	}
	pool := max(r.share(cachePool), 10)
	series := each(designs, func(d cacheDesign) report.Series { return report.Series{Name: d.name} })
	s, err := e.sweep(ctx, sweep{series, at(sizes...), func(design, size, repeat int) (trial, error) {
		t := trial{trace: r.traces[repeat], config: replay.Config{PoolPages: pool, Options: engine.Options{Policy: "lru", ACE: 1}}}
		if d, o := designs[design], &t.config.Options; d != noCache {
			o.SSDSize, t.plan.SSD = sizeOfPages(int(sizes[size])*pool/100), "flash-high"
			o.SSDMode, o.SSDPolicy, o.SSDWrites, o.SSDFlush = d.mode, d.policy, d.writes, d.flush
		}
		return t, nil
	}})
	return s, report.Method{Setup: fmt.Sprintf("%s. An LRU pool of %d pages without ACE", r.setup, pool), Devices: cacheDevices}, err
}

// percentOfFirst returns the other series as percentages of the first.
func percentOfFirst(series []report.Series) []report.Series {
	return each(series[1:], func(s report.Series) report.Series {
		return combine(s, series[0], func(a, b float64) float64 { return 100 * a / b })
	})
}

func cacheAdmission(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	s, method, err := e.cacheSweep(ctx, pick(e, []float64{10, 160}, []float64{10, 40, 160}, []float64{10, 20, 40, 80, 160}),
		noCache, cacheDesign{name: "AOR", mode: writeBack, policy: "lru"}, randomWrites("AOW", "lru", "page"))
	if err != nil {
		return report.Section{}, nil, err
	}
	chart := report.Chart{
		ID: "cache-admission", Title: "Admit on read (AOR) against admit on write (AOW)", Kind: report.Lines,
		X: cacheSizeAxis, Y: cacheTimeAxis, Series: percentOfFirst(s.plot(highEnd.virtualTime)), Method: method,
	}
	return report.Section{
		Title: "Write cache: what to admit",
		Text: "Figure 6 of the paper, on the high-end SSD. " + cacheText +
			"AOR is Tacet's write-back mode with LRU, which starts to write dirty pages when they fill half of it. AOW is its write cache.",
		Charts: []report.Chart{chart},
	}, []report.Claim{admissionClaim(chart)}, nil
}

func admissionClaim(c report.Chart) report.Claim {
	leads := medians(combine(c.Series[1], c.Series[0], saved))
	return report.Claim{
		Statement: "AOW beats AOR where the cache is about the size of the pool", Published: "at 0.1 to 1.6 times the pool",
		Measured: percentRange(leads) + " less time",
		Rule:     "AOW takes less time at every size", Reproduced: slices.Min(leads) > 0, Chart: c.ID,
	}
}

func cacheWriteOrder(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	s, method, err := e.cacheSweep(ctx, []float64{cacheUsual},
		noCache, cacheDesign{"SCW", "write-cache", "", "sequential", "page"}, randomWrites("RCW", "lru", "page"))
	if err != nil {
		return report.Section{}, nil, err
	}
	series := percentOfFirst(s.plot(highEnd.virtualTime))
	for i, low := range percentOfFirst(s.plot(lowEnd.virtualTime)) {
		series[i].Points = []report.Point{{Label: "high-end", Samples: series[i].Points[0].Samples}, {Label: "low-end", Samples: low.Points[0].Samples}}
	}
	method.Setup += "; a cache of 40% of that"
	chart := report.Chart{
		ID: "cache-write-order", Title: "Sequential (SCW) against random cache writes (RCW)", Kind: report.Bars,
		X: report.Axis{Label: "SSD"}, Y: cacheTimeAxis, Series: series, Marks: []report.Mark{{Label: "no cache", Value: 100}}, Method: method,
	}
	return report.Section{
		Title:  "Write cache: how to write",
		Text:   "Figure 7 of the paper. " + cacheText + "A random write costs 1.25 sequential ones on the high-end SSD, and 52 on the low-end.",
		Charts: []report.Chart{chart},
	}, writeOrderClaims(chart), nil
}

func writeOrderClaims(c report.Chart) []report.Claim {
	scw, rcw := medians(c.Series[0]), medians(c.Series[1])
	claim := func(ssd int, winner string, wins bool) report.Claim {
		return report.Claim{
			Statement: fmt.Sprintf("%s wins on the %s SSD", winner, c.Series[0].Points[ssd].Label), Published: winner + " is faster",
			Measured: fmt.Sprintf("SCW takes %.2f%% of the time without a cache, and RCW %.2f%%", scw[ssd], rcw[ssd]),
			Rule:     winner + " takes less time", Reproduced: wins, Chart: c.ID,
		}
	}
	return []report.Claim{claim(0, "RCW", rcw[0] < scw[0]), claim(1, "SCW", scw[1] < rcw[1])}
}

func cacheSeeks(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	s, method, err := e.cacheSweep(ctx, pick(e, []float64{cacheUsual}, []float64{10, cacheUsual, 160}, []float64{10, cacheUsual, 160, 640}),
		randomWrites("LRU", "lru", "page"), randomWrites("LRU, PB", "lru", "pb"),
		randomWrites("LRU, CF", "lru", "cf"), randomWrites("LRU, CF and PB", "lru", "cf+pb"),
		randomWrites("DTF, CF", "dtf", "cf"), randomWrites("DTF, CF and PB", "dtf", "cf+pb"))
	if err != nil {
		return report.Section{}, nil, err
	}
	series := percentOfFirst(s.plot(func(r replay.Run) float64 { return float64(r.Disk.Seeks) }))
	series[2].TwinOf, series[4].TwinOf = series[1].Name, series[3].Name
	method.Devices = "None is timed: seeks are counted in a replay on the virtual clock"
	chart := report.Chart{
		ID: "cache-seeks", Title: "Seeks with coalesced flushing (CF) and piggy-backing (PB)", Kind: report.Lines,
		X: cacheSizeAxis, Y: report.Axis{Label: "Seeks", Unit: "% of LRU by pages"}, Series: series, Method: method,
		Marks: []report.Mark{{Label: "the paper's size", Value: cacheUsual, Vertical: true}},
	}
	return report.Section{
		Title: "Write cache: tracks",
		Text: "Figure 8 of the paper, at more sizes. " + cacheText + "A track is 32 pages, and a seek is a change of track. " +
			"CF flushes the least recently used track (LRU) or the densest (DTF); PB flushes the track that a read has just sought.",
		Charts: []report.Chart{chart},
	}, seekClaims(chart), nil
}

func seekClaims(c report.Chart) []report.Claim {
	claim := func(statement, series string, published float64) report.Claim {
		fewer := 1 - medianAt(c.Series, series, cacheUsual)/100
		return report.Claim{
			Statement: statement, Published: fmt.Sprintf("up to %.0f%% fewer", 100*published), Measured: percent(fewer) + " fewer",
			Rule: fmt.Sprintf("at least %s, under LRU at the paper's size", percent(enough*published)), Reproduced: reaches(fewer, published), Chart: c.ID,
		}
	}
	return []report.Claim{claim("CF saves seeks", "LRU, CF", 0.12), claim("CF with PB saves more seeks", "LRU, CF and PB", 0.18)}
}
