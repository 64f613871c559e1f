package wal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/internal/format"
)

// segmentNo numbers the segments of the stream from zero.
type segmentNo uint64

// segments maps sectors to files. Each is one header block, then sectors (docs/formats.md). Only its
// name says which part of the stream it holds, so recycling a segment is a rename.
type segments struct {
	fs      device.FS
	dir     string
	id      uint64
	sectors sectorNo // per segment

	naming sync.Mutex // held across a change to the directory; before mu
	// reserved is an LSN: from the end of the log up to it, every segment exists. It changes under naming.
	reserved atomic.Uint64

	mu    sync.Mutex
	files map[segmentNo]device.File // every segment that exists; changes under both locks
	// recycled are those of files that have held an earlier part of the stream, as far as is known.
	recycled map[segmentNo]bool
}

func openSegments(o Options) (*segments, error) {
	s := &segments{
		fs: o.FS, dir: o.Dir, id: o.DatabaseID,
		sectors: sectorNo(o.SegmentBytes / device.SectorSize),
		files:   map[segmentNo]device.File{}, recycled: map[segmentNo]bool{},
	}
	names, err := s.fs.List(s.dir)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		n, ok := format.SegmentNumber(name)
		if !ok {
			continue
		}
		if err := s.open(segmentNo(n)); err != nil {
			return nil, errors.Join(err, s.close())
		}
	}
	// A killed process may have left a rename that is visible but not durable.
	if err := s.fs.SyncDir(s.dir); err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *segments) path(n segmentNo) string {
	return filepath.Join(s.dir, format.SegmentName(uint64(n)))
}

func (s *segments) header() []byte {
	h := device.Aligned(device.BlockSize)
	copy(h, format.Log.Stamp(format.Number))
	binary.LittleEndian.PutUint64(h[16:], s.id)
	binary.LittleEndian.PutUint32(h[24:], uint32(s.sectors))
	return h
}

func (s *segments) open(n segmentNo) error {
	f, err := s.fs.Open(s.path(n), device.Direct|device.WriteThrough)
	if err != nil {
		return err
	}
	s.mu.Lock()
	s.files[n] = f
	s.mu.Unlock()
	got, want := device.Aligned(device.BlockSize), s.header()
	if err := s.readAt(f, n, got, 0); err != nil {
		return err
	}
	if err := format.Log.Check(s.path(n), got); err != nil {
		return err
	}
	switch {
	case bytes.Equal(got, want):
		return nil
	case !bytes.Equal(got[:8], want[:8]):
		return fmt.Errorf("%w: %s is not a Tacet log segment", device.ErrCorrupt, s.path(n))
	case !bytes.Equal(got[16:24], want[16:24]):
		return fmt.Errorf("log segment %s belongs to another database; give each database a log directory of its own", s.path(n))
	default:
		return fmt.Errorf("%w: the header of log segment %s", device.ErrCorrupt, s.path(n))
	}
}

// locate returns a sector's segment, its offset in that file, and the number of
// sectors from there to the end of the file.
func (s *segments) locate(n sectorNo) (seg segmentNo, offset int64, left int) {
	within := n % s.sectors
	return segmentNo(n / s.sectors), device.BlockSize + int64(within)*device.SectorSize, int(s.sectors - within)
}

func (s *segments) holding(lsn LSN) segmentNo { return segmentNo(sectorOf(lsn) / s.sectors) }

func (s *segments) start(n segmentNo) LSN { return (sectorNo(n) * s.sectors).start() }

func (s *segments) file(n segmentNo) device.File {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.files[n]
}

func (s *segments) isRecycled(n segmentNo) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.recycled[n]
}

// read fills raw from one segment. A segment that does not exist reads as zeros.
func (s *segments) read(raw []byte, first sectorNo) error {
	seg, offset, _ := s.locate(first)
	f := s.file(seg)
	if f == nil {
		clear(raw)
		return nil
	}
	return s.readAt(f, seg, raw, offset)
}

func (s *segments) readAt(f device.File, n segmentNo, p []byte, offset int64) error {
	if _, err := f.ReadAt(p, offset); errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: log segment %s is cut short", device.ErrCorrupt, s.path(n))
	} else if err != nil {
		return fmt.Errorf("read log segment %s: %w", s.path(n), err)
	}
	return nil
}

// writable returns a segment's file, creating it if no spare has its name.
func (s *segments) writable(n segmentNo) (device.File, error) {
	if f := s.file(n); f != nil {
		return f, nil
	}
	s.naming.Lock()
	defer s.naming.Unlock()
	err := s.ensure(n)
	return s.files[n], err
}

// ensure creates a segment unless it exists. The caller holds s.naming.
func (s *segments) ensure(n segmentNo) error {
	if s.files[n] != nil {
		return nil
	}
	if err := s.create(n); err != nil {
		return fmt.Errorf("create log segment %s: %w", s.path(n), err)
	}
	return nil
}

// create builds the file under another name, so that a segment is never half made.
func (s *segments) create(n segmentNo) error {
	draft := filepath.Join(s.dir, "segment.new")
	f, err := s.fs.Open(draft, device.Create|device.Direct)
	if err != nil {
		return err
	}
	if err = f.Allocate(device.BlockSize + int64(s.sectors)*device.SectorSize); err == nil {
		if _, err = f.WriteAt(s.header(), 0); err == nil {
			err = f.Sync()
		}
	}
	if err := errors.Join(err, f.Close()); err != nil {
		_ = s.fs.Remove(draft) // it may hold the last of the disk; if it stays, the next draft reuses it
		return err
	}
	return s.install(draft, n)
}

// install gives a closed file the name of segment n, durably.
func (s *segments) install(path string, n segmentNo) error {
	if err := s.fs.Rename(path, s.path(n)); err != nil {
		return err
	}
	if err := s.fs.SyncDir(s.dir); err != nil {
		return err
	}
	return s.open(n)
}

// recycleOldest retires the oldest segment if it lies before keep, and reports
// whether it did. The file becomes a spare unless limit is already one.
func (s *segments) recycleOldest(keep, limit segmentNo) (bool, error) {
	s.naming.Lock()
	defer s.naming.Unlock()
	existing := slices.Sorted(maps.Keys(s.files))
	if len(existing) == 0 || existing[0] >= keep {
		return false, nil
	}
	oldest, next := existing[0], max(existing[len(existing)-1], keep)+1
	f := s.files[oldest]
	s.mu.Lock()
	delete(s.files, oldest)
	if delete(s.recycled, oldest); next <= limit {
		s.recycled[next] = true
	}
	s.mu.Unlock()
	if err := f.Close(); err != nil {
		return false, err
	}
	if next > limit {
		return true, s.fs.Remove(s.path(oldest))
	}
	return true, s.install(s.path(oldest), next)
}

func (s *segments) close() error {
	var err error
	for _, f := range s.files {
		err = errors.Join(err, f.Close())
	}
	return err
}

// removeAfter removes the segments after last, once they are closed.
func (s *segments) removeAfter(last segmentNo) error {
	var err error
	for n := range s.files {
		if n > last {
			err = errors.Join(err, s.fs.Remove(s.path(n)))
		}
	}
	return err
}
