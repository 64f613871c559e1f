package storage

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"math/bits"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/internal/format"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/redo"
	"github.com/tacetdb/tacet/storage/internal/space"
	"github.com/tacetdb/tacet/wal"
)

// Options configures a database. The zero value is the default.
type Options struct {
	// FS holds the database's directory. The default is the operating system's.
	FS device.FS
	// WALFS and WALDir hold the log. The defaults are FS, and "wal" in that directory.
	WALFS  device.FS
	WALDir string
	// PoolBytes is the size of the bufferpool: 1 MiB or more, 128 MiB by default.
	PoolBytes int64
	// Tuning chooses the pool's algorithms.
	Tuning buffer.Tuning
	// Trace is as in [buffer.Options].
	Trace func(buffer.Op, []device.PageID)
	// NoSync acknowledges a commit before it is durable. A crash may then lose the
	// last commits, each as a whole.
	NoSync bool
	// CheckpointBytes is the log written between checkpoints, 256 MiB by default.
	CheckpointBytes int64
	// SSD, if set, is the tier's cache at the start. One that cannot be used is logged, and left out.
	SSD *ssdext.Options
	// Logger hears of the SSD's troubles, and of the progress of a long recovery. Nil is slog's.
	Logger *slog.Logger

	clock device.Clock // times that progress; nil is the real one
}

const (
	dataName = "tacet.data"
	lockName = "tacet.lock"

	minPoolBytes = 1 << 20
)

func (o Options) withDefaults(dir string) (Options, error) {
	if o.FS == nil {
		o.FS = device.OS()
	}
	if o.WALFS == nil {
		o.WALFS = o.FS
	}
	o.WALDir = cmp.Or(o.WALDir, filepath.Join(dir, "wal"))
	o.PoolBytes = cmp.Or(o.PoolBytes, 128<<20)
	o.CheckpointBytes = cmp.Or(o.CheckpointBytes, 256<<20)
	switch {
	case o.PoolBytes < minPoolBytes:
		return o, fmt.Errorf("a pool of %d bytes is too small: the least is 1MiB", o.PoolBytes)
	case o.CheckpointBytes < 0:
		return o, fmt.Errorf("the log between checkpoints cannot be %d bytes", o.CheckpointBytes)
	}
	return o, nil
}

// segmentBytes is about a quarter of the log between checkpoints, from 256 KiB to 16 MiB.
func (o Options) segmentBytes() uint32 {
	return 1 << min(max(bits.Len64(uint64(o.CheckpointBytes))-3, 18), 24)
}

// Open opens the database in dir, creating it if there is none and recovering it
// if it was not closed. One DB owns a directory at a time, and another Open fails with
// [device.ErrLocked]. Damage that it meets is a [device.ErrCorrupt].
func Open(dir string, o Options) (*DB, error) {
	o, err := o.withDefaults(dir)
	if err != nil {
		return nil, err
	}
	return open(dir, o)
}

func open(dir string, o Options) (_ *DB, err error) {
	db := &DB{options: o, checkpointDue: make(signal, 1), stop: make(chan struct{})}
	db.purger.due = make(signal, 1)
	db.scratch.New = func() any { return new(scratch) }
	db.cursors.New = func() any { return new(Cursor) }
	progress := newProgress(o)
	if err = db.openFiles(dir, progress); err == nil {
		if db.control.isNew() {
			err = db.format()
		} else {
			err = db.recover(progress)
		}
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open database %s: %w", dir, err), db.release())
	}
	db.tier.Recovered()
	progress.finish()
	// A failed checkpoint stops the database, unless the disk is merely full. A failed purge is tried again.
	db.onSignal(db.checkpointDue, func() { _ = db.checkpointIfDue() })
	db.onSignal(db.purger.due, func() { _ = db.purge() })
	db.purger.due.send()
	return db, nil
}

// Exists reports whether dir holds a database, or the remains of one. It changes nothing.
// For a database of a later release, it also returns an error that matches [device.ErrNewerFormat].
func Exists(files device.FS, dir string) (bool, error) {
	names, err := files.List(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil || !slices.Contains(names, controlName) {
		return slices.Contains(names, dataName), err
	}
	f, err := files.Open(filepath.Join(dir, controlName), 0)
	if err != nil {
		return false, err
	}
	c, err := readControl(f)
	if errors.Is(err, device.ErrNewerFormat) {
		return true, errors.Join(fmt.Errorf("database %s: %w", dir, err), f.Close())
	}
	return err != nil || !c.isNew(), f.Close() // Open will name any damage
}

func (db *DB) openFiles(dir string, progress *progress) (err error) {
	o := db.options
	if err := o.FS.MkdirAll(dir); err != nil {
		return err
	}
	if err := db.lockDirectory(dir); err != nil {
		return err
	}
	if err := db.openControl(dir); err != nil {
		return err
	}
	if err := db.openData(dir); err != nil {
		return err
	}
	db.log, err = wal.Open(wal.Options{
		FS: o.WALFS, Dir: o.WALDir, DatabaseID: db.control.id, SegmentBytes: int(db.control.segmentBytes),
		Start: db.control.oldest.lsn, Durable: db.control.durable,
		Progress: func(at wal.LSN) { progress.report("scan", uint64(at-db.control.oldest.lsn), 0) },
	})
	if err != nil {
		return err
	}
	db.closers, db.openedAt = append(db.closers, db.log), db.log.End()
	db.registry.log, db.segmentBytes = db.log, int64(db.control.segmentBytes)

	if err := db.openTier(); err != nil {
		return err
	}
	db.pool, err = buffer.New(verifiedStore{db.tier}, buffer.Options{
		Frames: int(o.PoolBytes / device.PageSize), Tuning: o.Tuning, FlushWAL: db.log.Flush, Trace: o.Trace, WhatIf: true,
	})
	if err != nil {
		return err
	}
	db.closers, db.pager = append(db.closers, db.pool), redo.NewPager(db.pool, db.log, db.control.redo)
	db.pager.Stop = db.fail
	return nil
}

// openControl reads the control file. A new database gets that file first, so a
// data file without one is never a half-made database to be overwritten.
func (db *DB) openControl(dir string) (err error) {
	o, path := db.options, filepath.Join(dir, controlName)
	db.controlFile, err = o.FS.Open(path, 0)
	if errors.Is(err, fs.ErrNotExist) {
		if data, err := o.FS.Open(filepath.Join(dir, dataName), 0); err == nil {
			return errors.Join(fmt.Errorf("%w: there is a %s but no %s, as in a backup that did not finish", device.ErrCorrupt, dataName, controlName), data.Close())
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if err := createControl(o.FS, path, control{id: rand.Uint64(), segmentBytes: o.segmentBytes()}); err != nil {
			return err
		}
		db.controlFile, err = o.FS.Open(path, 0)
	}
	if err != nil {
		return err
	}
	db.closers = append(db.closers, db.controlFile)
	db.control, err = readControl(db.controlFile)
	return err
}

// dataHeader returns the start of page 0 of the data file, which is written once.
func dataHeader(id uint64) []byte {
	return binary.LittleEndian.AppendUint64(format.Data.Stamp(format.Number), id)
}

func (db *DB) openData(dir string) (err error) {
	flags := device.Direct
	if db.control.isNew() {
		flags |= device.Create
	}
	if db.data, err = db.options.FS.Open(filepath.Join(dir, dataName), flags); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: there is a %s but no %s", device.ErrCorrupt, controlName, dataName)
	} else if err != nil {
		return err
	}
	db.closers = append(db.closers, db.data)
	header, block := dataHeader(db.control.id), device.Aligned(device.BlockSize)
	if db.control.isNew() {
		copy(block, header)
		if _, err := db.data.WriteAt(block, 0); err != nil {
			return err
		}
		return db.options.FS.SyncDir(dir)
	}
	if _, err := db.data.ReadAt(block, 0); errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: %s is cut short", device.ErrCorrupt, dataName)
	} else if err != nil {
		return fmt.Errorf("read the header of %s: %w", dataName, err)
	}
	if !bytes.HasPrefix(block, header) {
		return fmt.Errorf("%w: %s is not the data file that %s describes", device.ErrCorrupt, dataName, controlName)
	}
	return nil
}

// format makes an empty database. Until its first checkpoint it counts as new,
// so a crash just starts this again.
func (db *DB) format() (err error) {
	db.registry.next = 1
	db.nextTree.Store(uint32(CatalogTree) + 1)
	if db.space, err = space.Format(db.pager, db.data); err != nil {
		return err
	}
	db.forest = btree.NewForest(db.pager, db.space)
	account, err := db.forest.Plant(space.Owner(CatalogTree))
	if err != nil {
		return err
	}
	db.addTree(account, 0)
	return db.checkpoint()
}
