package device

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
)

// memFile is an open file of a MemFS.
type memFile struct {
	fs           *MemFS
	node         *inode
	path         string
	direct       bool
	holdsLock    bool
	writeThrough bool

	// Guarded by fs.mu:
	closed bool
	synced bool // since it was opened or resized
}

func (f *memFile) call(op Op, fn func() error) error {
	if err := f.fs.inject(op, f.path); err != nil {
		return err
	}
	return f.whileOpen(op, fn)
}

func (f *memFile) whileOpen(op Op, fn func() error) error {
	return f.fs.powered(op, f.path, func() error {
		if f.closed {
			return fs.ErrClosed
		}
		return fn()
	})
}

// transfer hands fn the requests that no fault stops, and returns the first error.
func (f *memFile) transfer(op Op, batch []Request, fn func(passed []Request) error) error {
	if err := checkRequests(f.direct, batch...); err != nil {
		return pathError(string(op), f.path, err)
	}
	var fault error
	passed := make([]Request, 0, len(batch))
	for _, r := range batch {
		if err := f.fs.inject(op, f.path); err != nil {
			fault = cmp.Or(fault, err)
		} else {
			passed = append(passed, r)
		}
	}
	return cmp.Or(f.whileOpen(op, func() error { return fn(passed) }), fault)
}

func (f *memFile) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.call(OpRead, func() error {
		if err := checkRequests(f.direct, Request{offset, p}); err != nil {
			return err
		}
		n = f.node.live.read(p, offset)
		return nil
	})
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

func (f *memFile) WriteAt(p []byte, offset int64) (int, error) {
	if err := f.WriteBatch([]Request{{offset, p}}); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (f *memFile) ReadBatch(batch []Request) error {
	return f.transfer(OpRead, batch, func(passed []Request) (err error) {
		for _, r := range passed {
			if f.node.live.read(r.Data, r.Offset) < len(r.Data) {
				err = shortRead(r)
			}
		}
		return err
	})
}

func (f *memFile) WriteBatch(batch []Request) error {
	return f.transfer(OpWrite, batch, func(passed []Request) error {
		torn := len(passed) > 0 && !f.fs.mutate()
		for _, r := range passed {
			f.node.write(r.Data, r.Offset, torn, f.writeThrough && !torn)
		}
		return nil
	})
}

func (f *memFile) Sync() error {
	return f.call(OpSync, func() error {
		// Like an osFile, one that writes through has only its first sync to make.
		if f.fs.mutate() && (!f.writeThrough || !f.synced) {
			f.node.persist(len(f.node.unsynced))
			f.synced = true
		}
		return nil
	})
}

func (f *memFile) Size() (size int64, err error) {
	err = f.call(OpStat, func() error {
		size = f.node.live.size
		return nil
	})
	return size, err
}

func (f *memFile) Allocate(size int64) error { return f.resize(change{kind: grow, size: size}) }
func (f *memFile) Truncate(size int64) error { return f.resize(change{kind: truncate, size: size}) }

func (f *memFile) resize(c change) error {
	return f.call(OpResize, func() error {
		if c.size < 0 {
			return fmt.Errorf("negative size %d", c.size)
		}
		f.fs.mutate()
		f.node.record(c)
		f.synced = false
		return nil
	})
}

func (f *memFile) IsDirect() bool { return f.direct }

// Close works without power too, so that a crashed program can be shut down.
func (f *memFile) Close() error {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	if f.closed {
		return pathError("close", f.path, fs.ErrClosed)
	}
	f.closed = true
	if f.holdsLock {
		delete(f.fs.locked, f.node)
	}
	return nil
}
