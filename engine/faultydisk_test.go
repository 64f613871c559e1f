package engine_test

import (
	"cmp"
	"sync"
	"syscall"

	"github.com/tacetdb/tacet/device"
)

// faultyDisk adds to a MemFS a limited capacity, and failed writes that leave half of their data.
type faultyDisk struct {
	*device.MemFS
	// fault, if set, is asked once for each call on a file's data, however large its batch.
	fault func(op device.Op, path string) error

	mu    sync.Mutex
	free  int64
	names map[string]*diskUsage
}

// diskUsage is a file's share of the disk, which is free once it has no name and no user.
type diskUsage struct {
	bytes int64
	links int
}

const amplyFree = 1 << 50

func newFaultyDisk(fs *device.MemFS) *faultyDisk {
	return &faultyDisk{MemFS: fs, free: amplyFree, names: map[string]*diskUsage{}}
}

func (d *faultyDisk) setFree(bytes int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.free = bytes
}

func (d *faultyDisk) setFault(fault func(op device.Op, path string) error) {
	d.fault = fault
	d.SetFault(func(op device.Op, path string) error {
		if op == device.OpRead || op == device.OpWrite {
			return nil
		}
		return fault(op, path)
	})
}

// unlink needs d.mu.
func (d *faultyDisk) unlink(u *diskUsage) {
	if u == nil {
		return
	}
	if u.links--; u.links == 0 {
		d.free += u.bytes
	}
}

func (d *faultyDisk) Open(path string, flags device.OpenFlag) (device.File, error) {
	f, err := d.MemFS.Open(path, flags)
	if err != nil {
		return nil, err
	}
	size, err := f.Size()
	if err != nil {
		return nil, cmp.Or(f.Close(), err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.names[path] == nil {
		d.names[path] = &diskUsage{bytes: size, links: 1}
	}
	d.names[path].links++
	return &faultyFile{File: f, disk: d, path: path, usage: d.names[path]}, nil
}

func (d *faultyDisk) Remove(path string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.MemFS.Remove(path); err != nil {
		return err
	}
	d.unlink(d.names[path])
	delete(d.names, path)
	return nil
}

func (d *faultyDisk) Rename(from, to string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.MemFS.Rename(from, to); err != nil {
		return err
	}
	d.unlink(d.names[to])
	d.names[to] = d.names[from]
	delete(d.names, from)
	return nil
}

type faultyFile struct {
	device.File
	disk  *faultyDisk
	path  string
	usage *diskUsage
}

// IsDirect keeps the engine from measuring this disk.
func (*faultyFile) IsDirect() bool { return false }

func (f *faultyFile) Close() error {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	f.disk.unlink(f.usage)
	return f.File.Close()
}

// grow returns how much of size the file may have. One that does not fit takes what is left.
func (f *faultyFile) grow(size int64) (int64, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	more := min(max(size-f.usage.bytes, 0), f.disk.free)
	f.disk.free -= more
	if f.usage.bytes += more; f.usage.bytes < size {
		return f.usage.bytes, syscall.ENOSPC
	}
	return size, nil
}

func (f *faultyFile) Allocate(size int64) error {
	size, err := f.grow(size)
	return cmp.Or(f.File.Allocate(size), err)
}

func (f *faultyFile) ask(op device.Op) error {
	if f.disk.fault == nil {
		return nil
	}
	return f.disk.fault(op, f.path)
}

func (f *faultyFile) ReadAt(p []byte, offset int64) (int, error) {
	if err := f.ask(device.OpRead); err != nil {
		clear(p)
		return 0, err
	}
	return f.File.ReadAt(p, offset)
}

func (f *faultyFile) ReadBatch(batch []device.Request) error {
	if err := f.ask(device.OpRead); err != nil {
		for _, r := range batch {
			clear(r.Data)
		}
		return err
	}
	return f.File.ReadBatch(batch)
}

func (f *faultyFile) WriteAt(p []byte, offset int64) (int, error) {
	if err := f.WriteBatch([]device.Request{{Offset: offset, Data: p}}); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (f *faultyFile) WriteBatch(batch []device.Request) error {
	fault := f.ask(device.OpWrite)
	var done []device.Request
	for _, r := range batch {
		if _, err := f.grow(r.Offset + int64(len(r.Data))); err != nil {
			return err
		}
		if fault != nil { // a log's lone block gets through, so that a failed commit can be durable
			r.Data = r.Data[:min(len(r.Data), max(len(r.Data)/2/device.BlockSize, 1)*device.BlockSize)]
		}
		done = append(done, r)
	}
	return cmp.Or(f.File.WriteBatch(done), fault)
}
