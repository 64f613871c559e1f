package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine/internal/frontend"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/storage"
)

var errNoDirectory = errors.New("the database's directory is not named")

type hookHolder = frontend.Holder[Metric]

// Engine is an open database. It is safe for concurrent use.
type Engine struct {
	hookHolder
	options        Options // as at Open
	tier           tierControl
	disk, ssd, wal volume
	recorder       *recorder // nil without a trace
	store          *storage.DB
	sql            *sql.DB
	share          *share // nil unless the driver's Open made it
	opened         time.Time
	probe          probe
	closing        context.Context // ends when Close begins
	beginClosing   context.CancelFunc
	entered        sync.WaitGroup // backups, checks and checkpoints; grows under mu, while the engine is open
	closeCall      sync.Mutex     // held through Close

	mu    sync.Mutex
	conns map[*conn]struct{} // nil once the engine is closed
}

// Open opens the database in dir, creating it if there is none and recovering it if
// it was not closed. A directory is open in one engine at a time, and another gets ErrLocked.
func Open(dir string, o Options) (*Engine, error) {
	if dir == "" {
		return nil, errNoDirectory
	}
	if err := o.Validate(); err != nil {
		return nil, err
	}
	e := &Engine{options: o.withDefaults(), opened: device.RealClock().Now(), conns: map[*conn]struct{}{}}
	if err := e.open(dir); err != nil {
		return nil, markFull(errors.Join(err, e.closeLayers()))
	}
	if !e.store.Stats().Direct && runtime.GOOS != "windows" { // where it is never used, so no user could act on this
		e.options.Logger.Warn("the file system refuses direct I/O, so the kernel caches the data as well", "dir", dir)
	}
	e.closing, e.beginClosing = context.WithCancel(context.Background())
	e.tier.settings, e.tier.permitted = e.options, o.SSD
	e.startProbe(dir, !o.NoProbe && e.options.FS == device.OS())
	frontend.HooksOf(&e.hookHolder).Define = e.sql.Define
	e.defineTierVariables()
	return e, nil
}

func (e *Engine) open(dir string) (err error) {
	o := &e.options
	if o.MustExist {
		if exists, err := storage.Exists(o.FS, dir); err != nil {
			return err
		} else if !exists {
			return fmt.Errorf("%w in %s", ErrNotExist, dir)
		}
	}
	if e.disk, err = mount(o.FS, o.EmulateDisk, assumedDisk); err != nil {
		return err
	}
	if e.ssd, err = mount(o.FS, o.EmulateSSD, assumedSSD); err != nil {
		return err
	}
	// The log has a meter of its own wherever it lies.
	e.wal.meter = device.NewMeter(o.FS)
	if o.WALDir == "" && e.disk.emulator != nil {
		e.wal.meter = device.NewMeter(e.disk.emulator)
	}

	below := storage.Options{
		FS: e.disk.meter, WALFS: e.wal.meter, WALDir: o.WALDir, PoolBytes: int64(o.Pool),
		Tuning: o.poolTuning(e.disk.profile.WriteConcurrency), Logger: o.Logger, NoSync: o.Sync == "off", CheckpointBytes: int64(o.CheckpointEvery),
	}
	if o.Trace != "" {
		if e.recorder, err = openRecorder(*o); err != nil {
			return err
		}
		below.Trace = e.recorder.record
	}
	if o.wantsTier() {
		tier := e.tierOptions(*o, Devices{e.disk.profile, e.ssd.profile})
		below.SSD = &tier
	}
	if e.store, err = storage.Open(dir, below); err != nil {
		return err
	}
	e.sql, err = sql.Open(e.store, sql.Options{
		WorkMem: int64(o.WorkMem), FS: e.disk.meter, TempDir: filepath.Join(dir, "tmp"), Status: e.status,
	})
	if err != nil {
		return fmt.Errorf("open database %s: %w", dir, err)
	}
	return nil
}

// A volume is one device, as the layers see it.
type volume struct {
	meter    *device.Meter
	emulator *device.Emulator // nil for a real device
	profile  device.Profile   // the emulated one, or the one assumed until it is measured
}

func mount(fs device.FS, emulate, assume string) (v volume, err error) {
	if emulate == realDevice {
		v.profile, err = device.ProfileByName(assume)
	} else if v.profile, err = device.ProfileByName(emulate); err == nil {
		v.emulator = device.Emulate(fs, v.profile, device.RealClock())
		fs = v.emulator
	}
	v.meter = device.NewMeter(fs)
	return v, err
}

// Options returns the options in force, with every default filled in. An automatic
// ACE batch changes once the disk has been measured, which Devices waits for.
func (e *Engine) Options() Options {
	o := e.tier.current()
	if o.SSD == "" {
		o = o.withTier(tierSettings{})
		o.EmulateSSD = realDevice
	} else {
		o = o.withTier(o.tierInForce())
	}
	o.ACE = cmp.Or(o.ACE, e.probe.inForce().Disk.WriteConcurrency)
	return o
}

// SetDelays turns the delays of the emulated devices on or off, so that a benchmark can
// load and warm up at full speed. They start on. A real device is not affected.
func (e *Engine) SetDelays(on bool) {
	for _, v := range []volume{e.disk, e.ssd} {
		if v.emulator != nil {
			v.emulator.SetDelays(on)
		}
	}
}

// NewSession returns a session without database/sql in between, for front ends that
// need MySQL's text of values. It must be closed before the engine is.
func (e *Engine) NewSession() *sql.Session { return e.sql.NewSession() }

// Checkpoint writes every committed change to the data file, which shortens recovery.
// Work goes on meanwhile. The engine also checkpoints by itself: see Options.CheckpointEvery.
func (e *Engine) Checkpoint() error {
	_, leave, err := e.enter(context.Background())
	if err != nil {
		return err
	}
	defer leave()
	return markFull(e.store.Checkpoint())
}

// Close ends any Backup or Check with ErrClosed, waits for running statements and checkpoints, rolls
// back the transactions of its database/sql connections, checkpoints and releases the directory.
// Stats, Metrics and Options still work afterwards.
//
// While a session of NewSession has a transaction open, Close fails and keeps the directory: close
// that session and call it again. Any other second call only waits for the first.
func (e *Engine) Close() error {
	e.closeCall.Lock()
	defer e.closeCall.Unlock()
	if e.isReleased() {
		return nil
	}
	e.mu.Lock()
	conns := e.conns
	e.conns = nil
	e.mu.Unlock()
	e.probe.stop()
	e.beginClosing()
	e.entered.Wait()
	// All at once: one's statement may be waiting for a lock that another holds.
	results := make(chan error)
	for c := range conns {
		go func() { results <- c.end() }()
	}
	var err error
	for range conns {
		err = errors.Join(err, <-results)
	}
	e.tier.changing.Lock()
	defer e.tier.changing.Unlock()
	return errors.Join(err, e.closeLayers())
}

// enter admits long work, which Close cancels with the cause ErrClosed and then waits for.
func (e *Engine) enter(ctx context.Context) (_ context.Context, leave func(), _ error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.conns == nil {
		return nil, nil, ErrClosed
	}
	e.entered.Add(1)
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(e.closing, func() { cancel(ErrClosed) })
	return ctx, func() { stop(); cancel(nil); e.entered.Done() }, nil
}

func (e *Engine) isClosed() bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.conns == nil
}

func (e *Engine) isReleased() bool { return errors.Is(e.store.Err(), storage.ErrClosed) }

func (e *Engine) closeLayers() (err error) {
	if e.sql != nil {
		err = e.sql.Close()
	}
	if e.store != nil {
		if err = errors.Join(err, e.store.Close()); !e.isReleased() {
			return err // it is still in use, and so is the recorder
		}
	}
	if e.recorder != nil {
		err = errors.Join(err, e.recorder.close())
	}
	return err
}
