package experiment

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func tacExperiments() []Experiment {
	return []Experiment{
		{"tac-heat-map", paperTAC, "where and when TPC-C reads and writes below the pool", tacHeatMap},
		{"tac-key-ranges", paperTAC, "tier policies against OPT on TPC-H with random key ranges", tacKeyRanges},
		{"tac-zipf-dates", paperTAC, "tier policies against OPT on TPC-H with Zipf ship dates", tacZipfDates},
		{"tac-hit-ratio", paperTAC, "each tier policy's hit ratio on TPC-C against the SSD's size", tacHitRatio},
		{"tac-write-back", paperTAC, "write-back against write-through on TPC-C", tacWriteBack},
		{"tac-tpmc", paperTAC, "tpmC against the SSD's size, on the running engine", tacTpmC},
		{"tac-erp", paperTAC, "the star schema at 1, 4 and 8 streams, and its SSD writes over time", tacERP},
	}
}

const (
	writeThrough, writeBack = "write-through", "write-back"
	// tacPool is the pool's percentage of TPC-C's data.
	tacPool    = 2.5
	tacDevices = "One disk (hdd) and an SSD (fusionio), modelled on the virtual clock"
)

// tacRivals are the online policies that the paper compares TAC with.
var tacRivals = []string{"arc", "lru", "clock", "fifo"}

var (
	ssdShareAxis = report.Axis{Label: "SSD size", Unit: "% of the data"}
	ioTimeAxis   = report.Axis{Label: "I/O time", Unit: "s"}
)

func sizeOfPages(pages int) engine.Size { return engine.Size(pages) * device.PageSize }

// tacOptions are those of the paper's DB2: a Clock pool without ACE, over a tier unless it has no pages.
func tacOptions(ssdPages int, mode, policy string) engine.Options {
	o := engine.Options{Policy: "clock", ACE: 1}
	if ssdPages > 0 {
		o.SSDSize, o.SSDMode, o.SSDPolicy = sizeOfPages(ssdPages), mode, policy
	}
	return o
}

func tacTrial(t *trace.Trace, poolPages int, o engine.Options) trial {
	return trial{trace: t, plan: replay.Plan{Disk: "hdd"}, config: replay.Config{PoolPages: poolPages, Options: o}}
}

// tierPolicies replays r under every policy of a write-through tier. The sizes are percentages of the data.
func (e *env) tierPolicies(ctx context.Context, r recorded, pool float64, sizes []float64) (swept, error) {
	policies := slices.Concat([]string{"tac", "tac-page"}, tacRivals, []string{"opt"})
	return e.sweep(ctx, sweep{named(policies...), at(sizes...), func(policy, size, repeat int) (trial, error) {
		return tacTrial(r.traces[repeat], r.share(pool), tacOptions(r.share(sizes[size]), writeThrough, policies[policy])), nil
	}})
}

// medianAt panics if the series has no such point.
func medianAt(series []report.Series, name string, x float64) float64 {
	points := seriesNamed(series, name).Points
	return points[slices.IndexFunc(points, func(p report.Point) bool { return p.X == x })].Samples.Median()
}

func tacHitRatio(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	r, err := e.tpccTraces(ctx)
	if err != nil {
		return report.Section{}, nil, err
	}
	s, err := e.tierPolicies(ctx, r, tacPool, pick(e, []float64{2.5, 25}, []float64{2.5, 5, 12.5, 25}, []float64{2.5, 5, 7.5, 12.5, 17.5, 25}))
	if err != nil {
		return report.Section{}, nil, err
	}
	chart := report.Chart{
		ID: "tac-hit-ratio", Title: "SSD hit ratio on TPC-C", Kind: report.Lines,
		X: ssdShareAxis, Y: report.Axis{Label: "SSD hit ratio", Unit: "%"},
		Series: s.plot(func(r replay.Run) float64 { return 100 * r.SSDHitRatio }),
		Method: report.Method{Setup: r.setup + ". A Clock pool of 2.5% without ACE; a write-through tier that starts empty", Devices: tacDevices},
	}
	return report.Section{
		Title: "TAC: hit ratio against SSD size",
		Text: "Figure 5 of the paper, which had 150 warehouses and 20 clients. The tier is 1 to 10 times the pool. " +
			"tac is the paper's policy, which knows only extents of 32 pages; tac-page, Tacet's default, also counts each page's reads.",
		Charts: []report.Chart{chart},
	}, []report.Claim{hitRatioClaim(chart)}, nil
}

func hitRatioClaim(c report.Chart) report.Claim {
	leads := func(policy string) []float64 {
		return each(c.Series[0].Points, func(p report.Point) float64 {
			return medianAt(c.Series, policy, p.X) - slices.Max(each(tacRivals, func(rival string) float64 { return medianAt(c.Series, rival, p.X) }))
		})
	}
	tac, page := leads("tac"), leads("tac-page")
	return report.Claim{
		Statement: "TAC has the best hit ratio of the online policies on TPC-C", Published: "the best at every SSD size",
		Measured: fmt.Sprintf("%+.1f to %+.1f points over the best other (tac-page %+.1f to %+.1f)",
			slices.Min(tac), slices.Max(tac), slices.Min(page), slices.Max(page)),
		Rule: "above ARC, LRU, Clock and FIFO at every size", Reproduced: slices.Min(tac) > 0, Chart: c.ID,
	}
}

// belowPool lists what the paper's pool reads and writes on a TPC-C trace, up to the last flush.
func belowPool(ctx context.Context, r recorded, repeat int) (transfers []replay.Transfer, err error) {
	t := tacTrial(r.traces[repeat], r.share(tacPool), tacOptions(0, "", ""))
	t.plan.Watch = func(m replay.Moment) {
		if m.Op != buffer.Checkpoint {
			transfers = append(transfers, m.Transfers...)
		}
	}
	_, err = t.run(ctx)
	return transfers, err
}

func tacHeatMap(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	r, err := e.tpccTraces(ctx)
	if err != nil {
		return report.Section{}, nil, err
	}
	transfers, err := belowPool(ctx, r, 0)
	if err != nil {
		return report.Section{}, nil, err
	}
	var pages []device.PageID
	for _, t := range transfers {
		pages = append(pages, t.Pages...)
	}
	return report.Section{
		Title: "TAC: the access heat map",
		Text: "Figure 1 of the paper. A band that keeps its shade from left to right is a region whose temperature lasts, " +
			"even after the pool has taken the hottest pages. TAC relies on that.",
		Charts: []report.Chart{{
			ID: "tac-heat-map", Title: "Disk accesses of TPC-C over time", Kind: report.HeatMap, Grid: accessGrid(pages),
			X: report.Axis{Label: "Time", Unit: "% of the run's I/O"}, Y: report.Axis{Label: "Place in the data file", Unit: "page"},
			Method: report.Method{
				Setup: r.setup + ". A Clock pool of 2.5% without ACE; no tier", Devices: "A disk (hdd), modelled on the virtual clock", Repeats: "one trace",
			},
		}},
	}, nil, nil
}

// accessGrid counts accesses by time, and by bands of whole extents.
func accessGrid(pages []device.PageID) *report.Grid {
	const columns, mostRows, extent = 50, 60, 32
	last := int(slices.Max(pages))
	band := (last/extent/mostRows + 1) * extent
	g := &report.Grid{Value: report.Axis{Label: "Reads and writes", Unit: "pages"}}
	for column := range columns {
		g.Columns = append(g.Columns, fmt.Sprint(100*column/columns))
	}
	for first := 0; first <= last; first += band {
		g.Rows, g.Cells = append(g.Rows, fmt.Sprint(first)), append(g.Cells, make([]float64, columns))
	}
	for i, page := range pages {
		g.Cells[int(page)/band][i*columns/len(pages)]++
	}
	return g
}

// poolWrites keeps only what the pool writes of a TPC-C trace.
func poolWrites(ctx context.Context, r recorded, repeat int) (*trace.Trace, error) {
	transfers, err := belowPool(ctx, r, repeat)
	writes := new(trace.Trace)
	for _, t := range transfers {
		for _, page := range t.Pages {
			if t.Write { // created, so as not to be read
				err = cmp.Or(err, writes.Append(buffer.Create, page), writes.Append(buffer.Modify, page))
			}
		}
	}
	return writes, err
}

func tacWriteBack(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	r, err := e.tpccTraces(ctx)
	if err != nil {
		return report.Section{}, nil, err
	}
	sizes := pick(e, []float64{0, 25}, []float64{0, 2.5, 12.5, 25}, []float64{0, 2.5, 5, 12.5, 25})
	alone, err := e.sweep(ctx, sweep{named(writeBack), at(sizes...), func(_, size, repeat int) (trial, error) {
		writes, err := cached(e, fmt.Sprint("TPC-C writes ", repeat), func() (*trace.Trace, error) { return poolWrites(ctx, r, repeat) })
		return tacTrial(writes, 1, tacOptions(r.ssdShare(sizes[size]), writeBack, "lru")), err
	}})
	if err != nil {
		return report.Section{}, nil, err
	}
	modes, policies := []string{writeThrough, writeBack}, []string{"tac", "tac-page"}
	series := named("tac, write-through", "tac, write-back", "tac-page, write-through", "tac-page, write-back")
	series[1].TwinOf, series[3].TwinOf = series[0].Name, series[2].Name
	whole, err := e.sweep(ctx, sweep{series, at(sizes...), func(i, size, repeat int) (trial, error) {
		return tacTrial(r.traces[repeat], r.share(tacPool), tacOptions(r.ssdShare(sizes[size]), modes[i%2], policies[i/2])), nil
	}})
	if err != nil {
		return report.Section{}, nil, err
	}
	setup := r.setup + ". A Clock pool of 2.5% without ACE. "
	charts := []report.Chart{{
		ID: "tac-write-back-writes", Title: "Time for TPC-C's writes alone", Kind: report.Lines, X: ssdShareAxis, Y: ioTimeAxis,
		Series: alone.plot(runSeconds), Method: report.Method{Setup: setup + "Only its writes are replayed, into an LRU tier", Devices: tacDevices},
	}, {
		ID: "tac-write-back", Title: "Write-back against write-through on all of TPC-C", Kind: report.Lines, X: ssdShareAxis, Y: ioTimeAxis,
		Series: whole.plot(runSeconds), Method: report.Method{Setup: setup + "The tier starts empty", Devices: tacDevices},
	}}
	return report.Section{
		Title: "TAC: write-back",
		Text: "The first chart is figure 6 of the paper, which replays only the writes. The paper flushes the cache when it is full; " +
			"Tacet sweeps it in disk order once it is half dirty. The second chart adds the reads, which the paper left to future work. " +
			"Every run ends by writing all dirty pages to the disk, and that is timed.",
		Charts: charts,
	}, []report.Claim{writeBackClaim(charts[0])}, nil
}

// ssdShare is share, but zero for no SSD.
func (r recorded) ssdShare(percent float64) int {
	if percent == 0 {
		return 0
	}
	return r.share(percent)
}

func writeBackClaim(c report.Chart) report.Claim {
	times := medians(c.Series[0])
	savings := each(times[1:], func(t float64) float64 { return saved(t, times[0]) })
	return report.Claim{
		Statement: "Gathering writes on the SSD and writing them in disk order saves time", Published: "a significant gain",
		Measured: percentRange(savings) + " less time",
		Rule:     "at least a tenth less time than direct writes, at every size", Reproduced: slices.Min(savings) >= 10, Chart: c.ID,
	}
}
