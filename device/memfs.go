package device

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
)

var (
	errNotEmpty = errors.New("directory not empty")
	errNotDir   = errors.New("not a directory")
)

// MemFS is a file system in memory that can fail any call and lose power.
// It keeps what a program sees apart from what is durable, with the changes
// between the two; Crash decides which of those reached the medium. It is safe for
// concurrent use. Make one with NewMemFS.
type MemFS struct {
	fault atomic.Pointer[func(op Op, path string) error]
	// writeThrough grants that flag. It never changes.
	writeThrough bool

	mu       sync.Mutex // also guards every inode and open file
	dirs     map[string]bool
	files    map[string]*inode // what a program sees
	durable  map[string]*inode
	unsynced []nameChange // turns durable into files
	locked   map[*inode]bool
	fuse     int // mutating calls until the power fails; 0 is never
	off      bool
}

// A nameChange moves a file atomically. Creation has no from, removal no to.
type nameChange struct {
	node     *inode
	from, to string
}

// apply does not look for the file under c.from: an earlier change may have been lost.
func (c nameChange) apply(files map[string]*inode) {
	maps.DeleteFunc(files, func(_ string, n *inode) bool { return n == c.node })
	if c.to != "" {
		files[c.to] = c.node
	}
}

// NewMemFS returns an empty file system, in which only "/" and "." exist. It ignores WriteThrough.
func NewMemFS() *MemFS {
	return &MemFS{
		dirs:    map[string]bool{},
		files:   map[string]*inode{},
		durable: map[string]*inode{},
		locked:  map[*inode]bool{},
	}
}

// SetFault has every call ask fault first, and fail without effect if it returns
// an error. A batch asks once for each request, and carries out the others.
// The function may block, and is called concurrently. Nil removes it.
func (m *MemFS) SetFault(fault func(op Op, path string) error) { m.fault.Store(&fault) }

func (m *MemFS) inject(op Op, path string) error {
	if fault := m.fault.Load(); fault != nil && *fault != nil {
		return pathError(string(op), path, (*fault)(op, path))
	}
	return nil
}

// call runs fn under the mutex, unless a fault or the lack of power prevents it.
func (m *MemFS) call(op Op, path string, fn func() error) error {
	if err := m.inject(op, path); err != nil {
		return err
	}
	return m.powered(op, path, fn)
}

// powered runs fn under the mutex, and fails if the power is off before or after.
func (m *MemFS) powered(op Op, path string, fn func() error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	var err error
	if !m.off {
		err = fn()
	}
	if m.off {
		err = ErrPowerCut
	}
	return pathError(string(op), path, err)
}

func (m *MemFS) isDir(path string) bool { return m.dirs[path] || path == filepath.Dir(path) }

// checkName reports why a file cannot be given the name path.
func (m *MemFS) checkName(path string) error {
	if m.isDir(path) {
		return errNotRegular
	}
	if !m.isDir(filepath.Dir(path)) {
		return fs.ErrNotExist
	}
	return nil
}

func (m *MemFS) changeName(c nameChange) {
	m.mutate()
	c.apply(m.files)
	m.unsynced = append(m.unsynced, c)
}

func (m *MemFS) find(path string, flags OpenFlag) (*inode, error) {
	if err := m.checkName(path); err != nil {
		return nil, err
	}
	if m.files[path] == nil {
		if flags&Create == 0 {
			return nil, fs.ErrNotExist
		}
		m.changeName(nameChange{node: newInode(image{blocks: map[int64]*block{}}), to: path})
	}
	return m.files[path], nil
}

// Open implements FS.
func (m *MemFS) Open(path string, flags OpenFlag) (File, error) {
	f := &memFile{fs: m, path: filepath.Clean(path), direct: flags&Direct != 0, writeThrough: m.writeThrough && flags&WriteThrough != 0}
	err := m.call(OpOpen, f.path, func() (err error) {
		f.node, err = m.find(f.path, flags)
		return err
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Remove implements FS. The removal of an empty directory is durable at once.
func (m *MemFS) Remove(path string) error {
	path = filepath.Clean(path)
	return m.call(OpRemove, path, func() error {
		switch {
		case m.files[path] != nil:
			m.changeName(nameChange{node: m.files[path], from: path})
		case !m.dirs[path]:
			return fs.ErrNotExist
		case len(m.children(path)) > 0:
			return errNotEmpty
		case m.mutate():
			m.syncNames(path)
			delete(m.dirs, path)
		}
		return nil
	})
}

// Rename implements FS, also between directories.
func (m *MemFS) Rename(oldPath, newPath string) error {
	oldPath, newPath = filepath.Clean(oldPath), filepath.Clean(newPath)
	return m.call(OpRename, oldPath, func() error {
		node, err := m.find(oldPath, 0)
		if err == nil {
			err = m.checkName(newPath)
		}
		if err == nil {
			m.changeName(nameChange{node: node, from: oldPath, to: newPath})
		}
		return err
	})
}

// List implements FS.
func (m *MemFS) List(dir string) (names []string, err error) {
	dir = filepath.Clean(dir)
	err = m.call(OpList, dir, func() error {
		if !m.isDir(dir) {
			return fs.ErrNotExist
		}
		names = m.children(dir)
		return nil
	})
	return names, err
}

func (m *MemFS) children(dir string) []string {
	var names []string
	for _, path := range slices.AppendSeq(slices.Collect(maps.Keys(m.files)), maps.Keys(m.dirs)) {
		if filepath.Dir(path) == dir {
			names = append(names, filepath.Base(path))
		}
	}
	slices.Sort(names)
	return names
}

// MkdirAll implements FS.
func (m *MemFS) MkdirAll(dir string) error {
	dir = filepath.Clean(dir)
	return m.call(OpMkdir, dir, func() error {
		var missing []string
		for path := dir; !m.isDir(path); path = filepath.Dir(path) {
			if m.files[path] != nil {
				return errNotDir
			}
			missing = append(missing, path)
		}
		if len(missing) > 0 && m.mutate() {
			for _, path := range missing {
				m.dirs[path] = true
			}
		}
		return nil
	})
}

// SyncDir implements FS.
func (m *MemFS) SyncDir(dir string) error {
	dir = filepath.Clean(dir)
	return m.call(OpSyncDir, dir, func() error {
		if !m.isDir(dir) {
			return fs.ErrNotExist
		}
		if m.mutate() {
			m.syncNames(dir)
		}
		return nil
	})
}

// syncNames makes the changes to dir durable. A rename between two directories
// brings along the earlier changes to both, so that none is applied out of order.
func (m *MemFS) syncNames(dir string) {
	dirs := map[string]bool{dir: true}
	var due, rest []nameChange
	for _, c := range slices.Backward(m.unsynced) {
		// A change with one name touches one directory.
		from, to := filepath.Dir(cmp.Or(c.from, c.to)), filepath.Dir(cmp.Or(c.to, c.from))
		if dirs[from] || dirs[to] {
			dirs[from], dirs[to] = true, true
			due = append(due, c)
		} else {
			rest = append(rest, c)
		}
	}
	for _, c := range slices.Backward(due) {
		c.apply(m.durable)
	}
	slices.Reverse(rest)
	m.unsynced = rest
}

// Lock implements FS.
func (m *MemFS) Lock(path string) (io.Closer, error) {
	f := &memFile{fs: m, path: filepath.Clean(path), holdsLock: true}
	err := m.call(OpLock, f.path, func() (err error) {
		if f.node, err = m.find(f.path, Create); err != nil {
			return err
		}
		if m.locked[f.node] {
			return ErrLocked
		}
		m.locked[f.node] = true
		return nil
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}
