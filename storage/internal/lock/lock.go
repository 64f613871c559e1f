// Package lock is a table of named shared and exclusive locks, granted in order
// of arrival. A request that would close a cycle of waiters is refused at once.
package lock

import (
	"context"
	"errors"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
)

// The ways in which a request is refused.
var (
	ErrDeadlock = errors.New("deadlock found while waiting for a lock; roll the transaction back and try again")
	ErrBusy     = errors.New("the lock is held by another transaction")
)

// Owner is a transaction's side of the table. The zero value is ready, and an
// owner is not used again after ReleaseAll.
type Owner struct {
	count atomic.Int32 // of held

	// Under Table.mu:
	held     []*queue
	waitsIn  *queue
	granted  chan struct{} // closed when the wait in waitsIn succeeds
	released bool
}

// Held returns the number of the owner's locks that the table has recorded.
func (o *Owner) Held() int { return int(o.count.Load()) }

// Request asks for one lock.
type Request struct {
	Name      []byte
	Exclusive bool
	// NoWait turns a conflict into ErrBusy.
	NoWait bool
	// Holder is the other owner, if any, that holds the lock implicitly: by having
	// written the row. The table learns of such a lock only when someone wants it.
	Holder *Owner
	// Implicit says that the caller will write the row before anyone else can ask
	// for it, so a lock that is free need not be recorded.
	Implicit bool
}

type claim struct {
	owner     *Owner
	exclusive bool
}

func (c claim) conflicts(other claim) bool {
	return c.owner != other.owner && (c.exclusive || other.exclusive)
}

// queue is the state of one lock. It exists while someone holds the lock.
type queue struct {
	name             string
	holders, waiters []claim
	first            [1]claim // backs holders in the common case
}

// Table is safe for concurrent use. The zero value is ready.
type Table struct {
	mu     sync.Mutex
	queues map[string]*queue
}

// Acquire never blocks, so it may be called under a latch. If it returns false
// and no error, the request is queued and the caller must Wait.
func (t *Table) Acquire(o *Owner, r Request) (granted bool, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	contested := r.Holder != nil && !r.Holder.released
	if contested && r.NoWait {
		return false, ErrBusy // unrecorded, or skipping locked rows would fill the table
	}
	q := t.queues[string(r.Name)]
	if q == nil {
		if r.Implicit && !contested {
			return true, nil
		}
		q = t.newQueue(string(r.Name))
	}
	if contested {
		q.grant(claim{r.Holder, true})
	}
	want, place := claim{o, r.Exclusive}, len(q.waiters)
	if indexOf(q.holders, o) >= 0 {
		place = 0 // those in the queue wait for o anyway
	}
	if !q.isBlocked(want, place) {
		q.grant(want)
		return true, nil
	}
	if r.NoWait {
		return false, ErrBusy
	}
	q.waiters = slices.Insert(q.waiters, place, want)
	o.waitsIn, o.granted = q, make(chan struct{})
	if o.waitsFor(o, map[*Owner]bool{}) {
		t.withdraw(o)
		return false, ErrDeadlock
	}
	return false, nil
}

func (t *Table) newQueue(name string) *queue {
	if t.queues == nil {
		t.queues = map[string]*queue{}
	}
	q := &queue{name: name}
	q.holders, t.queues[name] = q.first[:0], q
	return q
}

// Wait returns once the queued request is granted, or with the cause of ctx's end.
func (t *Table) Wait(ctx context.Context, o *Owner) error {
	select {
	case <-o.granted:
		return nil
	case <-ctx.Done():
		t.mu.Lock()
		defer t.mu.Unlock()
		t.withdraw(o)
		return context.Cause(ctx)
	}
}

// withdraw takes back the owner's queued request, if it has one.
func (t *Table) withdraw(o *Owner) {
	if q := o.waitsIn; q != nil {
		o.waitsIn, q.waiters = nil, without(q.waiters, o)
		t.advance(q)
	}
}

// ReleaseAll gives up the owner's locks, the implicit ones too.
func (t *Table) ReleaseAll(o *Owner) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.withdraw(o)
	for _, q := range o.held {
		q.holders = without(q.holders, o)
		t.advance(q)
	}
	o.held, o.released = nil, true
}

// advance grants the lock to the waiters at the front that can have it.
func (t *Table) advance(q *queue) {
	for len(q.waiters) > 0 && !q.isBlocked(q.waiters[0], 0) {
		next := q.waiters[0]
		q.waiters = q.waiters[1:]
		q.grant(next)
		next.owner.waitsIn = nil
		close(next.owner.granted)
	}
	if len(q.holders) == 0 {
		delete(t.queues, q.name)
	}
}

func (q *queue) grant(c claim) {
	if i := indexOf(q.holders, c.owner); i >= 0 {
		q.holders[i].exclusive = q.holders[i].exclusive || c.exclusive
		return
	}
	q.holders = append(q.holders, c)
	c.owner.held = append(c.owner.held, q)
	c.owner.count.Add(1)
}

// blockers lists those whom a claim at that place in the queue must wait for.
func (q *queue) blockers(c claim, place int) iter.Seq[*Owner] {
	return func(yield func(*Owner) bool) {
		for _, ahead := range [...][]claim{q.holders, q.waiters[:place]} {
			for _, other := range ahead {
				if c.conflicts(other) && !yield(other.owner) {
					return
				}
			}
		}
	}
}

func (q *queue) isBlocked(c claim, place int) bool {
	for range q.blockers(c, place) {
		return true
	}
	return false
}

// waitsFor searches the waits-for graph from o.
func (o *Owner) waitsFor(goal *Owner, seen map[*Owner]bool) bool {
	q := o.waitsIn
	if q == nil || seen[o] {
		return false
	}
	seen[o] = true
	place := indexOf(q.waiters, o)
	for other := range q.blockers(q.waiters[place], place) {
		if other == goal || other.waitsFor(goal, seen) {
			return true
		}
	}
	return false
}

func indexOf(claims []claim, o *Owner) int {
	return slices.IndexFunc(claims, func(c claim) bool { return c.owner == o })
}

func without(claims []claim, o *Owner) []claim {
	return slices.DeleteFunc(claims, func(c claim) bool { return c.owner == o })
}
