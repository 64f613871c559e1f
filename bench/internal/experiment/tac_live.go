package experiment

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/engine"
)

// liveRounds is the number of repeats on the real clock, and says so.
func (e *env) liveRounds() (int, string) {
	if e.size == full {
		return len(e.seeds), fmt.Sprint(len(e.seeds), " rounds, with other input")
	}
	return 1, "one round, so there is no spread"
}

// liveTiers are the paper's tier and Tacet's default.
var liveTiers = []struct{ name, mode, policy string }{
	{"tac, write-through (the paper's)", writeThrough, "tac"},
	{"tac-page, write-back (the default)", writeBack, "tac-page"},
}

// liveSeries has a series for each of liveTiers, with a sample for each round at each of points.
func liveSeries(points []report.Point, rounds int, sample func(tier, point, round int) float64) (series []report.Series) {
	for tier, t := range liveTiers {
		s := report.Series{Name: t.name}
		for i, p := range points {
			for round := range rounds {
				p.Samples = append(p.Samples, sample(tier, i, round))
			}
			s.Points = append(s.Points, p)
		}
		series = append(series, s)
	}
	return series
}

func hitPercent(hits, misses int64) float64 {
	return 100 * float64(hits) / float64(max(hits+misses, 1))
}

func hitClaim(c report.Chart, statement string, published, ssd float64) report.Claim {
	measured := medianAt(c.Series, liveTiers[0].name, ssd)
	return report.Claim{
		Statement: statement, Published: fmt.Sprintf("%g%%", published),
		Measured: fmt.Sprintf("%.1f%% (Tacet's default %.1f%%)", measured, medianAt(c.Series, liveTiers[1].name, ssd)),
		Rule:     fmt.Sprintf("at least %.1f%%", enough*published), Reproduced: reaches(measured, published), Chart: c.ID,
	}
}

// A tpmcRun is TPC-C with the paper's 15 clients.
type tpmcRun struct {
	workload tpcc.Workload
	warmUp   int
	window   time.Duration
}

type tpmcResult struct{ tpmC, hitPercent float64 }

func (t tpmcRun) measure(ctx context.Context, en *engine.Engine, db *sql.DB, round int) (tpmcResult, error) {
	const clients, newOrderShare = 15, 0.45
	if err := t.workload.Run(ctx, db, tpcc.RunOptions{Clients: clients, Transactions: t.warmUp, Round: uint16(2 * round)}); err != nil {
		return tpmcResult{}, err
	}
	var finished atomic.Int64
	running, stop := context.WithCancel(ctx)
	defer stop()
	ended := make(chan error)
	en.SetDelays(true)
	go func() {
		err := t.workload.Run(running, db, tpcc.RunOptions{Clients: clients, Round: uint16(2*round + 1), Observe: func(tpcc.Outcome) { finished.Add(1) }})
		stop()
		ended <- err
	}()
	wait := func(length time.Duration) {
		select {
		case <-running.Done():
		case <-time.After(length):
		}
	}
	wait(t.window / 4) // the clients start together, and the short transactions end first
	start, first, before := time.Now(), finished.Load(), en.Stats().SSD
	if wait(t.window); before.Slots == 0 {
		wait(t.window) // few transactions end without a tier, and every ratio depends on their count
	}
	took, count, after := time.Since(start), finished.Load()-first, en.Stats().SSD
	en.SetDelays(false)
	stop()
	return tpmcResult{newOrderShare * float64(count) / took.Minutes(), hitPercent(after.Hits-before.Hits, after.Misses-before.Misses)}, <-ended
}

func tacTpmC(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	t := tpmcRun{
		tpcc.Workload{Warehouses: pick(e, 1, 4, 4), Shrink: pick(e, 100, 4, 4), Seed: e.seeds[0]},
		pick(e, 15, 1000, 1000), pick(e, 40*time.Millisecond, 4*time.Second, 4*time.Second),
	}
	d, err := e.load(ctx, "TPC-C for many clients", t.workload.Load)
	if err != nil {
		return report.Section{}, nil, err
	}
	rounds, repeats := e.liveRounds()
	sizes, disk := pick(e, []float64{0, 12.5, 25}, []float64{0, 12.5, 25}, []float64{0, 5, 12.5, 25}), pick(e, "sata", "striped", "striped")
	data, results := recorded{pages: d.pages}, map[[3]int]tpmcResult{} // by tier, size and round
	pool := max(sizeOfPages(data.share(tacPool)), engine.MiB)
	for round := range rounds {
		for size, ssd := range sizes {
			for i, tier := range liveTiers {
				if ssd == 0 && i > 0 {
					results[[3]int{i, size, round}] = results[[3]int{0, size, round}]
					continue
				}
				e.progress.set("round %d of %d: SSD %v%%, %s", round+1, rounds, ssd, tier.name)
				o := tacOptions(data.ssdShare(ssd), tier.mode, tier.policy)
				o.Pool, o.EmulateDisk = pool, disk
				err := e.withDevices(d, o, func(en *engine.Engine, db *sql.DB) (err error) {
					results[[3]int{i, size, round}], err = t.measure(ctx, en, db, round)
					return cmp.Or(err, ctx.Err())
				})
				if err != nil {
					return report.Section{}, nil, err
				}
			}
		}
	}
	method := report.Method{
		Setup: fmt.Sprintf("TPC-C-like: %d warehouses at 1/%d size, %v; 15 clients; a Clock pool of %v without ACE. "+
			"%d transactions warm the tier, then %v are measured, or twice that without one", t.workload.Warehouses, t.workload.Shrink, sizeOfPages(d.pages), pool, t.warmUp, t.window),
		Devices: fmt.Sprintf("Disks (%s) and an SSD (fusionio), emulated on the real clock; the log is on the real device", disk), Repeats: repeats,
	}
	rate := report.Chart{
		ID: "tac-tpmc", Title: "TPC-C throughput against SSD size", Kind: report.Lines, Method: method,
		X: ssdShareAxis, Y: report.Axis{Label: "Throughput", Unit: "tpmC"},
		Series: liveSeries(at(sizes...), rounds, func(tier, size, round int) float64 { return results[[3]int{tier, size, round}].tpmC }),
	}
	hits := report.Chart{
		ID: "tac-tpmc-hits", Title: "SSD hit ratio in the same runs", Kind: report.Lines, Method: method,
		X: ssdShareAxis, Y: report.Axis{Label: "SSD hit ratio", Unit: "%"},
		Series: liveSeries(at(sizes...), rounds, func(tier, size, round int) float64 { return results[[3]int{tier, size, round}].hitPercent }),
	}
	return report.Section{
		Title: "TAC: tpmC against SSD size",
		Text: "Figure 12 of the paper, which had 500 warehouses. The windows are short, so tpmC is taken as 45% of all transactions, " +
			"the New-Orders' share of the mix. No checkpoint falls in a window, and write-back may end one with more dirty pages than it began with; " +
			"the write-back experiment charges for those.",
		Charts: []report.Chart{rate, hits},
	}, tpmcClaims(rate, hits), nil
}

func tpmcClaims(rate, hits report.Chart) []report.Claim {
	speedUp := func(tier int, ssd float64) float64 {
		return medianAt(rate.Series, liveTiers[tier].name, ssd) / medianAt(rate.Series, liveTiers[tier].name, 0)
	}
	return []report.Claim{
		speedUpClaim(rate, "An SSD of 12.5% of the data raises tpmC", 2.4, speedUp(0, 12.5), speedUp(1, 12.5)),
		speedUpClaim(rate, "An SSD of 25% of the data raises tpmC", 3.7, speedUp(0, 25), speedUp(1, 25)),
		hitClaim(hits, "An SSD of 25% of the data serves most of TPC-C's reads", 71, 25),
	}
}
