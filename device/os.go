package device

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

const (
	fileMode = 0o600
	dirMode  = 0o700
)

var errNotRegular = errors.New("not a regular file")

// OS returns the operating system's file system.
func OS() FS { return osFS{} }

type osFS struct {
	noRings bool // serve batches with goroutines even where io_uring works
}

func (o osFS) Open(path string, flags OpenFlag) (File, error) {
	if flags&WriteThrough != 0 && !honoursWriteThrough(filepath.Dir(path)) {
		flags &^= WriteThrough
	}
	file, err := openRegular(path, flags)
	if err != nil {
		return nil, err
	}
	f := &osFile{file: file, aligned: flags&Direct != 0, noRings: o.noRings, writeThrough: flags&WriteThrough != 0}
	f.direct = f.aligned && control(file, "bypass cache", bypassCache) == nil
	return f, nil
}

func openRegular(path string, flags OpenFlag) (*os.File, error) {
	mode := os.O_RDWR
	if flags&Create != 0 {
		mode |= os.O_CREATE
	}
	if flags&WriteThrough != 0 {
		mode |= writeThroughMode
	}
	file, err := os.OpenFile(path, mode, fileMode)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		// A raw disk reports a size of zero, and would pass for a new file.
		err = pathError("open", path, errNotRegular)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func (osFS) Remove(path string) error { return os.Remove(path) }

func (osFS) Rename(oldPath, newPath string) error { return os.Rename(oldPath, newPath) }

func (osFS) List(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = e.Name()
	}
	return names, nil
}

func (o osFS) MkdirAll(dir string) error {
	dir = filepath.Clean(dir)
	if info, err := os.Stat(dir); err == nil && info.IsDir() {
		return nil
	}
	parent := filepath.Dir(dir)
	if parent != dir {
		if err := o.MkdirAll(parent); err != nil {
			return err
		}
	}
	// Unlike os.Mkdir, this accepts that someone else got there first.
	if err := os.MkdirAll(dir, dirMode); err != nil {
		return err
	}
	return o.SyncDir(parent)
}

func (osFS) SyncDir(dir string) error { return syncDir(dir) }

func (osFS) Lock(path string) (io.Closer, error) {
	file, err := openRegular(path, Create)
	if err != nil {
		return nil, err
	}
	if err := control(file, "lock", lockFile); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// osFile leaves plain transfers to os.File, which resumes interrupted and short ones.
type osFile struct {
	file         *os.File
	aligned      bool // Direct was asked for
	direct       bool // and granted
	noRings      bool
	writeThrough bool // asked for and granted

	resize sync.Mutex // keeps Allocate from undoing a larger Allocate
	synced bool       // under resize: since it was opened or resized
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

func (f *osFile) Sync() error {
	if !f.writeThrough {
		return syncData(f.file)
	}
	f.resize.Lock()
	defer f.resize.Unlock()
	if f.synced {
		return control(f.file, "sync", func(uintptr) error { return nil }) // fails if it is closed
	}
	err := syncData(f.file)
	f.synced = err == nil
	return err
}

func (f *osFile) Truncate(size int64) error {
	f.resize.Lock()
	defer f.resize.Unlock()
	f.synced = false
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
	f.synced = false
	if err := reserve(f.file, old, size-old); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return f.file.Truncate(size)
}

// control calls fn with the file's descriptor, which stays open until fn returns.
func control(file *os.File, op string, fn func(fd uintptr) error) error {
	conn, err := file.SyscallConn()
	if err != nil {
		return err
	}
	if closed := conn.Control(func(fd uintptr) { err = fn(fd) }); closed != nil {
		err = fs.ErrClosed
	}
	return pathError(op, file.Name(), err)
}

// pathError names the operation and the file in err, unless err is nil.
func pathError(op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}
