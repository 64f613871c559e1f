package bench

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/trace"
)

// ReplayOptions are those of "tacet trace replay". Apart from the trace, each field's zero value is its default.
type ReplayOptions struct {
	// File is a trace, as text or in ARC's format, gzipped or not. If Input is
	// not nil it is read instead, and File only names it in the result and in errors.
	File  string
	Input io.Reader
	// Lists has the values of the options of the pool and the tier, by their names in ReplayListNames, as
	// in "policy": {"lru", "opt"}. Every combination that exists gets a row. There is a tier only with "ssd-size" or SSD.
	Lists map[string][]string
	// SSD turns the tier on. A real one is a scratch file beside this file, which is left alone.
	SSD string
	// EmulateDisk and EmulateSSD are of device.ProfileNames, or "none", which implies Real.
	// They default to striped and fusionio on the virtual clock, and to none on real files.
	EmulateDisk, EmulateSSD string
	// WhatIf estimates the misses of smaller and larger pools.
	WhatIf bool
	// Epoch is a number of accesses, after each of which FD-Buffer's split is noted. It is 5,000 with a DeviceModel.
	Epoch int

	// These need the virtual clock.

	// Asymmetry is the cost of a write in reads, ReadLatency the time of a read, and Concurrency the requests that
	// the disk serves at once. With any of them or a DeviceModel, the default disk is the FD-Buffer paper's SSD.
	Asymmetry   float64
	ReadLatency time.Duration
	Concurrency int
	// DeviceModel changes the asymmetry after each Epoch. In "rm1" it grows by a tenth of the
	// first. In "rm2" every second epoch has Factor times the first, by default 0.95.
	DeviceModel string
	Factor      float64
	// StopAfter ends each row after so many accesses, without the last flush.
	StopAfter int

	// Real runs on scratch files in Dir, with direct I/O and by the wall clock, for Repeat rounds.
	Real   bool
	Dir    string
	Repeat int

	// Progress, if not nil, gets a line for each warning, each reason to skip a combination, and each phase on real files.
	Progress io.Writer
}

// ReplayListNames returns the keys that ReplayOptions.Lists may have: "pool-pages", and
// names of engine.Options.Flags. Both policies also take "opt", and they and "ssd-mode" take "all".
func ReplayListNames() []string { return replay.Listed() }

func (o ReplayOptions) plan() (p replay.Plan, skipped []string, err error) {
	p = replay.Plan{
		Disk: o.EmulateDisk, SSD: o.EmulateSSD, WhatIf: o.WhatIf, Epoch: o.Epoch, StopAfter: o.StopAfter,
		Asymmetry:   replay.Asymmetry{Ratio: o.Asymmetry, Model: o.DeviceModel, Factor: o.Factor},
		ReadLatency: o.ReadLatency, Concurrency: o.Concurrency, Real: o.Real, Dir: o.Dir, Repeat: o.Repeat,
	}
	if o.SSD != "" {
		p.SSDDir = filepath.Dir(o.SSD)
	}
	if p.Configs, skipped, err = replay.Combine(o.Lists, o.SSD != ""); err != nil {
		return p, nil, err
	}
	return p, skipped, p.Validate()
}

// Validate reports an option that is out of range or could have no effect. It does not read the trace.
func (o ReplayOptions) Validate() error {
	_, _, err := o.plan()
	return err
}

// read returns when ctx ends, even while a pipe or a terminal keeps it waiting.
func (o ReplayOptions) read(ctx context.Context) (*trace.Trace, error) {
	var t *trace.Trace
	read := func() (err error) {
		if o.Input == nil {
			file, err := os.Open(o.File)
			if err != nil {
				return err
			}
			defer file.Close()
			o.Input = file
		}
		t, err = trace.Read(o.Input, cmp.Or(o.File, "the input"))
		return err
	}
	done := make(chan error, 1)
	go func() { done <- read() }()
	select {
	case err := <-done:
		return t, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// ReplayTrace runs a trace, which it holds in memory, through the engine's own bufferpool and SSD tier.
// On the virtual clock the result repeats exactly. If ctx ends early, a goroutine may go on reading the trace.
func ReplayTrace(ctx context.Context, o ReplayOptions) (*ReplayResult, error) {
	plan, skipped, err := o.plan()
	if err != nil {
		return nil, err
	}
	t, err := o.read(ctx)
	if err != nil {
		return nil, err
	}
	plan.Progress = func(line string) { fmt.Fprintln(cmp.Or(o.Progress, io.Discard), line) }
	if t.Warning != "" {
		plan.Progress("warning: " + t.Warning)
	}
	for _, reason := range skipped {
		plan.Progress("skipped: " + reason)
	}
	report, err := plan.Run(ctx, t)
	if err != nil {
		return nil, err
	}
	return &ReplayResult{report}, nil
}

// ReplayResult is what ReplayTrace found. It never changes, so its methods may run concurrently.
type ReplayResult struct{ report *replay.Report }

// String lays the result out as text, in whole lines.
func (r *ReplayResult) String() string { return r.report.String() }

// MarshalJSON gives the object that the command prints with --json.
func (r *ReplayResult) MarshalJSON() ([]byte, error) { return json.Marshal(r.report) }
