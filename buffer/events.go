package buffer

import (
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer/internal/policy"
)

// An event is something that happened to a pinned frame.
type event uint32

const (
	used    event = iota + 1 // a hit
	scanned                  // a hit that the policy is not to hear of
	changed

	eventBits = 2
)

// eventQueue carries events to the policy in batches, so that they need not take
// the pool's lock. When it is full, the oldest are lost. A single client
// loses none, and the policy then sees exactly its order.
type eventQueue struct {
	tail    atomic.Uint64
	changes atomic.Uint64      // the events that were not hits
	slots   [256]atomic.Uint32 // frame id and event, or 0
	head    uint64             // under Pool.mu
	taken   [256]uint32        // the same
}

const eventsPerBatch = 64

func (q *eventQueue) hits() int64 {
	tail := q.tail.Load() // first, so that the result is never too high
	return int64(tail - min(tail, q.changes.Load()))
}

// record never waits, so the caller may hold a latch.
func (p *Pool) record(f *Frame, e event) {
	q := &p.events
	if e == changed {
		q.changes.Add(1)
	}
	p.recordAll([]*Frame{f}, e)
}

// recordAll takes at most eventsPerBatch frames.
func (p *Pool) recordAll(frames []*Frame, e event) {
	q, count := &p.events, uint64(len(frames))
	end := q.tail.Add(count)
	for i, f := range frames {
		q.slots[(end-count+uint64(i))%uint64(len(q.slots))].Store(uint32(f.id)<<eventBits | uint32(e))
	}
	if end%eventsPerBatch < count && p.mu.TryLock() {
		p.deliverEvents()
		p.mu.Unlock()
	}
}

// The rest need p.mu.

// deliverEvents brings the policy up to date.
func (p *Pool) deliverEvents() {
	q := &p.events
	tail, size := q.tail.Load(), uint64(len(q.slots))
	taken := q.taken[:0] // first, since a swap would make each cache miss below wait for the one before
	for q.head = max(q.head, tail-min(tail, size)); q.head < tail; q.head++ {
		taken = append(taken, q.slots[q.head%size].Swap(0))
	}
	for _, slot := range taken {
		f, e := &p.frames[slot>>eventBits], event(slot%(1<<eventBits))
		switch {
		case e == 0 || !f.admitted:
		case e == changed:
			p.noteDirty(f.id)
		default:
			p.noteUse(f)
			if p.estimate(request{page: f.page}); e == used {
				p.policy.Touch(f.id)
			}
		}
	}
}

func (p *Pool) noteDirty(id policy.FrameID) {
	if !p.view[id].Dirty {
		p.view[id].Dirty = true
		p.unwritten++
	}
	p.policy.Dirtied(id)
}

func (p *Pool) noteClean(id policy.FrameID) {
	if p.view[id].Dirty {
		p.view[id].Dirty = false
		p.unwritten--
		p.policy.Cleaned(id)
	}
}
