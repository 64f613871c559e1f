package wal

import (
	"errors"
	"slices"
	"sync"

	"github.com/tacetdb/tacet/device"
)

// holds are the LSNs from which copies still need the log.
type holds struct {
	mu   sync.Mutex
	from []LSN
}

// floor lowers keep to the oldest hold.
func (h *holds) floor(keep LSN) LSN {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, lsn := range h.from {
		keep = min(keep, lsn)
	}
	return keep
}

// Hold keeps later calls of Recycle from giving up the records from an LSN on, until release.
func (l *Log) Hold(from LSN) (release func()) {
	h := &l.holds
	h.mu.Lock()
	defer h.mu.Unlock()
	h.from = append(h.from, from)
	return func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		i := slices.Index(h.from, from)
		h.from = slices.Delete(h.from, i, i+1)
	}
}

// Copy makes a durable log for the database id in a new directory. It has the held records
// from one LSN up to another, which must be durable here. Others may append meanwhile.
// It tells proceed how far it has got, and ends at an error from that.
func (l *Log) Copy(fs device.FS, dir string, id uint64, from, to LSN, proceed func(LSN) error) (err error) {
	if err := fs.MkdirAll(dir); err != nil {
		return err
	}
	target, err := openSegments(Options{FS: fs, Dir: dir, DatabaseID: id, SegmentBytes: int(l.segments.sectors) * device.SectorSize})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, target.close()) }()
	files := l.segments.sequential()
	read := readSome(func(lsn LSN, p []byte) (int, error) { return l.readAnywhere(files, lsn, p) })
	// A reader needs its window intact from the start.
	raw := device.Aligned(min(writeBytes, int(target.sectors)*device.SectorSize))
	window := sectorNo(len(raw) / device.SectorSize)
	for first := sectorOf(from) / window * window; first.start() < to; first += window {
		if err := proceed(max(from, first.start())); err != nil {
			return err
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
