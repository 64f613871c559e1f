package ssdext

import (
	"cmp"
	"slices"
	"time"

	"github.com/tacetdb/tacet/device"
)

// This file is the background writing of the TAC paper's section 3.3. A read only
// copies the pages that it admits into a bounded queue. When the SSD falls behind,
// the coldest are dropped. The paper would queue a write's copy too; here that goes to
// the SSD beside the disk's write, which takes longer.

const (
	maxWaiting = 128
	// admissionBatch is the writes in flight, which take the place of the paper's threads.
	admissionBatch = 32
)

type admissionQueue struct {
	writer  worker
	waiting []slot          // oldest first
	data    map[slot][]byte // of the slots that are filling: waiting or in flight
	spare   [][]byte
}

// offer needs c.mu. It queues a page that was read from the disk, if the policy wants it.
func (c *cache) offer(p device.Page, scanned bool) {
	if !c.mayAdmit() || c.directory.Lookup(p.ID) != noSlot {
		return
	}
	q := &c.queue
	if len(q.waiting) == maxWaiting {
		coldest := slices.MinFunc(q.waiting, func(a, b slot) int {
			return cmp.Compare(c.policy.Warmth(c.directory.Page(a)), c.policy.Warmth(c.directory.Page(b)))
		})
		if c.policy.Warmth(p.ID) <= c.policy.Warmth(c.directory.Page(coldest)) {
			c.stats.Dropped++
			return
		}
		c.doom(coldest) // and the newcomer gets its slot
	}
	s := c.room(func(victim slot) bool { return c.policy.Prefers(p.ID, scanned, victim) })
	if s == noSlot {
		return
	}
	c.occupy(s, p.ID, p.Checksum(), filling)
	c.spend(1)
	if len(q.spare) == 0 {
		q.spare = append(q.spare, device.Aligned(c.pageBytes()))
	}
	if q.data == nil {
		q.data = map[slot][]byte{}
	}
	last := len(q.spare) - 1
	q.data[s], q.spare, q.waiting = q.spare[last], q.spare[:last], append(q.waiting, s)
	copy(q.data[s], p.Data)
}

// cancelAdmission reports whether the slot was still waiting. If not, the writer frees it.
func (c *cache) cancelAdmission(s slot) bool {
	c.stats.Dropped++
	i := slices.Index(c.queue.waiting, s)
	if i >= 0 {
		c.queue.waiting = slices.Delete(c.queue.waiting, i, i+1)
		c.queue.forget(s)
		c.spend(-1)
	}
	return i >= 0
}

func (q *admissionQueue) forget(s slot) {
	q.spare = append(q.spare, q.data[s])
	delete(q.data, s)
}

// writeAdmissions empties the queue. It needs c.mu, which it releases while it writes.
func (c *cache) writeAdmissions() time.Duration {
	for q := &c.queue; len(q.waiting) > 0 && c.failure == nil; {
		batch := make([]lease, min(len(q.waiting), admissionBatch))
		for i, s := range q.waiting[:len(batch)] {
			batch[i] = lease{page: &device.Page{Data: q.data[s]}, slot: s}
		}
		q.waiting = slices.Delete(q.waiting, 0, len(batch))

		c.mu.Unlock()
		took, err := c.transfer(c.file.WriteBatch, batch)
		c.mu.Lock()

		if c.noteSSD(took); c.fail(err) != nil {
			break
		}
		for _, l := range batch {
			if q.forget(l.slot); c.is(l.slot, used) {
				c.flags[l.slot] &^= filling
				c.stats.Admissions++
			} else {
				c.release(l.slot)
			}
		}
	}
	return 0
}
