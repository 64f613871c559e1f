package buffer

import (
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer/internal/policy"
)

// hitQueue carries hits to the policy in batches, so that a hit need not take
// the pool's lock. When it is full, the oldest hits are lost. A single client
// loses none, and the policy then sees exactly its order.
type hitQueue struct {
	tail  atomic.Uint64
	slots [256]atomic.Int32 // frame id + 1, or 0
	head  uint64            // under Pool.mu
}

const hitsPerBatch = 64

func (p *Pool) recordHit(f *Frame) {
	q := &p.hitQueue
	n := q.tail.Add(1)
	q.slots[(n-1)%uint64(len(q.slots))].Store(int32(f.id) + 1)
	if n%hitsPerBatch == 0 && p.mu.TryLock() {
		p.deliverHits()
		p.mu.Unlock()
	}
}

// deliverHits brings the policy up to date. The caller holds p.mu.
func (p *Pool) deliverHits() {
	q := &p.hitQueue
	tail, size := q.tail.Load(), uint64(len(q.slots))
	for q.head = max(q.head, tail-min(tail, size)); q.head < tail; q.head++ {
		if id := q.slots[q.head%size].Swap(0) - 1; id >= 0 && p.frames[id].admitted {
			p.policy.Touch(policy.FrameID(id))
		}
	}
}
