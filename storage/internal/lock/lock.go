// Package lock is a table of named locks, which conflicting requests get in order
// of arrival. A request that would close a cycle of waiters is refused at once,
// unless it prevails over another in the cycle.
package lock

import (
	"context"
	"errors"
	"hash/maphash"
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
	// Party, if set before the first request, is shared with other owners.
	Party *Party

	// Under Table.mu:
	alone    Party
	held     []*queue
	first    [8]*queue // backs held in the common case
	released bool
}

// Party is the owners that one goroutine acts for. They never wait for each other,
// and while one of them waits all do. The zero value is ready.
type Party struct {
	// Under Table.mu:
	waitsIn  *queue
	prevails bool       // as the request in waitsIn said
	granted  chan error // gets the outcome of the wait in waitsIn
}

func (o *Owner) party() *Party {
	if o.Party != nil {
		return o.Party
	}
	return &o.alone
}

// Mode is a set of rights. The empty one is a shared lock, which only keeps Exclusive out.
type Mode uint8

// The rights.
const (
	Exclusive Mode = 1 << iota
	Writing        // conflicts with Frozen
	Frozen         // conflicts with Writing
)

// Held returns the number of the owner's locks that the table has recorded.
func (o *Owner) Held() int { return int(o.count.Load()) }

// Request asks for one lock.
type Request struct {
	Name []byte
	Mode Mode
	// NoWait turns a conflict into ErrBusy.
	NoWait bool
	// Prevail lets the request break a cycle by refusing another in it that does not.
	Prevail bool
	// Holder is the other owner, if any, that holds the lock implicitly: by having
	// written the row. The table learns of such a lock only when someone wants it.
	Holder *Owner
	// Implicit says that the caller will write the row before anyone else can ask
	// for it, so a lock that is free need not be recorded.
	Implicit bool
}

type claim struct {
	owner *Owner
	mode  Mode
}

func (c claim) conflicts(other claim) bool {
	a, b := c.mode, other.mode
	return ((a|b)&Exclusive != 0 || a&Writing != 0 && b&Frozen != 0 || a&Frozen != 0 && b&Writing != 0) && c.owner.party() != other.owner.party()
}

// queue is the state of one lock. It exists while someone holds the lock.
type queue struct {
	name             []byte
	hash             uint64 // of name
	next             *queue // in its bucket
	holders, waiters []claim
}

// Table is safe for concurrent use. The zero value is ready.
type Table struct {
	mu     sync.Mutex
	queues queues
}

// Acquire never blocks, so it may be called under a latch. If it returns false
// and no error, the request is queued and the caller must Wait.
func (t *Table) Acquire(o *Owner, r Request) (granted bool, err error) {
	hash := maphash.Bytes(seed, r.Name)
	t.mu.Lock()
	defer t.mu.Unlock()
	contested := r.Holder != nil && !r.Holder.released
	if contested && r.NoWait {
		return false, ErrBusy // unrecorded, or skipping locked rows would fill the table
	}
	q := t.queues.find(hash, r.Name)
	if q == nil {
		if r.Implicit && !contested {
			return true, nil
		}
		q = t.queues.add(hash, r.Name)
	}
	if contested {
		q.grant(claim{r.Holder, Exclusive})
	}
	p := o.party()
	want, place := claim{o, r.Mode}, q.placeFor(p)
	if !q.isBlocked(want, place) {
		q.grant(want)
		return true, nil
	}
	if r.NoWait {
		return false, ErrBusy
	}
	q.waiters = slices.Insert(q.waiters, place, want)
	p.waitsIn, p.prevails, p.granted = q, r.Prevail, make(chan error, 1)
	return false, t.breakCycles(p)
}

// breakCycles refuses requests until p, which has just queued, waits in no cycle.
func (t *Table) breakCycles(p *Party) error {
	for {
		cycle := p.pathTo(p, map[*Party]bool{})
		if cycle == nil {
			return nil
		}
		weak := slices.IndexFunc(cycle, func(member *Party) bool { return !member.prevails })
		if !p.prevails || weak < 0 {
			t.withdraw(p)
			return ErrDeadlock
		}
		t.withdraw(cycle[weak])
		cycle[weak].granted <- ErrDeadlock
	}
}

// Wait returns once the queued request is granted or refused, or with the cause of ctx's end.
func (t *Table) Wait(ctx context.Context, o *Owner) error {
	select {
	case err := <-o.party().granted:
		return err
	case <-ctx.Done():
		t.mu.Lock()
		defer t.mu.Unlock()
		t.withdraw(o.party())
		return context.Cause(ctx)
	}
}

// withdraw takes back the party's queued request, if it has one.
func (t *Table) withdraw(p *Party) {
	if q := p.waitsIn; q != nil {
		p.waitsIn, q.waiters = nil, slices.DeleteFunc(q.waiters, p.made)
		t.advance(q)
	}
}

func (p *Party) made(c claim) bool { return c.owner.party() == p }

// ReleaseAll gives up the owner's locks, the implicit ones too.
func (t *Table) ReleaseAll(o *Owner) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.withdraw(o.party())
	for _, q := range o.held {
		q.holders = without(q.holders, o)
		t.advance(q)
	}
	o.held, o.released = nil, true
}

// advance grants the lock to the waiters that can have it.
func (t *Table) advance(q *queue) {
	for place := 0; place < len(q.waiters); {
		next := q.waiters[place]
		if !q.isBlocked(next, place) {
			q.waiters = slices.Delete(q.waiters, place, place+1)
			q.grant(next)
			next.owner.party().waitsIn = nil
			next.owner.party().granted <- nil
		} else if place++; next.mode&Exclusive != 0 {
			break
		}
	}
	if len(q.holders) == 0 {
		t.queues.remove(q)
	}
}

// placeFor returns where p joins the queue: before the first that waits for p anyway.
func (q *queue) placeFor(p *Party) int {
	place := len(q.waiters)
	for i := 0; i < len(q.holders) && place > 0; i++ {
		if held := q.holders[i]; p.made(held) {
			if first := slices.IndexFunc(q.waiters[:place], held.conflicts); first >= 0 {
				place = first
			}
		}
	}
	return place
}

func (q *queue) grant(c claim) {
	if i := indexOf(q.holders, c.owner); i >= 0 {
		q.holders[i].mode |= c.mode
		return
	}
	q.holders = append(q.holders, c)
	if c.owner.held == nil {
		c.owner.held = c.owner.first[:0]
	}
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

// pathTo searches the waits-for graph from p, and returns the parties on the way, last first.
func (p *Party) pathTo(goal *Party, seen map[*Party]bool) []*Party {
	q := p.waitsIn
	if q == nil || seen[p] {
		return nil
	}
	seen[p] = true
	place := slices.IndexFunc(q.waiters, p.made)
	for other := range q.blockers(q.waiters[place], place) {
		if other.party() == goal {
			return []*Party{p}
		}
		if path := other.party().pathTo(goal, seen); path != nil {
			return append(path, p)
		}
	}
	return nil
}

func indexOf(claims []claim, o *Owner) int {
	return slices.IndexFunc(claims, func(c claim) bool { return c.owner == o })
}

func without(claims []claim, o *Owner) []claim {
	return slices.DeleteFunc(claims, func(c claim) bool { return c.owner == o })
}
