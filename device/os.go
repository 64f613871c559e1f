package device

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	fileMode = 0o600
	dirMode  = 0o700
)

var errNotRegular = errors.New("not a regular file")

// OS returns the operating system's file system. Once a Sync of one of its Files has
// failed, so does every later one.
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
	f := &osFile{file: file, aligned: flags&Direct != 0, noRings: o.noRings}
	f.writeThrough = flags&WriteThrough != 0 && honoursWriteThrough(path) // a link may lead to another file system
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
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		if parent := filepath.Dir(dir); parent != dir {
			if err := o.MkdirAll(parent); err != nil {
				return err
			}
		}
		// Unlike os.Mkdir, this accepts that someone else got there first.
		if err := os.MkdirAll(dir, dirMode); err != nil {
			return err
		}
	}
	// Even if it was there: whoever made it may not have synced it. A parent that is not ours to
	// read cannot be synced, which leaves only the hope that the name is stored with the directory.
	for _, synced := range []string{filepath.Join(dir, ".."), dir} {
		if err := o.SyncDir(synced); !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	return nil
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
	return heldLock{file}, nil
}

type heldLock struct{ file *os.File }

// Close unlocks first, because closing alone may not: a child process shares the lock until it
// executes its program, and Windows releases the locks of a closed file when it sees fit.
func (l heldLock) Close() error {
	_ = control(l.file, "unlock", unlockFile) // if this fails, the close will do
	return l.file.Close()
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
