package wal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/tacetdb/tacet/device"
)

// errGap means that the intact stream stops before the bytes that were asked for.
var errGap = fmt.Errorf("%w: the log is unreadable", device.ErrCorrupt)

// chunk is a window on the segment files: an aligned run of sectors, unpacked.
type chunk struct {
	raw    []byte
	start  LSN
	stream []byte
}

// read copies the front of p from the stream at lsn, moving the window if needed.
func (c *chunk) read(s *segments, lsn LSN, p []byte) (int, error) {
	holds := func() bool { return lsn >= c.start && lsn-c.start < LSN(len(c.stream)) }
	if !holds() {
		first := sectorOf(lsn)
		first -= first % sectorNo(len(c.raw)/device.SectorSize)
		c.stream = nil
		if err := s.read(c.raw, first); err != nil {
			return 0, err
		}
		c.start, c.stream = first.start(), unpack(c.raw, first)
		if !holds() {
			return 0, fmt.Errorf("%w at LSN %d", errGap, lsn)
		}
	}
	return copy(p, c.stream[lsn-c.start:]), nil
}

// chunkCache serves reads of records that have left the ring. It is direct
// mapped, so that a reader waits only for I/O on its own slot.
type chunkCache [64]struct {
	mu sync.Mutex
	chunk
}

const cachedChunkBytes = 32 << 10

func (c *chunkCache) read(s *segments, lsn LSN, p []byte) (int, error) {
	slot := &c[int(sectorOf(lsn)/(cachedChunkBytes/device.SectorSize))%len(c)]
	slot.mu.Lock()
	defer slot.mu.Unlock()
	if slot.raw == nil {
		slot.raw = device.Aligned(cachedChunkBytes)
	}
	return slot.read(s, lsn, p)
}

// readSome copies at least one byte of the stream at lsn into p.
type readSome func(lsn LSN, p []byte) (int, error)

// record reads the record at lsn into buf, and returns it and the LSN after it.
func (read readSome) record(lsn LSN, buf []byte) (record []byte, next LSN, err error) {
	buf = slices.Grow(buf[:0], binary.MaxVarintLen32)[:binary.MaxVarintLen32]
	var length uint64
	for got, width := 0, 0; width == 0; {
		n, err := read(lsn+LSN(got), buf[got:])
		if err != nil {
			return nil, 0, err
		}
		got += n
		length, width = binary.Uvarint(buf[:got])
		if length > MaxRecordSize || width == 0 && got == len(buf) {
			return nil, 0, fmt.Errorf("%w: no log record starts at LSN %d", device.ErrCorrupt, lsn)
		}
		lsn += LSN(width)
	}
	record = slices.Grow(buf[:0], int(length))[:length]
	return record, lsn + LSN(length), read.full(lsn, record)
}

func (read readSome) full(lsn LSN, p []byte) error {
	for len(p) > 0 {
		n, err := read(lsn, p)
		if err != nil {
			return err
		}
		lsn, p = lsn+LSN(n), p[n:]
	}
	return nil
}

// sequential returns a reader of the files with one large window of its own.
func (s *segments) sequential() readSome {
	c := chunk{raw: device.Aligned(min(writeBytes, int(s.sectors)*device.SectorSize))}
	return func(lsn LSN, p []byte) (int, error) { return c.read(s, lsn, p) }
}

// Read returns the record that starts at lsn, durable or not, reusing buf. The lsn must be the
// start of a record that has not been recycled: any other yields device.ErrCorrupt or meaningless bytes.
func (l *Log) Read(lsn LSN, buf []byte) ([]byte, error) {
	cached := func(lsn LSN, p []byte) (int, error) { return l.cache.read(l.segments, lsn, p) }
	record, _, err := readSome(func(lsn LSN, p []byte) (int, error) { return l.readAnywhere(cached, lsn, p) }).record(lsn, buf)
	return record, err
}

// readAnywhere prefers the ring, since the files' last block may be being written.
func (l *Log) readAnywhere(files readSome, lsn LSN, p []byte) (int, error) {
	l.mu.Lock()
	if lsn < l.oldest {
		l.mu.Unlock()
		return files(lsn, p)
	}
	defer l.mu.Unlock()
	if lsn >= l.End() {
		return 0, fmt.Errorf("%w at LSN %d, past its end", errGap, lsn)
	}
	p = p[:min(LSN(len(p)), l.End()-lsn)]
	l.ring.get(lsn, p)
	return len(p), nil
}

// sequential returns a reader of the ring and the files, with one large window of its own.
func (l *Log) sequential() readSome {
	files := l.segments.sequential()
	return func(lsn LSN, p []byte) (int, error) { return l.readAnywhere(files, lsn, p) }
}

// Replay calls visit for each durable record from the one at from, in order.
// The record is valid only during the call. Others may append meanwhile; it stops where the log
// was durable when it began, or with an error from visit.
func (l *Log) Replay(from LSN, visit func(start, end LSN, record []byte) error) error {
	read := l.sequential()
	var record []byte
	for stop := l.Durable(); from < stop; {
		var next LSN
		var err error
		if record, next, err = read.record(from, record); err != nil {
			return err
		}
		if err := visit(from, next, record); err != nil {
			return err
		}
		from = next
	}
	return nil
}

// findEnd returns the LSN after the last whole record that follows from.
func (s *segments) findEnd(from LSN, progress func(LSN)) (LSN, error) {
	read := s.sequential()
	var buf []byte
	for {
		record, next, err := read.record(from, buf)
		if errors.Is(err, errGap) {
			return from, nil
		} else if err != nil {
			return 0, err
		}
		if from, buf = next, record; progress != nil {
			progress(from)
		}
	}
}
