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

// foresee lists the reads of c's pool, in a run of its own. That has a tier too, because
// what a pool reads may depend on how long its writes take.
func (p Plan) foresee(ctx context.Context, on *machine, c Config, t *trace.Trace) ([]device.PageID, error) {
	reads := &readTap{pages: []device.PageID{}}
	c.Options.SSDPolicy = ""
	_, err := p.run(ctx, on, c, t, reads)
	return reads.pages, err
}

// run puts reads, unless it is nil, below the pool.
func (p Plan) run(ctx context.Context, on *machine, c Config, t *trace.Trace, reads *readTap) (_ Run, err error) {
	r := &runner{plan: p, rig: on.start(), base: on.disk, asymmetry: on.disk.Asymmetry}
	disk := &diskTap{PageStore: r.disk}
	r.disk = disk
	store := r.disk
	var tier *ssdext.Tier
	if c.hasTier() {
		if tier, err = on.openTier(r.rig, c); err != nil {
			return Run{}, err
		}
		defer func() { err = errors.Join(err, tier.Close()) }()
		store = tier
	}
	if reads != nil {
		reads.PageStore, store = store, reads
	}
	r.pool, err = buffer.New(store, buffer.Options{
		Tuning: c.Options.PoolTuning(on.disk.profile.WriteConcurrency), Frames: c.PoolPages, Clock: r.clock,
		Estimate: p.WhatIf, Blank: r.simulator != nil, Future: t.Future(),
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
	if err := r.pool.Flush(); err != nil {
		return Run{}, err
	}
	took := r.clock.Now().Sub(r.started)

	run := newRun(c, r.account(), took)
	run.PagesFlushed, run.Splits, run.CleanPagesByEpoch = run.PagesWritten-played.PagesWritten, played.Splits, r.cleanLimits
	run.Cost = (float64(run.Misses+run.Prefetches) + r.writeCost) / float64(t.Accesses())
	if run.Disk = disk.total(); tier != nil {
		run.setTier(c.tier().WithDefaults(), tier.Stats())
	}
	return run, nil
}

type runner struct {
	rig
	plan    Plan
	base    Device // the disk in the first epoch
	pool    *buffer.Pool
	started time.Time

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
	steps, inEpoch := 0, 0
	for op, pages := range t.Steps() {
		if epoch > 0 && op != buffer.Modify {
			for ; inEpoch >= epoch; inEpoch -= epoch {
				r.nextEpoch()
			}
			inEpoch += len(pages)
		}
		if err := r.pool.Replay(op, pages); err != nil {
			return err
		}
		if steps++; steps%stepsPerCheck == 0 {
			if err := r.check(ctx); err != nil {
				return err
			}
		}
	}
	return r.check(ctx)
}

func (r *runner) check(ctx context.Context) error {
	const century = 100 * 365 * 24 * time.Hour // well before a Duration overflows
	if r.clock.Now().Sub(r.started) > century {
		return errors.New("the virtual time passes a century; choose a lower asymmetry or longer epochs")
	}
	return ctx.Err()
}

// account charges the writes since its last call at the present asymmetry.
func (r *runner) account() buffer.Stats {
	s := r.pool.Stats()
	r.writeCost += r.asymmetry * float64(s.PagesWritten-r.written)
	r.written = s.PagesWritten
	return s
}

func (r *runner) nextEpoch() {
	if s := r.account(); len(s.Splits) > 0 {
		r.cleanLimits = append(r.cleanLimits, s.CleanLimit)
	}
	if r.epochs++; r.plan.Asymmetry.Model != "" {
		r.asymmetry = r.plan.Asymmetry.inEpoch(r.base.Asymmetry, r.epochs)
		r.simulator.SetProfile(withAsymmetry(r.base.profile, r.asymmetry))
	}
}
