package wal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
)

// MaxRecordSize is the length of the longest record.
const MaxRecordSize = 96 << 10

// writeBytes is the most that one request writes.
const writeBytes = 1 << 20

// LSN is a position in the log.
type LSN uint64

// Log is an open log, safe for concurrent use.
type Log struct {
	segments *segments
	lock     io.Closer
	cache    chunkCache
	holds    holds

	end     atomic.Uint64 // LSN after the last record; changes under mu
	durable atomic.Uint64 // LSN, at a record boundary; changes under mu
	flushes atomic.Int64

	kick    chan struct{} // wakes the background flusher; full means already woken
	stopped chan struct{}

	mu       sync.Mutex
	flushed  sync.Cond
	ring     ring
	oldest   LSN // the ring holds [oldest, end)
	flushing bool
	staging  []byte   // belongs to whoever set flushing
	primed   sectorNo // as does this: the files have been written up to here
	err      error
}

// End returns the LSN that the next record gets.
func (l *Log) End() LSN { return LSN(l.end.Load()) }

// Flushes counts the group writes since Open.
func (l *Log) Flushes() int64 { return l.flushes.Load() }

// Durable returns the LSN up to which the log is durable.
func (l *Log) Durable() LSN { return LSN(l.durable.Load()) }

// Append adds a record and returns where it starts and ends. When the ring is
// full it flushes first. An error is final: the log has failed.
func (l *Log) Append(record []byte) (start, end LSN, err error) {
	if len(record) > MaxRecordSize {
		panic(fmt.Sprintf("wal: record of %d bytes", len(record)))
	}
	var frame [binary.MaxVarintLen32]byte
	length := frame[:binary.PutUvarint(frame[:], uint64(len(record)))]
	size := LSN(len(length) + len(record))

	l.mu.Lock()
	defer l.mu.Unlock()
	// The next flush rewrites the block that the last one ended in.
	for l.err == nil && l.End()+size-sectorOf(l.Durable()).blockStart().start() > LSN(len(l.ring)) {
		l.flushOrWait()
	}
	if l.err != nil {
		return 0, 0, l.err
	}
	start = l.End()
	end = start + size
	l.ring.put(start, length)
	l.ring.put(start+LSN(len(length)), record)
	l.end.Store(uint64(end))
	if end-l.oldest > LSN(len(l.ring)) {
		l.oldest = end - LSN(len(l.ring))
	}
	if end-l.Durable() > LSN(len(l.ring)/8) {
		l.FlushSoon()
	}
	return start, end, nil
}

// Flush returns once the log is durable up to lsn. This is group commit: one
// caller writes all that has been appended, while the rest gather for the next.
func (l *Log) Flush(lsn LSN) error {
	if lsn <= l.Durable() {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for lsn > l.Durable() {
		if l.err != nil {
			return l.err
		}
		if lsn > l.End() {
			return fmt.Errorf("%w: a page at LSN %d is newer than the log, which ends at %d", device.ErrCorrupt, lsn, l.End())
		}
		l.flushOrWait()
	}
	return nil
}

// FlushSoon starts a flush in the background and does not wait for it.
func (l *Log) FlushSoon() {
	select {
	case l.kick <- struct{}{}:
	default:
	}
}

func (l *Log) flushInBackground() {
	defer close(l.stopped)
	for range l.kick {
		_ = l.Flush(l.End()) // l.err keeps the failure for the next caller
	}
}

// flushOrWait lets one flush complete. It releases l.mu meanwhile.
func (l *Log) flushOrWait() {
	if l.flushing {
		l.flushed.Wait()
		return
	}
	l.flushing = true
	from, to := l.Durable(), l.End()
	l.mu.Unlock()
	err := l.write(from, to, l.lastToWrite(from, to), from)
	l.mu.Lock()
	l.flushing = false
	if err != nil {
		l.err = fmt.Errorf("write the log: %w", err)
	} else {
		l.durable.Store(uint64(to))
		l.flushes.Add(1)
	}
	l.flushed.Broadcast()
}

// lastToWrite lets a small flush write zeros beyond itself, in a segment that has never been
// written. A file system must record each first write to reserved space, and a sync waits for that.
func (l *Log) lastToWrite(from, to LSN) sectorNo {
	last, step := sectorOf(to-1), l.segments.sectors/32
	if last < l.primed || last-sectorOf(from) > step/4 || l.segments.isRecycled(l.segments.holding(to-1)) {
		return last
	}
	l.primed = last - last%step + step
	return l.primed - 1
}

// write writes and syncs whole blocks, from the one that holds from through the
// one that holds sector last. They carry the stream up to to, and zeros after it.
// Each says that the log is durable up to claim.
func (l *Log) write(from, to LSN, last sectorNo, claim LSN) error {
	stop := last.blockStart() + sectorsPerBlock
	for next := sectorOf(from).blockStart(); next < stop; {
		seg, offset, left := l.segments.locate(next)
		count := min(int(stop-next), left, writeBytes/device.SectorSize)
		raw := l.staging[:count*device.SectorSize]
		l.pack(raw, next, claim, to)
		f, err := l.segments.writable(seg)
		if err != nil {
			return err
		}
		if _, err := f.WriteAt(raw, offset); err != nil {
			return err
		}
		if next += sectorNo(count); next == stop || count == left {
			if err := f.Sync(); err != nil {
				return err
			}
		}
	}
	return nil
}

// pack fills raw with sectors. It needs no lock: Append never touches the part
// of the ring between the durable block and the end.
func (l *Log) pack(raw []byte, n sectorNo, durable, to LSN) {
	for ; len(raw) > 0 && n.start() < to; raw, n = raw[device.SectorSize:], n+1 {
		used := int(min(to-n.start(), sectorPayload))
		l.ring.get(n.start(), raw[sectorHeader:sectorHeader+used])
		sealSector(raw, n, used, durable)
	}
	clear(raw)
}

// Recycle gives up the records before keep, which nobody may read any more.
// Their files are reused for the next spareBytes of log; the rest are removed.
// It asks spareBytes for each file, since writers may reserve more meanwhile.
func (l *Log) Recycle(keep LSN, spareBytes func() int64) error {
	first, _, _ := l.segments.locate(sectorOf(min(l.holds.floor(keep), l.Durable())))
	limit := func() segmentNo { return l.segments.holding(l.End() + LSN(spareBytes())) }
	for {
		if more, err := l.segments.recycleOldest(first, limit()); err != nil {
			return fmt.Errorf("recycle a log segment: %w", err)
		} else if !more {
			return l.trim(limit)
		}
	}
}

// Close releases the files and removes the spare segments. It does not flush.
func (l *Log) Close() error {
	close(l.kick)
	<-l.stopped
	last, _, _ := l.segments.locate(sectorOf(l.End()))
	return errors.Join(l.segments.close(), l.segments.removeAfter(last), l.lock.Close())
}

// ring holds the byte at an LSN at that LSN modulo its length.
type ring []byte

func (r ring) put(at LSN, p []byte) {
	n := copy(r[at%LSN(len(r)):], p)
	copy(r, p[n:])
}

func (r ring) get(at LSN, p []byte) {
	n := copy(p, r[at%LSN(len(r)):])
	copy(p[n:], r)
}
