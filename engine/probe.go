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

var probeBudget = device.Budget{Bytes: 16 << 20, Duration: 300 * time.Millisecond}

// Devices are the figures from which ACE's batch and TAC's costs follow. Each is an
// emulated profile, one named "measured", or the one assumed for a real device.
type Devices struct {
	// Disk holds the data.
	Disk device.Profile
	// SSD means nothing without a tier.
	SSD device.Profile
}

// Devices waits until no real device is being measured, and returns the figures in
// force. If ctx ends first it returns those of the moment, and the context's error.
func (e *Engine) Devices(ctx context.Context) (Devices, error) {
	select {
	case <-e.probe.finished():
		return e.probe.inForce(), nil
	case <-ctx.Done():
		return e.probe.inForce(), ctx.Err()
	}
}

// A probe measures the real devices in the background.
type probe struct {
	engine  *Engine
	dir     string
	enabled bool
	running context.Context // ends at stop
	cancel  context.CancelFunc

	// alive is held to touch the directories or the layers, and never while measuring.
	// So stop need not wait for a device, and nothing is touched after it.
	alive             sync.Mutex
	kept              kept
	diskPath, ssdPath string // of the latest targets

	mu      sync.Mutex
	devices Devices
	done    chan struct{} // closed once all that was requested has been measured
}

// A target is a real device to be measured.
type target struct {
	path, dir string // what lies on it, and where the scratch file goes
	profile   *device.Profile
	kept      *measurement
}

func (e *Engine) startProbe(dir string, enabled bool) {
	p := &e.probe
	p.running, p.cancel = context.WithCancel(context.Background())
	p.engine, p.dir, p.enabled, p.done = e, locate(dir), enabled, make(chan struct{})
	p.devices = Devices{Disk: e.disk.profile, SSD: e.ssd.profile}
	close(p.done)
	p.request(e.options)
}

// request applies the measurements that o needs and that were kept, and sets out to
// take the others. It gives the present cache its costs.
func (p *probe) request(o Options) {
	p.alive.Lock()
	defer p.alive.Unlock()
	if !p.enabled || p.running.Err() != nil {
		return
	}
	wanted := p.newTargets(o)
	if len(wanted) > 0 {
		p.kept = readKept(p.engine.options.FS, p.dir)
	}
	var missing []target
	for _, t := range wanted {
		if t.kept.holds(t.path) {
			p.set(t.profile, t.kept.Calibration.Profile())
		} else {
			missing = append(missing, t)
		}
	}
	if p.apply(); len(missing) > 0 {
		p.mu.Lock()
		defer p.mu.Unlock()
		earlier := p.done
		p.done = make(chan struct{})
		go p.run(p.running, missing, earlier, p.done)
	}
}

// newTargets needs p.alive.
func (p *probe) newTargets(o Options) (targets []target) {
	e, cached := p.engine, p.engine.hasCache()
	if e.disk.emulator == nil && p.diskPath == "" && (o.usesConcurrency() || cached) {
		p.diskPath = p.dir
		targets = append(targets, target{p.dir, p.dir, &p.devices.Disk, &p.kept.Disk})
	}
	if file := locate(o.SSD); e.ssd.emulator == nil && cached && file != p.ssdPath {
		p.ssdPath = file
		p.set(&p.devices.SSD, e.ssd.profile) // the former file may have been on another device
		targets = append(targets, target{file, filepath.Dir(file), &p.devices.SSD, &p.kept.SSD})
	}
	return targets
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

func (p *probe) run(ctx context.Context, targets []target, earlier <-chan struct{}, done chan<- struct{}) {
	defer close(done)
	<-earlier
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
		if t.path != p.diskPath && t.path != p.ssdPath {
			return nil // the tier has moved meanwhile
		}
		p.set(t.profile, c.Profile())
		if p.apply(); disturbed {
			return nil
		}
		*t.kept = newMeasurement(t.path, c)
		return p.kept.write(fs, p.dir)
	})
}

func (e *Engine) deviceCalls() (calls int64) {
	for _, v := range []volume{e.disk, e.ssd, e.wal} {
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

func (p *probe) finished() <-chan struct{} {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.done
}

func (p *probe) set(field *device.Profile, to device.Profile) {
	p.mu.Lock()
	defer p.mu.Unlock()
	*field = to
}

// apply needs p.alive.
func (p *probe) apply() {
	d := p.inForce()
	p.engine.store.SetConcurrency(d.Disk.WriteConcurrency)
	p.engine.store.SetSSDCosts(ssdext.CostsOf(d.Disk, d.SSD))
}
