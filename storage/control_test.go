package storage

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// forgetfulFS loses the first write to the control file as a kernel may: its sync fails once,
// and it can be read until the power is cut, but no later sync stores it.
type forgetfulFS struct {
	*device.MemFS
	cached         []byte
	lost, reported bool
}

type forgetfulFile struct {
	device.File
	fs *forgetfulFS
}

var errLost = errors.New("the write was lost")

func (fs *forgetfulFS) Open(path string, flags device.OpenFlag) (device.File, error) {
	file, err := fs.MemFS.Open(path, flags)
	if err != nil || !strings.HasSuffix(path, controlName) {
		return file, err
	}
	return forgetfulFile{file, fs}, nil
}

func (f forgetfulFile) WriteAt(p []byte, offset int64) (int, error) {
	if !f.fs.lost {
		f.fs.lost, f.fs.cached = true, bytes.Clone(p)
		return len(p), nil
	}
	f.fs.cached = nil
	return f.File.WriteAt(p, offset)
}

func (f forgetfulFile) ReadAt(p []byte, offset int64) (int, error) {
	if f.fs.cached != nil {
		return copy(p, f.fs.cached[offset:]), nil
	}
	return f.File.ReadAt(p, offset)
}

func (f forgetfulFile) Sync() error {
	if f.fs.lost && !f.fs.reported {
		f.fs.reported = true
		return errLost
	}
	return f.File.Sync()
}

// The medium still says that the database is new, and a new one is formatted.
func TestCommitAfterCreationLostItsLastWrite(t *testing.T) {
	fs := &forgetfulFS{MemFS: device.NewMemFS()}
	if _, err := Open("db", smallOptions(fs)); !errors.Is(err, errLost) {
		t.Fatalf("the first Open says %v", err)
	}
	f := newFixture(t, smallOptions(fs))
	f.commit(func(tx *Tx) { f.ok(f.insert(tx, "a", "1")) })
	survivor := fs.Crash(0)
	_ = f.db.Close()
	f.open(smallOptions(survivor))
	f.holds("a=1")
}

func (f *fixture) truncate(name string, size int64) {
	file, err := f.db.options.FS.Open("db/"+name, 0)
	f.ok(err)
	f.ok(errors.Join(file.Truncate(size), file.Close()))
}

func TestOpenMendsTheWorseControlCopy(t *testing.T) {
	for name, spoil := range map[string]func(*fixture){
		"damaged":   func(f *fixture) { f.overwrite(controlName, device.BlockSize+30, "damage") },
		"unstamped": func(f *fixture) { f.overwrite(controlName, device.BlockSize, strings.Repeat("\x00", 16)) },
		"cut off":   func(f *fixture) { f.truncate(controlName, device.BlockSize) },
		"left new by a torn write": func(f *fixture) {
			c, first := f.db.control, make([]byte, device.BlockSize)
			file, err := f.db.options.FS.Open("db/"+controlName, 0)
			f.ok(err)
			_, err = file.ReadAt(first, 0)
			f.ok(errors.Join(err, control{id: c.id, segmentBytes: c.segmentBytes}.write(file), file.Close()))
			f.overwrite(controlName, 0, string(first))
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, smallOptions(device.NewMemFS()))
			f.ok(f.db.Close())
			spoil(f)
			f.open(f.db.options)
			f.commit(func(tx *Tx) { f.ok(f.insert(tx, "a", "1")) })
			f.overwrite(controlName, 30, "damage")
			f.ok(f.db.controlFile.Sync())
			f.crash()
			f.holds("a=1")
		})
	}
}

func TestShortOrMissingFileIsDamage(t *testing.T) {
	for name, spoil := range map[string]func(*fixture){
		"empty control": func(f *fixture) { f.truncate(controlName, 0) },
		"short control": func(f *fixture) { f.truncate(controlName, 40) },
		"empty data":    func(f *fixture) { f.truncate(dataName, 0) },
		"short data":    func(f *fixture) { f.truncate(dataName, 100) },
		"only a header": func(f *fixture) { f.truncate(dataName, device.PageSize) },
		"no data":       func(f *fixture) { f.ok(f.db.options.FS.Remove("db/" + dataName)) },
	} {
		t.Run(name, func(t *testing.T) {
			f := &fixture{TB: t}
			f.open(smallOptions(device.NewMemFS()))
			f.ok(f.db.Close())
			spoil(f)
			_, err := Open("db", f.db.options)
			f.is(err, device.ErrCorrupt)
		})
	}
}

func TestOpenPassesOverStrangersAmongTheSegments(t *testing.T) {
	fs := device.NewMemFS()
	if err := fs.MkdirAll("db/wal/old.wal"); err != nil {
		t.Fatal(err)
	}
	newFixture(t, smallOptions(fs)).holds()
}
