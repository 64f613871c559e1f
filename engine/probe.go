package engine

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"time"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

const (
	// probeDelay lets the work that follows an open settle, and spares a process
	// that runs one statement a probe that it would never finish.
	probeDelay = 100 * time.Millisecond
	// maxDisturbance is the calls to devices that the engine may make during a probe
	// that is kept: too few to move a median.
	maxDisturbance = 16
)

var probeBudget = device.Budget{Bytes: 16 << 20, Time: 300 * time.Millisecond}

// Devices are the figures from which ACE's batch and TAC's costs follow. Each is an
// emulated profile, one named "measured", or the one assumed for a real device.
type Devices struct {
	Disk device.Profile
	// SSD means nothing without a tier.
	SSD device.Profile
}

// Devices waits until no real device is being measured, and returns the figures in
// force. If ctx ends first it returns those of the moment, and the context's error.
func (e *Engine) Devices(ctx context.Context) (Devices, error) {
	select {
	case <-e.probe.done:
		return e.probe.inForce(), nil
	case <-ctx.Done():
		return e.probe.inForce(), ctx.Err()
	}
}

// A probe measures the real devices in the background.
type probe struct {
	engine *Engine
	dir    string
	cancel context.CancelFunc
	done   chan struct{}

	// alive is held to touch the directories or the layers, and never while measuring.
	// So stop need not wait for a device, and nothing is touched after it.
	alive sync.Mutex
	kept  kept

	mu      sync.Mutex
	devices Devices
}

// A target is a real device to be measured.
type target struct {
	path, dir string // what lies on it, and where the scratch file goes
	profile   *device.Profile
	kept      *measurement
}

// startProbe applies the measurements that were kept, and sets out to take the others.
// The options are the caller's, without defaults.
func (e *Engine) startProbe(dir string, given Options) {
	ctx, cancel := context.WithCancel(context.Background())
	p := &e.probe
	p.engine, p.dir, p.cancel, p.done = e, locate(dir), cancel, make(chan struct{})
	p.devices = Devices{Disk: e.disk.profile, SSD: e.ssd.profile}

	var wanted, missing []target
	if given.FS == nil && e.disk.emulator == nil && (given.usesConcurrency() || given.SSD != "") {
		wanted = append(wanted, target{p.dir, p.dir, &p.devices.Disk, &p.kept.Disk})
	}
	if given.FS == nil && e.ssd.emulator == nil && given.SSD != "" {
		file := locate(given.SSD)
		wanted = append(wanted, target{file, filepath.Dir(file), &p.devices.SSD, &p.kept.SSD})
	}
	if len(wanted) > 0 {
		p.kept = readKept(e.options.FS, dir)
	}
	for _, t := range wanted {
		if t.kept.holds(t.path) {
			p.apply(t, t.kept.Calibration)
		} else {
			missing = append(missing, t)
		}
	}
	if len(missing) == 0 {
		close(p.done)
		return
	}
	go p.run(ctx, missing)
}

// usesConcurrency reports whether the pool has a use for the disk's write concurrency.
func (o Options) usesConcurrency() bool {
	return o.ACE == 0 || o.withDefaults().Prefetch != buffer.PrefetchNames()[0]
}

func (p *probe) stop() {
	p.alive.Lock()
	defer p.alive.Unlock()
	p.cancel()
}

func (p *probe) unlessStopped(ctx context.Context, do func() error) error {
	p.alive.Lock()
	defer p.alive.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	return do()
}

func (p *probe) run(ctx context.Context, targets []target) {
	defer close(p.done)
	select {
	case <-time.After(probeDelay):
	case <-ctx.Done():
	}
	for _, t := range targets { // in turn, since they may be one device
		if err := p.measure(ctx, t); err != nil && ctx.Err() == nil {
			p.engine.options.Logger.Warn("a device could not be measured, or the result not kept", "dir", t.dir, "error", err)
		}
	}
}

func (p *probe) measure(ctx context.Context, t target) (err error) {
	fs := p.engine.options.FS // below the meters
	var scratch device.File
	if err := p.unlessStopped(ctx, func() (err error) {
		scratch, err = device.OpenScratch(fs, t.dir)
		return err
	}); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, scratch.Close()) }()
	if !scratch.IsDirect() {
		return nil // the kernel's cache says nothing about the device
	}
	before := p.engine.deviceCalls()
	c, err := device.Calibrate(ctx, scratch, device.RealClock(), probeBudget)
	if err != nil {
		return err
	}
	disturbed := p.engine.deviceCalls()-before > maxDisturbance
	return p.unlessStopped(ctx, func() error {
		if p.apply(t, c); disturbed {
			return nil
		}
		*t.kept = newMeasurement(t.path, c)
		return p.kept.write(fs, p.dir)
	})
}

func (e *Engine) deviceCalls() (calls int64) {
	for _, v := range []volume{e.disk, e.ssd, e.log} {
		s := v.meter.Stats()
		calls += s.ReadBatches + s.WriteBatches + s.Syncs
	}
	return calls
}

func (p *probe) inForce() Devices {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.devices
}

func (p *probe) apply(t target, c device.Calibration) {
	p.mu.Lock()
	*t.profile = c.Profile()
	d := p.devices
	p.mu.Unlock()
	p.engine.store.SetConcurrency(d.Disk.WriteConcurrency)
	p.engine.store.Tier().SetCosts(ssdext.CostsOf(d.Disk, d.SSD))
}
