// Package replay runs a trace through the engine's own bufferpool and SSD tier.
//
// Every run starts cold, and ends with a flush of the pool's and the tier's dirty pages,
// which is timed and counted: otherwise a configuration would gain by leaving its writes undone.
// On the virtual clock only the devices take time, and a run repeats exactly.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/ssdext"
)

const (
	realDevice = "none"
	optimal    = "opt"
	// The limits keep the directories of the pool and the tier to a few gigabytes.
	maxPoolPages = 1 << 24
	maxTierSize  = 512 * engine.GiB
	maxRepeat    = 1000
)

// Config is one row of a comparison.
type Config struct {
	// Label tells it from the other rows. The default is its policy.
	Label     string
	PoolPages int
	// Options give the algorithms of the pool and the tier. There is a tier if SSDSize
	// is set, and either policy may be "opt". The pool's size, files and devices do not come from here.
	Options engine.Options

	tierReads []device.PageID // for a tier with the policy opt
}

func (c Config) policy() string { return cmp.Or(c.Options.Policy, buffer.PolicyNames()[0]) }

func (c Config) hasTier() bool { return c.Options.SSDSize > 0 }

func (c Config) poolTuning(concurrency int) buffer.Tuning {
	o := c.Options
	return buffer.Tuning{Policy: o.Policy, Concurrency: concurrency, ACEBatch: o.ACE, ACEOnDemand: o.ACETiming == "demand", Prefetch: o.Prefetch}
}

// SSDTuning is the tier's share of the options.
func (c Config) SSDTuning() ssdext.Tuning {
	o := c.Options
	return ssdext.Tuning{Mode: o.SSDMode, Policy: o.SSDPolicy, Writes: o.SSDWrites, Flush: o.SSDFlush, DailyWriteBytes: int64(o.SSDDailyWrites)}
}

func (c Config) tier() ssdext.Options {
	return ssdext.Options{Tuning: c.SSDTuning(), Size: int64(c.Options.SSDSize), Future: c.tierReads}
}

// Validate reports a setting that is out of range, or why the settings do not combine.
func (c Config) Validate() error {
	switch {
	case c.PoolPages < 1 || c.PoolPages > maxPoolPages:
		return fmt.Errorf("pool-pages: %d is not between 1 and %d", c.PoolPages, maxPoolPages)
	case c.Options.SSDSize > maxTierSize:
		return fmt.Errorf("ssd-size: %v is more than a replay's limit of %v", c.Options.SSDSize, maxTierSize)
	}
	// Only a pool or a tier that is given a future knows every policy of a replay.
	pool, err := buffer.New(nil, buffer.Options{Tuning: c.poolTuning(0), Frames: 1, Blank: true, Future: []device.PageID{}})
	if err != nil {
		return err
	}
	o := c.Options
	if o.Policy, o.Pool = "", 0; c.hasTier() {
		c.tierReads = []device.PageID{}
		err = c.tier().Validate()
		o.SSD, o.SSDMode, o.SSDPolicy, o.SSDWrites, o.SSDFlush = tierName, "", "", "", ""
	}
	return errors.Join(cmp.Or(err, o.Validate()), pool.Close())
}

// Plan is a comparison of configurations on the same devices.
type Plan struct {
	Configs []Config
	// Disk and SSD are of device.ProfileNames. On the virtual clock they default to striped
	// and fusionio. On real files a device that is named is emulated; "none" implies Real.
	Disk, SSD string
	// WhatIf estimates the misses of other pool sizes.
	WhatIf bool
	// Asymmetry changes the cost of the virtual disk's writes.
	Asymmetry Asymmetry
	// ReadLatency and Concurrency, of reads and of writes, change the virtual disk too.
	ReadLatency time.Duration
	Concurrency int
	// StopAfter, if set, ends each run after so many accesses, without the last flush.
	StopAfter int
	// Watch, if set, is called at the start of each run, after each step, and after the last flush.
	Watch func(Moment)
	// Epoch is a number of accesses. If it is set, FD-Buffer's split is noted after each.
	Epoch int

	// Real runs on scratch files, and by the wall clock.
	Real bool
	// Dir holds the data, and defaults to the system's temporary directory. SSDDir holds the tier, and defaults to Dir.
	Dir, SSDDir string
	// Repeat is the number of rounds, in each of which every configuration runs once.
	Repeat int
	// FS is the operating system's by default.
	FS device.FS
	// Progress, if set, is told of each phase of a run on real files.
	Progress func(phase string)
}

func (p Plan) isReal() bool { return p.Real || p.Disk == realDevice || p.SSD == realDevice }

func (p Plan) hasTier() bool { return slices.ContainsFunc(p.Configs, Config.hasTier) }

// Validate reports a setting that is out of range or could have no effect.
func (p Plan) Validate() error {
	switch {
	case len(p.Configs) == 0:
		return errors.New("there is no configuration to replay")
	case p.Repeat < 0 || p.Repeat > maxRepeat:
		return fmt.Errorf("repeat: %d is not between 1 and %d", p.Repeat, maxRepeat)
	case p.Epoch < 0:
		return fmt.Errorf("epoch: %d is not a number of accesses", p.Epoch)
	case !p.isReal() && (p.Repeat > 1 || p.Dir != ""):
		return errors.New("repeat and dir need real: a replay on the virtual clock uses no files, and always gives the same result")
	case p.StopAfter < 0:
		return fmt.Errorf("stop-after: %d is not a number of accesses", p.StopAfter)
	case p.isReal() && (p.changesDisk() || p.StopAfter > 0):
		return errors.New("read-latency, concurrency, stop-after and the asymmetry can be set only on the virtual clock, not on real files")
	case p.SSD != "" && !p.hasTier():
		return errors.New("emulate-ssd needs ssd-size, the size of the tier")
	}
	for _, c := range p.Configs {
		if err := c.Validate(); err != nil {
			return err
		}
	}
	if err := (engine.Options{EmulateDisk: p.Disk, EmulateSSD: p.SSD, SSD: tierName}).Validate(); err != nil || p.isReal() {
		return err
	}
	_, err := p.simulate()
	return err
}

// Run replays t under each configuration.
func (p Plan) Run(ctx context.Context, t *trace.Trace) (_ *Report, err error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if t.Accesses() == 0 {
		return nil, errors.New("the trace holds no page accesses")
	}
	if p.StopAfter > t.Accesses() {
		return nil, fmt.Errorf("stop-after: the trace has only %d accesses", t.Accesses())
	}
	if p.Progress == nil || !p.isReal() {
		p.Progress = func(string) {}
	}
	pages := t.Distinct()
	var on *machine
	if p.isReal() {
		on, err = p.prepareFiles(ctx, pages)
	} else {
		on, err = p.simulate()
	}
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, on.close()) }()

	configs := slices.Clone(p.Configs)
	rounds, runs := max(p.Repeat, 1), make([][]Run, len(configs))
	for round := range rounds {
		for i, c := range configs {
			c.Label = cmp.Or(c.Label, c.policy())
			p.Progress(fmt.Sprintf("round %d of %d: %s", round+1, rounds, c.Label))
			if c.Options.SSDPolicy == optimal && round == 0 {
				if c.tierReads, err = p.foresee(ctx, on, c, t); err != nil {
					return nil, fmt.Errorf("%s: %w", c.Label, err)
				}
				if rounds > 1 { // or every row's future would stay in memory for nothing
					configs[i] = c
				}
			}
			run, err := p.run(ctx, on, c, t)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.Label, err)
			}
			runs[i] = append(runs[i], run)
		}
	}
	return p.report(Summary{t.Name, t.Accesses(), t.Writes(), len(pages), t.Warning}, on, runs), nil
}
