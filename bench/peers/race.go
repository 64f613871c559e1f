package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tacetdb/tacet/bench/internal/report"
)

// A workload is a stream of transactions on one data set.
type workload struct {
	data, unit string
	// warmUp is how long the clients run before the first round, by the engine's name.
	warmUp map[string]time.Duration
	// In each round they run for ramp, and then for window, which counts.
	ramp, window time.Duration
	// preload are queries that bring all data into the cache.
	preload []string
	// slow puts the data and the log on the slow volume.
	slow bool

	prepare func(context.Context, engine, *instance) error
	drive   func(context.Context, engine, *instance, time.Duration) (window, error)
	// check also gets the scored transactions that the clients have seen acknowledged since prepare.
	check func(ctx context.Context, e engine, in *instance, scored float64) error
}

// A window is what the clients saw.
type window struct {
	// scored transactions give the rate, and the latencies in milliseconds.
	scored, rate, p99, longest float64
	all, failed                float64
	// bySecond counts all transactions. It lacks the last second, which ends with the clients.
	bySecond []float64
}

// A runner is an engine on its own copy of the data, which it keeps through the rounds.
type runner struct {
	engine
	*result
	// dir is on the local disk, and served is where the engine sees it.
	dir, served string
	volume      *volume
	scored      float64
}

const raceMethod = "Each engine starts clean in each round, and is shut down after its window, which writes all that it put off. " +
	"The second rate spreads the time of that shutdown over the time that the clients ran, as if each engine had to take a full checkpoint so often. " +
	"The first favours the engine that puts off more and the second the one that puts off less, so a target must hold by both. " +
	"MariaDB checkpoints continuously: its count is of the seconds in which its checkpoint moved. " +
	"After the last round, each engine's data passed the workload's consistency check."

func (w workload) scores() []figure {
	return []figure{{"in the window", w.unit}, {"with the final flush", w.unit}}
}

func (w workload) outcome(setup, text string, results ...*result) *outcome {
	o := &outcome{text: text + "\n\n" + raceMethod, devices: localDisk, scores: w.scores(), results: results}
	o.setup = fmt.Sprintf("%s, windows of %d s", setup, len(results[0].timeline)+1)
	if w.slow {
		o.devices = "data and log on slowdisk, emulated on the real clock: 1 ms, 3,000 requests and 125 MB a second; any SSD tier on the real disk"
	}
	return o
}

const localDisk = "the real disk"

// race runs the engines in turn, and returns their results in the same order.
func (h *harness) race(ctx context.Context, w workload, engines ...engine) (results []*result, err error) {
	w.window = cmp.Or(h.duration, w.window)
	copies := filepath.Join(h.scratch, w.data)
	if err := os.Mkdir(copies, 0o755); err != nil {
		return nil, err
	}
	var v *volume
	served := copies
	if w.slow {
		if v, err = h.mount(ctx, copies); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, v.unmount()) }()
		served = v.dir
	}
	var runners []*runner
	for i, e := range engines {
		name := strconv.Itoa(i)
		r := &runner{engine: e, result: newResult(e.name), dir: filepath.Join(copies, name), served: filepath.Join(served, name), volume: v}
		if err := h.setUp(ctx, w, r); err != nil {
			return nil, err
		}
		runners, results = append(runners, r), append(results, r.result)
	}
	for round := range h.repeat {
		for _, r := range inTurn(round, runners) {
			if err := h.using(ctx, r.engine, r.served, func(in *instance) error { return r.run(ctx, w, in) }); err != nil {
				return nil, err
			}
			h.say("round %d of %d, %s: %s %s", round+1, h.repeat, r.engine.name, report.Number(r.samples[w.scores()[0]][round]), w.unit)
		}
	}
	for _, r := range runners {
		h.say("checking %s", r.engine.name)
		if err := h.using(ctx, r.roomy(), r.dir, func(in *instance) error { return w.check(ctx, r.engine, in, r.scored) }); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// inTurn reverses every other round, so that no engine always runs first.
func inTurn[T any](round int, all []T) []T {
	if all = slices.Clone(all); round%2 == 1 {
		slices.Reverse(all)
	}
	return all
}

// probeTime lets Tacet measure its devices undisturbed, which it does when its directory has moved.
const probeTime = 1500 * time.Millisecond

func (h *harness) setUp(ctx context.Context, w workload, r *runner) error {
	source, err := h.prepared(ctx, r.engine, w.data, func(in *instance) error { return cmp.Or(w.prepare(ctx, r.engine, in), ctx.Err()) })
	if err != nil {
		return err
	}
	if err := copyData(ctx, source, r.dir); err != nil || w.warmUp[r.engine.name] == 0 {
		return err
	}
	h.say("warming up %s", r.engine.name)
	return h.using(ctx, r.engine, r.served, func(in *instance) error {
		if err := pause(ctx, probeTime); err != nil {
			return err
		}
		_, err := r.drive(ctx, w, in, w.warmUp[r.engine.name])
		return err
	})
}

func (r *runner) drive(ctx context.Context, w workload, in *instance, d time.Duration) (window, error) {
	seen, err := w.drive(ctx, r.engine, in, d)
	r.scored += seen.scored
	if err == nil && seen.scored == 0 {
		err = fmt.Errorf("no transaction finished in %v", d)
	}
	return seen, cmp.Or(ctx.Err(), err)
}

func (r *runner) counters(ctx context.Context, in *instance) (counters, error) {
	c, err := in.status(ctx)
	if err == nil && r.volume != nil {
		err = r.volume.addCounters(c)
	}
	return c, err
}

// run is one round of one engine.
func (r *runner) run(ctx context.Context, w workload, in *instance) error {
	for _, q := range w.preload {
		if _, err := query(ctx, in.db, q); err != nil {
			return err
		}
	}
	if _, err := r.drive(ctx, w, in, w.ramp); err != nil {
		return err
	}
	seen, readings, err := r.watch(ctx, w, in)
	if err != nil {
		return err
	}
	var peak float64
	if in.pid != 0 {
		if peak, err = in.peakMiB(); err != nil {
			return err
		}
	}
	began := time.Now()
	if err := in.stop(); err != nil {
		return err
	}
	r.description = in.description
	r.record(w, seen, time.Since(began), readings)
	if peak > 0 {
		r.add(peakMemory, peak)
	}
	return nil
}

// watch reads the counters before the window, after it, and every second between.
func (r *runner) watch(ctx context.Context, w workload, in *instance) (seen window, readings []counters, err error) {
	read := func() error {
		c, err := r.counters(ctx, in)
		readings = append(readings, c)
		return err
	}
	if err := read(); err != nil {
		return seen, nil, err
	}
	open, closeWindow := context.WithCancel(ctx)
	var reader errgroup.Group
	reader.Go(func() error {
		for over := false; !over; {
			over = pause(open, time.Second) != nil
			if err := read(); err != nil {
				return err
			}
		}
		return nil
	})
	seen, err = r.drive(ctx, w, in, w.window)
	closeWindow()
	err = cmp.Or(err, reader.Wait())
	return seen, readings, err
}

var (
	peakMemory  = figure{"peak resident memory", "MiB"}
	finalFlush  = figure{"final flush", seconds}
	checkpoints = figure{label: "checkpoints"}
)

// costs are given for each transaction of any kind, from whichever of the counters exists.
var costs = []struct {
	figure
	scale    float64
	counters []string
}{
	{figure{"volume reads", "a transaction"}, 1, []string{"reads"}},
	{figure{"volume writes, with the log's", "a transaction"}, 1, []string{"writes"}},
	{figure{"read from the volume", "KiB a transaction"}, 1024, []string{"read_bytes"}},
	{figure{"written to the volume", "KiB a transaction"}, 1024, []string{"write_bytes"}},
	{figure{"pages read from disk", "a transaction"}, 1, []string{"Disk_reads", "Innodb_pages_read"}},
	{figure{"pages written to disk", "a transaction"}, 1, []string{"Disk_writes", "Innodb_pages_written"}},
	{figure{"log writes", "a transaction"}, 1, []string{"Wal_flushes", "Innodb_log_writes"}},
	{figure{"log", "bytes a transaction"}, 1, []string{"Wal_appended_bytes", "Innodb_lsn_current"}},
}

func (r *result) record(w workload, seen window, flush time.Duration, readings []counters) {
	ran := w.ramp + w.window
	r.add(w.scores()[0], seen.rate)
	r.add(w.scores()[1], seen.rate*ran.Seconds()/(ran+flush).Seconds())
	r.add(figure{"p99 latency", "ms"}, seen.p99)
	r.add(figure{"longest latency", "ms"}, seen.longest)
	r.add(figure{"worst second", "% of the mean"}, 100*slices.Min(seen.bySecond)/(seen.all/w.window.Seconds()))
	r.add(figure{"failed or retried", "% of transactions"}, 100*seen.failed/seen.all)
	r.add(finalFlush, flush.Seconds())

	first, last := readings[0], readings[len(readings)-1]
	grown := func(name string) float64 { return last[name] - first[name] }
	const moving = "Innodb_lsn_last_checkpoint"
	moves := len(slices.CompactFunc(slices.Clone(readings), func(a, b counters) bool { return a[moving] == b[moving] })) - 1
	r.add(checkpoints, grown("Checkpoints")+float64(moves))
	for _, cost := range costs {
		for _, name := range cost.counters {
			if _, ok := last[name]; ok {
				r.add(cost.figure, grown(name)/cost.scale/seen.all)
			}
		}
	}
	if hits := grown("Ssd_hits"); hits > 0 {
		r.add(figure{"SSD filled at the start", "%"}, 100*first["Ssd_cached_pages"]/first["Ssd_slots"])
		r.add(figure{"SSD hit ratio", "%"}, 100*hits/(hits+grown("Ssd_misses")))
	}
	if r.timeline == nil {
		r.timeline = make([]report.Samples, len(seen.bySecond))
	}
	for i, n := range seen.bySecond {
		r.timeline[i] = append(r.timeline[i], n)
	}
}
