package storage

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/internal/format"
)

// lockDirectory takes the directory unless one of its files has a newer format. Such a
// database must not even gain a lock file; but where there is one, its owner's files are not read.
func (db *DB) lockDirectory(dir string) error {
	o := db.options
	names, err := o.FS.List(dir)
	if err != nil {
		return err
	}
	if !slices.Contains(names, lockName) {
		if err := refuseNewer(dir, o); err != nil {
			return err
		}
	}
	owner, err := o.FS.Lock(filepath.Join(dir, lockName))
	if err != nil {
		return err
	}
	db.closers = append(db.closers, owner)
	return refuseNewer(dir, o)
}

// refuseNewer only reads. One newer copy in the control file is enough: the other is then out of date.
func refuseNewer(dir string, o Options) error {
	if err := checkStamps(o.FS, dir, controlName, format.Control, 0, device.BlockSize); err != nil {
		return err
	}
	if err := checkStamps(o.FS, dir, dataName, format.Data, 0); err != nil {
		return err
	}
	names, err := o.WALFS.List(o.WALDir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, name := range names {
		if _, ours := format.SegmentNumber(name); ours && err == nil {
			err = checkStamps(o.WALFS, o.WALDir, name, format.Log, 0)
		}
	}
	return err
}

// checkStamps passes a file that is missing, short or damaged, which its reader will report.
func checkStamps(files device.FS, dir, name string, magic format.Magic, offsets ...int64) error {
	f, err := files.Open(filepath.Join(dir, name), device.Direct)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	for _, offset := range offsets {
		block := device.Aligned(device.BlockSize)
		if _, err = f.ReadAt(block, offset); err == nil || errors.Is(err, io.EOF) {
			err = magic.Check(name, block)
		}
		if err != nil {
			break
		}
	}
	return errors.Join(err, f.Close())
}
