package measure

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tacetdb/tacet/engine"
)

// rampShare is the time that clients run with delays before the window opens, as a share of its length.
const rampShare = 0.1

// leastScored keeps a window open past its length, until so much has counted.
// Tests set it, so that what they see does not depend on the machine's speed.
var leastScored int64

// A trial warms up, measures and checks a workload on one loaded database.
type trial struct {
	name     string
	db       *sql.DB
	engine   *engine.Engine // behind db, or nil for a server
	workload Workload
	length   time.Duration // of the window, or zero for all of the work
	progress *progress
}

func (t trial) run(ctx context.Context) (Run, error) {
	err := t.workload.WarmUp(ctx, t.db, t.progress.begin(t.name+": warming up"))
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return Run{}, err
	}
	run, err := t.measure(ctx, t.progress.begin(t.name+": measuring"))
	if err != nil {
		return Run{}, err
	}
	run.Name, run.unit = t.name, t.workload.Describe().Unit
	t.progress.end("%.0f %s", run.PerMinute, run.unit)

	t.progress.begin(t.name + ": checking")
	if run.Violations, err = t.workload.Check(ctx, t.db); err != nil {
		return Run{}, err
	}
	run.Consistent = len(run.Violations) == 0
	t.progress.end("%d violations", len(run.Violations))
	return run, nil
}

func (t trial) setDelays(on bool) {
	if t.engine != nil {
		t.engine.SetDelays(on)
	}
}

func (t trial) stats() engine.Stats {
	if t.engine == nil {
		return engine.Stats{}
	}
	return t.engine.Stats()
}

// measure runs the clients with the delays on. It reports on a window in the
// middle or, without a length, on all their work.
func (t trial) measure(ctx context.Context, progress func(float64)) (Run, error) {
	w := newWindow(t.length)
	observe := t.sample
	if t.length == 0 {
		observe = t.complete
	}
	defer t.setDelays(false)
	if err := observe(ctx, w, progress); err != nil {
		return Run{}, err
	}
	if w.scored() == 0 {
		return Run{}, errors.New("nothing that counts finished inside the window; choose a longer duration")
	}
	run := w.result()
	if t.engine != nil {
		run.Tiers = w.tiers()
		run.ACEBatch = t.engine.Stats().Storage.Pool.ACEBatch
	}
	return run, nil
}

// complete keeps the window open for all of the work, and from one checkpoint to another:
// otherwise a configuration would gain by leaving its writes in the pool or on the SSD.
func (t trial) complete(ctx context.Context, w *window, progress func(float64)) error {
	if err := t.checkpoint(); err != nil {
		return err
	}
	t.setDelays(true)
	w.open(t.stats())
	err := t.workload.Run(ctx, t.db, func(work Work) {
		w.record(work)
		progress(work.Share)
	})
	if err == nil {
		err = t.checkpoint()
	}
	w.close(t.stats())
	return err
}

func (t trial) checkpoint() error {
	if t.engine == nil {
		return nil
	}
	return t.engine.Checkpoint()
}

// sample opens the window for a while, and then stops the clients.
func (t trial) sample(ctx context.Context, w *window, progress func(float64)) error {
	t.setDelays(true)
	group, ctx := errgroup.WithContext(ctx)
	running, stop := context.WithCancel(ctx)
	defer stop()
	group.Go(func() error { return t.workload.Run(running, t.db, w.record) })
	group.Go(func() error {
		defer stop()
		defer t.setDelays(false) // what is still under way no longer counts
		if err := wait(ctx, time.Duration(rampShare*float64(t.length)), func(float64) {}); err != nil {
			return err
		}
		w.open(t.stats())
		err := wait(ctx, t.length, progress)
		for err == nil && w.scored() < leastScored {
			err = wait(ctx, t.length/windowSteps, progress)
		}
		w.close(t.stats())
		return err
	})
	return group.Wait()
}

func wait(ctx context.Context, length time.Duration, progress func(float64)) error {
	start, end, tick := time.Now(), time.After(length), time.Tick(time.Second)
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-end:
			return nil
		case <-tick:
			progress(float64(time.Since(start)) / float64(length))
		}
	}
}
