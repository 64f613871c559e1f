package experiment

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"strconv"
	"time"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

// aceTPCCGain is the published percentage by which TPC-C is faster.
const aceTPCCGain = 24

func aceTPCCTrace(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	rec, err := e.tpccTraces(ctx)
	if err != nil {
		return report.Section{}, nil, err
	}
	r, err := aceSweep(ctx, e, buffer.PolicyNames(), labelled(aceDevice), func(_, repeat int) (trial, error) {
		return trial{rec.traces[repeat], replay.Plan{Disk: aceDevice}, replay.Config{PoolPages: rec.share(acePoolPercent)}}, nil
	})
	if err != nil {
		return report.Section{}, nil, err
	}
	return report.Section{
		Title:  "ACE on a TPC-C trace",
		Text:   "The engine's own page accesses, replayed under each policy. The log is not in the trace." + aceVirtualNote,
		Charts: r.policyCharts("ace-tpcc-trace", report.Method{Setup: rec.setup + "; a pool of 2%", Devices: aceModelled(aceDevice)}),
	}, nil, nil
}

func aceTPCC(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	const disk = "sata"
	w, d, err := e.tpccData(ctx)
	if err != nil {
		return report.Section{}, nil, err
	}
	pool := max(engine.Size(d.pages*acePoolPercent/100*device.PageSize), engine.MiB)
	clients, transactions := pick(e, []int{1}, []int{1, 8}, []int{1, 8}), pick(e, 10, 250, 600)
	rates, writing := named(aceModeNames...), named(aceModeNames...)
	for mode := range rates {
		rates[mode].Points = labelled(each(clients, strconv.Itoa)...)
		writing[mode].Points = labelled(each(clients, strconv.Itoa)...)
	}
	for repeat := range e.seeds {
		for i, n := range clients {
			for mode := range aceModes { // innermost, so that the machine's drift meets all alike
				e.progress.set("round %d of %d, clients %d, %s", repeat+1, len(e.seeds), n, aceModeNames[mode])
				o := mode.apply(engine.Options{Pool: pool, Policy: "clock", EmulateDisk: disk})
				err := e.withCopy(d, o, func(en *engine.Engine, db *sql.DB) error {
					rate, share, err := aceTimeTPCC(ctx, en, db, w, tpcc.RunOptions{Clients: n, Transactions: transactions, Round: uint16(2 * repeat)})
					rates[mode].Points[i].Samples = append(rates[mode].Points[i].Samples, rate)
					writing[mode].Points[i].Samples = append(writing[mode].Points[i].Samples, share)
					return err
				})
				if err != nil {
					return report.Section{}, nil, err
				}
			}
		}
	}
	gains := each(rates[aceOnDemand:], func(s report.Series) report.Series { return combine(s, rates[aceOff], above) })
	x, m := report.Axis{Label: "Clients"}, report.Method{
		Setup: fmt.Sprintf("%d TPC-C-like transactions after a warm-up; warehouses %d, %d pages; Clock; a pool of %v; commits are synced",
			transactions, w.Warehouses, d.pages, pool),
		Devices: "Emulated on the real clock: " + disk + ", for the data and the log",
		Repeats: fmt.Sprint(len(e.seeds), " rounds"),
	}
	faster := figure("ace-tpcc-gain", "TPC-C's gain from ACE", x, report.Axis{Label: "More transactions", Unit: "%"}, gains, m)
	faster.Marks = []report.Mark{{Label: "published", Value: aceTPCCGain}}
	return report.Section{
		Title: "ACE on TPC-C",
		Text: "The whole engine under Clock, which is PostgreSQL's policy. The paper names neither its device nor its number of clients. " +
			"This is its SATA SSD, since an emulated device cannot be faster than the real one below it. " +
			"The claim is judged with one client; several overlap their writes even without ACE.",
		Charts: []report.Chart{
			figure("ace-tpcc-rate", "TPC-C's throughput", x, report.Axis{Label: "Throughput", Unit: "transactions/s"}, rates, m), faster,
			figure("ace-tpcc-writing", "Time in writes of pages, which is all that ACE can save", x,
				report.Axis{Label: "Writing", Unit: "% of the clients' time"}, writing, m),
		},
	}, []report.Claim{gainClaim(faster.ID, "ACE speeds up TPC-C (one client, emulated SATA SSD)", aceTPCCGain, onePoint(gains[0], 0))}, nil
}

// aceTimeTPCC returns the transactions a second of the round after o's, which warms the pool,
// and the time in the pool's writes as a percentage of all the clients' time.
func aceTimeTPCC(ctx context.Context, en *engine.Engine, db *sql.DB, w tpcc.Workload, o tpcc.RunOptions) (rate, writing float64, err error) {
	warmUp := o
	warmUp.Transactions = o.Transactions / 5
	if err := cmp.Or(w.Run(ctx, db, warmUp), ctx.Err()); err != nil { // Run takes the end of ctx for the end of its work
		return 0, 0, err
	}
	en.SetDelays(true)
	defer en.SetDelays(false)
	o.Round++
	before, start := en.Stats().Storage.Pool.WriteTime, time.Now()
	err = w.Run(ctx, db, o)
	took := time.Since(start).Seconds()
	written := (en.Stats().Storage.Pool.WriteTime - before).Seconds()
	return float64(o.Transactions) / took, 100 * written / took / float64(o.Clients), err
}

func aceReal(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
	const rounds = 3 // so that the least, the median and the greatest are all of them
	times := named(aceModeNames...)
	var m report.Method
	for _, reads := range []int{20, 100} {
		s := aceSpec(e, reads, 0)
		s.Pages, s.Operations = s.Pages/2, s.Operations/2
		t, err := aceTrial(e, s, acePoolPercent)
		if err != nil {
			return report.Section{}, nil, err
		}
		plan := replay.Plan{Real: true, Dir: e.dir, Repeat: rounds, Progress: func(phase string) { e.progress.set("%d%% reads, %s", reads, phase) }}
		plan.Disk = pick(e, "optane", "", "") // spares a test the calibration
		for mode := range aceModes {
			plan.Configs = append(plan.Configs,
				replay.Config{Label: aceModeNames[mode], PoolPages: t.config.PoolPages, Options: mode.apply(engine.Options{Policy: "clock"})})
		}
		r, err := plan.Run(ctx, t.trace)
		if err != nil {
			return report.Section{}, nil, err
		}
		for mode, run := range r.Runs {
			times[mode].Points = append(times[mode].Points,
				report.Point{Label: fmt.Sprint(reads, "% reads"), Samples: report.Samples{run.MinSeconds, run.Seconds, run.MaxSeconds}})
		}
		if m.Setup == "" {
			m = report.Method{
				Setup:   fmt.Sprintf("%d operations on %d pages, 80%% of them on 15%% of the pages; Clock; a pool of 2%%", s.Operations, s.Pages),
				Devices: aceMeasured(r.Disk), Repeats: fmt.Sprint(rounds, " rounds"),
			}
		}
	}
	chart := figure("ace-real-runtime", "Runtime on this machine's real disk", report.Axis{Label: "Workload"}, aceRuntimeAxis, times, m)
	return report.Section{
			Title:  "ACE on a real disk",
			Text:   "The pool reads and writes a scratch file, by the wall clock. The result belongs to this disk, and to whatever else used it meanwhile.",
			Charts: []report.Chart{chart},
		}, []report.Claim{gainClaim(chart.ID, "ACE lowers the runtime of a write-heavy workload (this machine's disk)", aceBestSaving,
			onePoint(combine(times[aceOnDemand], times[aceOff], saved), 0))}, nil
}

func aceMeasured(d replay.Device) string {
	access := "direct I/O"
	if !d.DirectIO {
		access = "NO DIRECT I/O, so the kernel's cache distorts these figures"
	}
	return fmt.Sprintf("The scratch directory's disk, %s: a write costs %.1f reads, %d writes at once; %s", d.Kind, d.Asymmetry, d.WriteConcurrency, access)
}
