package wal

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Reserve makes sure that files exist for the next bytes of log, so that writing
// them needs no more of the disk. Its failure does no harm to the log.
func (l *Log) Reserve(bytes int64) error {
	s, end := l.segments, l.End()
	if uint64(end)+uint64(bytes) < s.reserved.Load() {
		return nil
	}
	s.naming.Lock()
	defer s.naming.Unlock()
	end = l.End() // the former one may have been recycled meanwhile
	for n := s.holding(max(end, LSN(s.reserved.Load()))); n <= s.holding(end+LSN(bytes)); n++ {
		if err := s.ensure(n); err != nil {
			return err
		}
		s.reserved.Store(uint64(s.start(n + 1)))
	}
	return nil
}

// Reserved returns the room that Reserve has made, and the log has not yet used.
func (l *Log) Reserved() int64 { return max(0, int64(l.segments.reserved.Load())-int64(l.End())) }

// CanRecycle reports whether giving up the records before keep would free a file.
func (l *Log) CanRecycle(keep LSN) bool {
	n := l.segments.holding(l.holds.floor(keep))
	return n > 0 && l.segments.file(n-1) != nil
}

// trim removes the spare segments after limit, which is never before the end of the log.
func (l *Log) trim(limit func() segmentNo) error {
	s := l.segments
	s.naming.Lock()
	defer s.naming.Unlock()
	for _, n := range slices.Backward(slices.Sorted(maps.Keys(s.files))) {
		// A flush asks for a file under s.mu, and only once the log has reached it.
		s.mu.Lock()
		f, spare := s.files[n], n > limit()
		if spare {
			s.reserved.Store(min(s.reserved.Load(), uint64(s.start(n))))
			delete(s.files, n)
			delete(s.recycled, n)
		}
		s.mu.Unlock()
		if !spare {
			break
		}
		if err := errors.Join(f.Close(), s.fs.Remove(s.path(n))); err != nil {
			return fmt.Errorf("remove a spare log segment: %w", err)
		}
	}
	return nil
}

func (s *segments) holding(lsn LSN) segmentNo { return segmentNo(sectorOf(lsn) / s.sectors) }

func (s *segments) start(n segmentNo) LSN { return (sectorNo(n) * s.sectors).start() }
