package wal

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
)

// Reserve makes sure that files exist for the next bytes of log, so that writing
// them needs no more of the disk. Its failure does no harm to the log, and device.IsFull tells
// whether room was lacking.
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

// Reserved returns the bytes that Reserve has made room for, and the log has not yet used.
func (l *Log) Reserved() int64 { return max(0, int64(l.segments.reserved.Load())-int64(l.End())) }

// Recycle gives up the durable records before keep that are not held, which nobody may read any more.
// Their files are reused for the next spareBytes of log; the rest are removed.
// It asks spareBytes for each file, since writers may reserve more meanwhile; that function
// runs under a lock, and may call only End, Durable and Reserved.
func (l *Log) Recycle(keep LSN, spareBytes func() int64) error {
	first := l.segments.holding(min(l.holds.floor(keep), l.Durable()))
	limit := func() segmentNo { return l.segments.holding(l.End() + LSN(spareBytes())) }
	for {
		if more, err := l.segments.recycleOldest(first, limit()); err != nil {
			return fmt.Errorf("recycle a log segment: %w", err)
		} else if !more {
			return l.trim(limit)
		}
	}
}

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
// It does not bring back what is gone. Calls of release after the first do nothing.
func (l *Log) Hold(from LSN) (release func()) {
	h := &l.holds
	h.mu.Lock()
	defer h.mu.Unlock()
	h.from = append(h.from, from)
	return sync.OnceFunc(func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		i := slices.Index(h.from, from)
		h.from = slices.Delete(h.from, i, i+1)
	})
}
