package wal

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
)

// MaxRecordSize is the length in bytes of the longest record.
const MaxRecordSize = 96 << 10

// writeBytes is the most that one request writes.
const writeBytes = 1 << 20

var errClosed = fmt.Errorf("the log: %w", fs.ErrClosed)

// LSN is a position in the log: a byte offset in its stream of records, which starts at zero.
type LSN uint64

// Log is an open log, safe for concurrent use. Once a write or a sync has failed, every Append
// and every Flush that has work to do returns that error, until the log is opened again.
type Log struct {
	segments *segments
	lock     io.Closer
	cache    chunkCache
	holds    holds

	end     atomic.Uint64 // LSN after the last record; changes under mu
	durable atomic.Uint64 // LSN, at a record boundary; changes under mu
	flushes atomic.Int64

	kick    chan struct{} // wakes the background flusher; full means already woken
	closing atomic.Bool   // tells it to stop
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

// Append adds a copy of record, not yet durable, and returns where it starts and ends. When its
// buffer is full it flushes first. An error is final: the log has failed. It panics if the record is
// longer than MaxRecordSize.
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
// An lsn beyond End is device.ErrCorrupt, since it can only come from a page that is newer than its log.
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
	for <-l.kick; !l.closing.Load(); <-l.kick {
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

// Close waits for a flush under way, releases the files and removes the spare segments. It does not
// flush. Append, Flush and Close then fail with fs.ErrClosed; no other method that does I/O may run
// beside it or after it.
func (l *Log) Close() error {
	if l.closing.Swap(true) {
		return errClosed
	}
	l.FlushSoon()
	<-l.stopped
	l.mu.Lock()
	for l.flushing {
		l.flushed.Wait()
	}
	l.err = cmp.Or(l.err, errClosed)
	l.mu.Unlock()
	return errors.Join(l.segments.close(), l.segments.removeAfter(l.segments.holding(l.End())), l.lock.Close())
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
