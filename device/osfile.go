package device

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
)

// osFile leaves plain transfers to os.File, which resumes interrupted and short ones.
type osFile struct {
	file         *os.File
	aligned      bool // Direct was asked for
	direct       bool // and granted
	noRings      bool
	writeThrough bool // asked for and granted

	resize sync.Mutex  // keeps Allocate from undoing a larger Allocate
	synced atomic.Bool // a sync has begun since the file was opened or resized

	syncing sync.Mutex
	syncErr error
}

func (f *osFile) ReadAt(p []byte, offset int64) (int, error) {
	if err := checkRequests(f.aligned, Request{offset, p}); err != nil {
		return 0, pathError("read", f.file.Name(), err)
	}
	return f.file.ReadAt(p, offset)
}

func (f *osFile) WriteAt(p []byte, offset int64) (int, error) {
	if err := checkRequests(f.aligned, Request{offset, p}); err != nil {
		return 0, pathError("write", f.file.Name(), err)
	}
	if !f.writeThrough {
		return f.file.WriteAt(p, offset)
	}
	if err := f.transferRun(OpWrite, run{{offset, p}}); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (f *osFile) ReadBatch(batch []Request) error  { return f.transfer(OpRead, batch) }
func (f *osFile) WriteBatch(batch []Request) error { return f.transfer(OpWrite, batch) }
func (f *osFile) IsDirect() bool                   { return f.direct }
func (f *osFile) Close() error                     { return f.file.Close() }

func (f *osFile) syncsIn(op Op) bool { return f.writeThrough && op == OpWrite }

// Sync runs one at a time and remembers a failure. The kernel reports a lost write only once,
// so a second call, at the same time or later, would succeed without it.
func (f *osFile) Sync() error {
	f.syncing.Lock()
	defer f.syncing.Unlock()
	if f.syncErr != nil {
		return f.syncErr
	}
	if f.writeThrough && f.synced.Swap(true) {
		return control(f.file, "sync", func(uintptr) error { return nil }) // fails if it is closed
	}
	f.syncErr = syncData(f.file)
	return f.syncErr
}

func (f *osFile) Truncate(size int64) error {
	f.resize.Lock()
	defer f.resize.Unlock()
	defer f.synced.Store(false)
	return f.file.Truncate(size)
}

func (f *osFile) Size() (int64, error) {
	info, err := f.file.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

func (f *osFile) Allocate(size int64) error {
	f.resize.Lock()
	defer f.resize.Unlock()
	old, err := f.Size()
	if err != nil || size <= old {
		return err
	}
	defer f.synced.Store(false)
	if err := reserve(f.file, old, size-old); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return f.file.Truncate(size)
}
