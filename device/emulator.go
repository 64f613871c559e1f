package device

import (
	"sync"
	"sync/atomic"
	"time"
)

// Emulator is a file system whose reads and writes take at least as long as they
// would on one modelled device, which all of its files share. Other calls, Sync
// among them, add no delay: a modelled write has already reached the medium.
// It is safe for concurrent use if its clock is.
type Emulator struct {
	wrapped
	clock  Clock
	epoch  time.Time
	paused atomic.Bool

	mu    sync.Mutex
	model model
}

// Emulate puts the files of fs on the device p, with delays on. They are waited for on c.
func Emulate(fs FS, p Profile, c Clock) *Emulator {
	return &Emulator{wrapped: fs, clock: c, epoch: c.Now(), model: newModel(p)}
}

// SetDelays turns the model on or off. While it is off, calls pass straight through.
func (e *Emulator) SetDelays(on bool) { e.paused.Store(!on) }

// Open implements FS.
func (e *Emulator) Open(path string, flags OpenFlag) (File, error) {
	f, err := e.wrapped.Open(path, flags)
	if err != nil {
		return nil, err
	}
	return &emulatedFile{File: f, device: e, path: path}, nil
}

func (e *Emulator) now() time.Duration { return e.clock.Now().Sub(e.epoch) }

// submit queues a batch on the model and returns when it will be complete, or zero.
func (e *Emulator) submit(op Op, path string, batch ...Request) (done time.Duration) {
	if e.paused.Load() || checkRequests(false, batch...) != nil {
		return 0
	}
	commands := accesses(op, path, batch)
	e.mu.Lock()
	defer e.mu.Unlock()
	now := e.now()
	for _, a := range commands {
		done = max(done, e.model.serve(now, a))
	}
	return done
}

func (e *Emulator) await(done time.Duration) {
	if done == 0 {
		return
	}
	if left := done - e.now(); left > 0 {
		e.clock.Sleep(left)
	}
}

// emulatedFile submits to the model before the real transfer and waits after it,
// so that the real time overlaps the modelled time instead of adding to it.
type emulatedFile struct {
	File
	device *Emulator
	path   string
}

func (f *emulatedFile) ReadAt(p []byte, offset int64) (int, error) {
	done := f.device.submit(OpRead, f.path, Request{offset, p})
	defer f.device.await(done)
	return f.File.ReadAt(p, offset)
}

func (f *emulatedFile) WriteAt(p []byte, offset int64) (int, error) {
	done := f.device.submit(OpWrite, f.path, Request{offset, p})
	defer f.device.await(done)
	return f.File.WriteAt(p, offset)
}

func (f *emulatedFile) ReadBatch(batch []Request) error {
	done := f.device.submit(OpRead, f.path, batch...)
	defer f.device.await(done)
	return f.File.ReadBatch(batch)
}

func (f *emulatedFile) WriteBatch(batch []Request) error {
	done := f.device.submit(OpWrite, f.path, batch...)
	defer f.device.await(done)
	return f.File.WriteBatch(batch)
}
