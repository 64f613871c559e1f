package experiment

import (
	"context"
	"database/sql"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/internal/tpchgen"
	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/bench/tpch"
	"github.com/tacetdb/tacet/engine"
)

// The paper's 160 MB, 320 MB and 1.6 GB, as percentages of its 15 GB.
const tpchPool, tpchSSD, tpchLargeSSD = 1.07, 2.13, 10

const tpchText = "The paper had scale 10; the pool and the SSD keep their shares of the data. " +
	"OPT has the most hits, which need not take the least time. tac is the paper's policy, and tac-page Tacet's default."

func (e *env) tpchData(ctx context.Context) (tpchgen.Workload, database, error) {
	w := tpch.Workload{Scale: pick(e, 0.01, 0.1, 0.2), Seed: e.seeds[0]}
	d, err := e.load(ctx, "TPC-H", w.Load)
	return tpchgen.Workload(w), d, err
}

// A tpchVariant is one of the paper's two workloads, on its database.
type tpchVariant struct {
	id, what string
	scale    float64
	data     database
	queries  int
	draw     func(count, round int) []tpchgen.Query
}

func (v tpchVariant) run(ctx context.Context, db *sql.DB, round int) error {
	for _, q := range v.draw(v.queries, round) {
		if err := q.Run(ctx, db); err != nil {
			return err
		}
	}
	return nil
}

// chart records a trace for each seed, and replays it without a tier and under each policy.
func (v tpchVariant) chart(ctx context.Context, e *env) (report.Chart, error) {
	r := recorded{traces: make([]*trace.Trace, len(e.seeds)), pages: v.data.pages}
	o := unmeasured()
	o.Pool = max(sizeOfPages(r.share(tpchPool)), engine.MiB) // plans depend on it
	err := e.parallel(ctx, "recording TPC-H", len(e.seeds), func(ctx context.Context, i int) (err error) {
		r.traces[i], err = e.record(v.data, o, func(_ *engine.Engine, db *sql.DB) error { return v.run(ctx, db, i) })
		return err
	})
	if err != nil {
		return report.Chart{}, err
	}
	sizes := pick(e, []float64{tpchSSD, tpchLargeSSD}, []float64{tpchSSD, 5, tpchLargeSSD}, []float64{1, tpchSSD, 3.5, 5, 7.5, tpchLargeSSD})
	policies, err := e.tierPolicies(ctx, r, tpchPool, sizes)
	if err != nil {
		return report.Chart{}, err
	}
	none, err := e.sweep(ctx, sweep{named("no SSD"), at(0), func(_, _, repeat int) (trial, error) {
		return tacTrial(r.traces[repeat], r.share(tpchPool), tacOptions(0, "", "")), nil
	}})
	if err != nil {
		return report.Chart{}, err
	}
	series := policies.plot(runSeconds)
	for i := range series {
		series[i].Points = slices.Concat(none.plot(runSeconds)[0].Points, series[i].Points)
	}
	return report.Chart{
		ID: v.id, Title: "Tier policies on TPC-H with " + v.what, Kind: report.Lines, X: ssdShareAxis, Y: ioTimeAxis, Series: series,
		Marks: []report.Mark{{Label: "the paper's size", Value: tpchSSD, Vertical: true}},
		Method: report.Method{Devices: tacDevices, Setup: fmt.Sprintf("A trace of the engine running %d queries at scale %v, %d pages. "+
			"A Clock pool of %d pages; a write-through tier that starts empty", v.queries, v.scale, r.pages, r.share(tpchPool))},
	}, nil
}

func tacKeyRanges(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	w, d, err := e.tpchData(ctx)
	if err != nil {
		return report.Section{}, nil, err
	}
	chart, err := tpchVariant{"tac-key-ranges", "random key ranges", w.Scale, d, pick(e, 10, 500, 500), w.KeyRanges}.chart(ctx, e)
	if err != nil {
		return report.Section{}, nil, err
	}
	return report.Section{
		Title: "TAC: TPC-H with random key ranges",
		Text: "Figure 3 of the paper, at more sizes. Queries 2, 5, 9, 11 and 17 each get a range of order or part keys at a uniformly random place. " +
			"The paper shows one range, of a 6,000th of the keys; these are one to ten times as wide. " + tpchText,
		Charts: []report.Chart{chart},
	}, keyRangeClaims(chart), nil
}

func tacZipfDates(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	w, d, err := e.tpchData(ctx)
	if err != nil {
		return report.Section{}, nil, err
	}
	e.progress.set("clustering lineitem")
	if d, err = e.changed(d, func(db *sql.DB) error { return tpchgen.ClusterByShipDate(ctx, db) }); err != nil {
		return report.Section{}, nil, err
	}
	chart, err := tpchVariant{"tac-zipf-dates", "Zipf ship dates", w.Scale, d, pick(e, 8, 100, 100), w.ZipfDates}.chart(ctx, e)
	if err != nil {
		return report.Section{}, nil, err
	}
	return report.Section{
		Title: "TAC: TPC-H with Zipf dates",
		Text: "Figure 4 of the paper, at more sizes. Queries 1, 6, 14 and 15 run on lineitem clustered by ship date. The paper gives neither " +
			"the ranges' length nor the exponent: here each is a month, and the kth latest is chosen 1/k times as often as the latest. " + tpchText,
		Charts: []report.Chart{chart},
	}, zipfClaims(chart), nil
}

func nearOptimalClaim(c report.Chart, workload string) report.Claim {
	saving := func(policy string) float64 {
		return 1 - medianAt(c.Series, policy, tpchSSD)/medianAt(c.Series, policy, 0)
	}
	return report.Claim{
		Statement: "TAC comes close to OPT on TPC-H with " + workload, Published: "close to OPT's time",
		Measured: fmt.Sprintf("saves %s of the time without an SSD (tac-page %s); OPT saves %s",
			percent(saving("tac")), percent(saving("tac-page")), percent(saving("opt"))),
		Rule: "three quarters of OPT's saving, at the paper's size", Reproduced: reaches(saving("tac"), saving("opt")), Chart: c.ID,
	}
}

// timeShareClaim compares TAC with the fastest of the rivals. It takes at most the share bar of their time, or fails.
func timeShareClaim(c report.Chart, statement, published string, bar float64, rivals ...string) report.Claim {
	best := slices.Min(each(rivals, func(policy string) float64 { return medianAt(c.Series, policy, tpchSSD) }))
	share := func(policy string) float64 { return medianAt(c.Series, policy, tpchSSD) / best }
	return report.Claim{
		Statement: statement, Published: published,
		Measured: fmt.Sprintf("%s of that time (tac-page %s, OPT %s)", percent(share("tac")), percent(share("tac-page")), percent(share("opt"))),
		Rule:     fmt.Sprintf("at most %s, at the paper's size", percent(bar)), Reproduced: share("tac") <= bar, Chart: c.ID,
	}
}

func keyRangeClaims(c report.Chart) []report.Claim {
	return []report.Claim{
		nearOptimalClaim(c, "key ranges"),
		timeShareClaim(c, "With key ranges, TAC takes less time than ARC", "nearly half", 1-enough/2, "arc"),
		timeShareClaim(c, "With key ranges, TAC takes less time than the best of LRU, Clock and FIFO", "nearly a third", 1-enough*2/3, tacRivals[1:]...),
	}
}

func zipfClaims(c report.Chart) []report.Claim {
	speedUp := func(policy string) float64 {
		return medianAt(c.Series, policy, 0) / medianAt(c.Series, policy, tpchLargeSSD)
	}
	return []report.Claim{
		nearOptimalClaim(c, "Zipf dates"),
		timeShareClaim(c, "With Zipf dates, TAC takes less time than the best other online policy", "much less", 0.9, tacRivals...),
		speedUpClaim(c, "With Zipf dates, an SSD of 10% of the data cuts the I/O time", 3, speedUp("tac"), speedUp("tac-page")),
	}
}

// speedUpClaim judges the paper's algorithm, and shows Tacet's default beside it.
func speedUpClaim(c report.Chart, statement string, published, measured, byDefault float64) report.Claim {
	return report.Claim{
		Statement: statement, Published: fmt.Sprintf("%gx", published),
		Measured: fmt.Sprintf("%.2fx (Tacet's default %.2fx)", measured, byDefault),
		Rule:     fmt.Sprintf("at least %.2fx", 1+enough*(published-1)), Reproduced: reaches(measured-1, published-1), Chart: c.ID,
	}
}
