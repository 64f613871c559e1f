package wal

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/tacetdb/tacet/device"
)

// Options says where a log is and what the last checkpoint knew of it.
type Options struct {
	// FS holds the log. Nil means the operating system's files.
	FS device.FS
	// Dir is the log's own directory, which is created if need be.
	Dir string
	// DatabaseID keeps a database from reading another's log.
	DatabaseID uint64
	// SegmentBytes is a power of two from 256 KiB to 1 GiB, and fixed for the life of
	// the log. The ring in memory is as large.
	SegmentBytes int
	// Start is the oldest record that recovery needs, and Durable an LSN that the
	// log is known to reach. Both are zero for a new log.
	Start, Durable LSN
	// Progress, if set, hears how far Open has read.
	Progress func(LSN)
}

// Open finds the end of the log in o.Dir and makes it ready for appending. All
// that it then holds is durable. A damaged log is left as it is, with an error that
// matches device.ErrCorrupt; one that is open already is device.ErrLocked.
func Open(o Options) (*Log, error) {
	if o.SegmentBytes < 256<<10 || o.SegmentBytes > 1<<30 || o.SegmentBytes&(o.SegmentBytes-1) != 0 {
		return nil, fmt.Errorf("a log segment of %d bytes is not a power of two from 256 KiB to 1 GiB", o.SegmentBytes)
	}
	o.FS = cmp.Or(o.FS, device.OS())
	if err := o.FS.MkdirAll(o.Dir); err != nil {
		return nil, err
	}
	lock, err := o.FS.Lock(filepath.Join(o.Dir, "lock"))
	if err != nil {
		return nil, fmt.Errorf("log directory %s: %w", o.Dir, err)
	}
	segs, err := openSegments(o)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	l := &Log{
		segments: segs, lock: lock,
		kick: make(chan struct{}, 1), stopped: make(chan struct{}),
		ring: make(ring, o.SegmentBytes), staging: device.Aligned(min(writeBytes, o.SegmentBytes)),
	}
	l.flushed.L = &l.mu
	if err := l.resume(o); err != nil {
		return nil, errors.Join(err, segs.close(), lock.Close())
	}
	go l.flushInBackground()
	return l, nil
}

func (l *Log) resume(o Options) error {
	if len(l.segments.files) == 0 && o.Durable > 0 {
		return fmt.Errorf("%s holds no log; open the database with the log directory it was last used with", o.Dir)
	}
	end, err := l.segments.findEnd(o.Start, o.Progress)
	if err != nil {
		return err
	}
	last, claimed, err := l.surveyTail(end)
	if err != nil {
		return err
	}
	durable := max(claimed, o.Durable)
	if durable > end {
		return fmt.Errorf("%w: the log in %s breaks off at LSN %d, but was durable up to %d; restore it or the database from a backup",
			device.ErrCorrupt, o.Dir, end, durable)
	}

	// What follows the last durable point may only be readable: after kill -9, or
	// after a sync that failed. So write it again, and erase the rest (invariant 3).
	l.oldest = sectorOf(durable).blockStart().start()
	if end-l.oldest > LSN(len(l.ring)) {
		return fmt.Errorf("%w: the last flush of the log in %s is impossibly long", device.ErrCorrupt, o.Dir)
	}
	tail := make([]byte, end-l.oldest)
	if err := l.segments.sequential().full(l.oldest, tail); err != nil {
		return err
	}
	l.ring.put(l.oldest, tail)
	l.end.Store(uint64(end))
	l.durable.Store(uint64(end))
	// With the claim that it had, so that a database which is then refused has not changed.
	if err := l.write(durable, end, last, claimed); err != nil {
		return err
	}
	// An Open that was killed may have erased more, and not synced it.
	written, _, _ := l.segments.locate(last)
	reach := l.segments.holding(end + LSN(len(l.ring)))
	for seg := written + 1; seg <= reach && err == nil; seg++ {
		if f := l.segments.files[seg]; f != nil {
			err = f.Sync()
		}
	}
	return err
}

// surveyTail looks for intact sectors from the one before end on: everywhere
// that a torn flush can reach, and at the start of each later segment. It returns
// the last, and the most that any says was durable.
func (l *Log) surveyTail(end LSN) (last sectorNo, durable LSN, err error) {
	from, size := sectorOf(max(end, 1)-1), l.segments.sectors
	last = sectorOf(end)
	look := func(first, count sectorNo) {
		raw := l.staging[:count*device.SectorSize]
		if err = errors.Join(err, l.segments.read(raw, first)); err != nil {
			return
		}
		for n := max(first, from); n < first+count; n++ {
			if _, claimed, ok := parseSector(raw[(n-first)*device.SectorSize:], n); ok {
				last, durable = max(last, n), max(durable, claimed)
			}
		}
	}
	step := sectorNo(len(l.staging) / device.SectorSize)
	next := from - from%step
	for reach := sectorOf(end+LSN(len(l.ring))) + 1; next <= reach && err == nil; next += step {
		look(next, step)
	}
	for seg := range l.segments.files {
		if first := sectorNo(seg) * size; first >= next {
			look(first, sectorsPerBlock)
		}
	}
	return last, durable, err
}
