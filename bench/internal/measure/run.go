package measure

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

// loadPool is enough for a load in key order, and keeps the load from setting the peak of memory.
const loadPool = 16 * engine.MiB

// loadBatch is fixed, since a load would disturb the measurement of the disk.
const loadBatch = 16

// Run loads the workload once and measures it in each configuration. It removes its
// scratch files, also when ctx ends it early.
func (c Comparison) Run(ctx context.Context, w Workload) (_ *Report, err error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	r := &runner{Comparison: c, workload: w, progress: newProgress(c.Progress), report: newReport(w, c.Duration)}
	defer func() { err = errors.Join(err, r.scratch.remove()) }()
	if err := r.scratch.create(c.Dir, c.Engine.WALDir, c.Engine.SSD); err != nil {
		return nil, err
	}
	if err := r.load(ctx); err != nil {
		return nil, fmt.Errorf("load: %w", err)
	}
	// Taking turns spreads a drift of the machine over all configurations.
	for round := range max(c.Repeat, 1) {
		r.progress.round(round, c.Repeat)
		for _, config := range c.Configs {
			if err := r.run(ctx, config); err != nil {
				return nil, fmt.Errorf("%s: %w", config, err)
			}
		}
	}
	r.report.finish()
	r.report.PeakMemory = peakMemory()
	return r.report, nil
}

type runner struct {
	Comparison
	workload Workload
	progress *progress
	scratch  scratch
	report   *Report
}

// WithEngine opens a database, with the delays off, for the time that use takes.
func WithEngine(dir string, o engine.Options, use func(*engine.Engine, *sql.DB) error) error {
	e, err := engine.Open(dir, o)
	if err != nil {
		return err
	}
	e.SetDelays(false)
	db := e.DB()
	err = use(e, db)
	return errors.Join(err, db.Close(), e.Close())
}

func (r *runner) load(ctx context.Context) error {
	o := engine.Options{
		Pool: loadPool, ACE: loadBatch, Sync: "off", WALDir: r.scratch.log(loaded), CheckpointEvery: r.Engine.CheckpointEvery,
		Policy: r.Engine.Policy, Logger: r.Engine.Logger,
	}
	return WithEngine(r.scratch.data(loaded), o, func(e *engine.Engine, db *sql.DB) error {
		if err := r.workload.Load(ctx, db, r.progress.begin("loading")); err != nil {
			return err
		}
		stats := e.Stats().Storage
		data := engine.Size(stats.DataPages * device.PageSize)
		r.progress.end("%v", data)
		tier := replay.Config{Options: r.Engine}.SSDTuning().WithDefaults()
		r.report.Setup = &Setup{
			SSDMode: tier.Mode, SSDPolicy: tier.Policy, SSDWrites: tier.Writes, SSDFlush: tier.Flush, SSDDailyWrites: r.Engine.SSDDailyWrites,
			Data: data, Pool: r.Pool.of(data), SSD: r.SSDSize.of(data), Policy: e.Options().Policy,
			ACETiming: cmp.Or(r.Engine.ACETiming, e.Options().ACETiming), Prefetch: cmp.Or(r.Engine.Prefetch, e.Options().Prefetch),
			EmulateDisk: cmp.Or(r.Engine.EmulateDisk, realDevice), EmulateSSD: cmp.Or(r.Engine.EmulateSSD, realDevice),
			WALOnDisk: r.WALOnDisk, Sync: cmp.Or(r.Engine.Sync, "full"), DirectIO: stats.Direct,
		}
		return nil
	})
}

func (r *runner) options(config string) engine.Options {
	o := r.Engine
	o.Pool, o.SSD, o.SSDSize = r.report.Setup.Pool, r.scratch.tier, r.report.Setup.SSD
	o.FS, o.WALDir = r.files, r.scratch.log(config)
	o.Logger = slog.New(slog.DiscardHandler) // the load has given the warnings
	if r.WALOnDisk {
		o.WALDir = ""
	}
	if !usesACE(config) {
		o.ACE, o.Prefetch = 1, "" // the Reader is a part of ACE
	}
	if !usesTAC(config) {
		o.SSD, o.SSDSize, o.EmulateSSD = "", 0, ""
		o.SSDMode, o.SSDPolicy, o.SSDWrites, o.SSDFlush, o.SSDDailyWrites = "", "", "", "", 0
	}
	return o
}

// run finds the tier cold even in a file that is kept: the loaded database never had one,
// so nothing that was saved there belongs to its copy.
func (r *runner) run(ctx context.Context, config string) error {
	r.progress.begin(config + ": copying")
	if err := r.scratch.copy(ctx, loaded, config); err != nil {
		return err
	}
	debug.FreeOSMemory() // no configuration pays for the garbage of the one before
	err := WithEngine(r.scratch.data(config), r.options(config), func(e *engine.Engine, db *sql.DB) error {
		if _, err := e.Devices(ctx); err != nil { // real ones are measured before there is any load on them
			return err
		}
		run, err := trial{name: config, db: db, engine: e, workload: r.workload, length: r.Duration, progress: r.progress}.run(ctx)
		r.report.Runs = append(r.report.Runs, run)
		return err
	})
	return errors.Join(err, r.scratch.discard(config))
}
