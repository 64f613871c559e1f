package wal

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/tacetdb/tacet/device"
)

// CopyOptions says which records Log.Copy takes, and where it puts them.
type CopyOptions struct {
	// FS holds the copy. Nil means the operating system's files.
	FS device.FS
	// Dir is created if need be, and must hold no log.
	Dir string
	// DatabaseID is that of the copy.
	DatabaseID uint64
	// From is the start of the first record, and To the end of the last, which must be durable.
	From, To LSN
	// Progress, if set, hears how far the copy has got. An error from it ends the copy.
	Progress func(LSN) error
}

// Copy makes a durable log with the same LSNs and segment size, to be opened with o.From as its Start.
// Others may append meanwhile, but the caller must Hold the records. A failure may leave files in o.Dir.
func (l *Log) Copy(o CopyOptions) (err error) {
	fs, from, to := cmp.Or(o.FS, device.OS()), o.From, o.To
	if durable := l.Durable(); from > to || to > durable {
		return fmt.Errorf("cannot copy LSNs %d to %d of a log that is durable up to %d", from, to, durable)
	}
	if err := fs.MkdirAll(o.Dir); err != nil {
		return err
	}
	target, err := openSegments(Options{FS: fs, Dir: o.Dir, DatabaseID: o.DatabaseID, SegmentBytes: int(l.segments.sectors) * device.SectorSize})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, target.close()) }()
	if len(target.files) > 0 {
		return fmt.Errorf("%s already holds a log", o.Dir)
	}
	read := l.sequential()
	// A reader needs its window intact from the start.
	raw := device.Aligned(min(writeBytes, int(target.sectors)*device.SectorSize))
	window := sectorNo(len(raw) / device.SectorSize)
	for first := sectorOf(from) / window * window; first.start() < to; first += window {
		if o.Progress != nil {
			if err := o.Progress(max(from, first.start())); err != nil {
				return err
			}
		}
		clear(raw)
		for n := first; n < first+window && n.start() < to; n++ {
			sector, used := raw[(n-first)*device.SectorSize:], int(min(to-n.start(), sectorPayload))
			if err := read.full(n.start(), sector[sectorHeader:sectorHeader+used]); err != nil {
				return err
			}
			sealSector(sector, n, used, to)
		}
		seg, offset, left := target.locate(first)
		f, err := target.writable(seg)
		if err == nil {
			_, err = f.WriteAt(raw, offset)
		}
		if err == nil && (left == int(window) || (first+window).start() >= to) {
			err = f.Sync()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
