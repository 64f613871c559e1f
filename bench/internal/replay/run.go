package replay

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

const tierName = "tier"

// A machine is the devices that all runs share.
type machine struct {
	disk, ssd Device
	// start returns them idle, for one run.
	start func() rig
	close func() error
}

// A rig is what lies below one pool.
type rig struct {
	clock     device.Clock
	disk      device.PageStore
	ssd       device.FS
	simulator *device.Simulator // the disk, if it is virtual
}

// openTier is the one place where a replay's options become a tier.
func (m *machine) openTier(r rig, c Config) (*ssdext.Tier, error) {
	o, tier := c.tier(), ssdext.New(r.disk, ssdext.Origin{Logger: slog.New(slog.DiscardHandler)})
	o.FS, o.Path, o.Clock, o.Blank = r.ssd, tierName, r.clock, r.simulator != nil
	o.Costs = ssdext.CostsOf(m.disk.profile, m.ssd.profile)
	return tier, tier.Attach(o)
}

// A Moment is a run between two steps. It is valid only during the call of Plan.Watch.
type Moment struct {
	// Op and Pages are the step just made. They are empty at the start, and the last flush is a checkpoint.
	Op    buffer.Op
	Pages []device.PageID
	// Transfers are the pool's in that step.
	Transfers []Transfer
	// Pool and Tier are for looking at. There may be no Tier.
	Pool *buffer.Pool
	Tier *ssdext.Tier
	// Result gives the figures so far.
	Result func() Run
}

// foresee lists the reads of c's pool, in a run of its own. That has a tier too, because
// what a pool reads may depend on how long its writes take.
func (p Plan) foresee(ctx context.Context, on *machine, c Config, t *trace.Trace) ([]device.PageID, error) {
	reads := []device.PageID{}
	c.Options.SSDPolicy, p.StopAfter = "", 0
	p.Watch = func(m Moment) {
		for _, transfer := range m.Transfers {
			if !transfer.Write {
				reads = append(reads, transfer.Pages...)
			}
		}
	}
	_, err := p.run(ctx, on, c, t)
	return reads, err
}

func (p Plan) run(ctx context.Context, on *machine, c Config, t *trace.Trace) (_ Run, err error) {
	r := &runner{plan: p, config: c, rig: on.start(), base: on.disk, asymmetry: on.disk.Asymmetry}
	r.diskTap.PageStore, r.disk = r.disk, &r.diskTap
	store := r.disk
	if c.hasTier() {
		if r.tier, err = on.openTier(r.rig, c); err != nil {
			return Run{}, err
		}
		defer func() { err = errors.Join(err, r.tier.Close()) }()
		store = r.tier
	}
	if p.Watch != nil {
		r.poolTap.PageStore, store = store, &r.poolTap
	}
	r.pool, err = buffer.New(store, buffer.Options{
		Tuning: c.poolTuning(on.disk.profile.WriteConcurrency), Frames: c.PoolPages, Clock: r.clock,
		WhatIf: p.WhatIf, Blank: r.simulator != nil, Future: t.Future(),
	})
	if err != nil {
		return Run{}, err
	}
	defer func() { err = errors.Join(err, r.pool.Close()) }()

	r.started = r.clock.Now()
	if err := r.play(ctx, t); err != nil {
		return Run{}, err
	}
	played := r.pool.Stats()
	if p.StopAfter == 0 {
		if err := r.pool.Flush(); err != nil {
			return Run{}, err
		}
		r.show(buffer.Checkpoint, nil)
	}
	run := r.result()
	run.PagesFlushed, run.Splits, run.CleanLimitByEpoch = run.PagesWritten-played.PagesWritten, played.Splits, r.cleanLimits
	return run, nil
}

type runner struct {
	rig
	plan    Plan
	config  Config
	base    Device // the disk in the first epoch
	pool    *buffer.Pool
	tier    *ssdext.Tier // nil without one
	diskTap diskTap
	poolTap poolTap // in place only if the run is watched
	started time.Time

	accesses    int
	epochs      int // that have ended
	asymmetry   float64
	written     int64   // the pages that writeCost covers
	writeCost   float64 // in reads
	cleanLimits []int
}

func (r *runner) play(ctx context.Context, t *trace.Trace) error {
	const stepsPerCheck = 64
	epoch := r.plan.Epoch
	if r.plan.Asymmetry.Model != "" {
		epoch = cmp.Or(epoch, trace.DefaultEpoch)
	}
	steps := 0
	r.show(0, nil)
	for op, pages := range t.Steps() {
		if op != buffer.Modify {
			if r.plan.StopAfter > 0 && r.accesses >= r.plan.StopAfter {
				break
			}
			for epoch > 0 && r.epochs < r.accesses/epoch {
				r.nextEpoch()
			}
			r.accesses += len(pages)
		}
		if err := r.pool.Replay(op, pages); err != nil {
			return err
		}
		r.show(op, pages)
		if steps++; steps%stepsPerCheck == 0 {
			if err := r.check(ctx); err != nil {
				return err
			}
		}
	}
	return r.check(ctx)
}

func (r *runner) show(op buffer.Op, pages []device.PageID) {
	if r.plan.Watch != nil {
		r.plan.Watch(Moment{op, pages, r.poolTap.take(), r.pool, r.tier, r.result})
	}
}

func (r *runner) result() Run {
	took := r.clock.Now().Sub(r.started)
	run := newRun(r.config, r.pool.Stats(), took)
	run.Cost = (float64(run.Misses+run.Prefetches) + r.costOf(run.PagesWritten)) / float64(max(r.accesses, 1))
	if run.Disk = r.diskTap.total(); r.tier != nil {
		run.setTier(r.config.tier().WithDefaults(), r.tier.Stats())
	}
	return run
}

func (r *runner) check(ctx context.Context) error {
	const century = 100 * 365 * 24 * time.Hour // well before a Duration overflows
	if r.clock.Now().Sub(r.started) > century {
		return errors.New("the virtual time passes a century; choose a lower asymmetry or longer epochs")
	}
	return ctx.Err()
}

// costOf charges the writes of this epoch at the present asymmetry.
func (r *runner) costOf(written int64) float64 {
	return r.writeCost + r.asymmetry*float64(written-r.written)
}

func (r *runner) nextEpoch() {
	s := r.pool.Stats()
	if r.writeCost, r.written = r.costOf(s.PagesWritten), s.PagesWritten; len(s.Splits) > 0 {
		r.cleanLimits = append(r.cleanLimits, s.CleanLimit)
	}
	if r.epochs++; r.plan.Asymmetry.Model != "" {
		r.asymmetry = r.plan.Asymmetry.inEpoch(r.base.Asymmetry, r.epochs)
		r.simulator.SetProfile(withAsymmetry(r.base.profile, r.asymmetry))
	}
}
