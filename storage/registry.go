package storage

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/storage/internal/lock"
	"github.com/tacetdb/tacet/wal"
)

// txID numbers the transactions that write, from 1, in the order of their first write.
type txID uint64

// mark is a point in the history of transactions: none from id on has a log
// record before lsn.
type mark struct {
	id  txID
	lsn wal.LSN
}

// writer is a transaction that has written and not ended.
type writer struct {
	mark
	locks *lock.Owner
}

// garbage is a committed transaction that left something for purge.
type garbage struct {
	mark
	lastUndo wal.LSN
	debt     int64 // its part of debts.purge
}

// snapshot is the set of transactions that had committed at one moment.
type snapshot struct {
	low     mark   // all before it had ended
	high    txID   // none from it on had begun
	running []txID // ascending
	users   atomic.Int32
}

func (s *snapshot) sees(id txID) bool {
	if id < s.low.id || id >= s.high {
		return id < s.low.id
	}
	_, running := slices.BinarySearch(s.running, id)
	return !running
}

// registry knows the running transactions, the open snapshots and the garbage.
type registry struct {
	log *wal.Log
	// settled is a lower bound of the running transactions, for a quick answer
	// about the many old rows.
	settled atomic.Uint64

	mu        sync.Mutex
	next      txID
	writers   []writer    // oldest first
	snapshots []*snapshot // oldest first
	spare     []*snapshot // released, for their memory
	garbage   []garbage   // in commit order; purge removes an entry when done with it
}

// oldestWriter returns the mark of the oldest running transaction, or else of the
// next. It never moves back. The caller holds r.mu.
func (r *registry) oldestWriter() mark {
	if len(r.writers) > 0 {
		return r.writers[0].mark
	}
	return mark{r.next, r.log.End()}
}

func (r *registry) begin(locks *lock.Owner) txID {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.writers = append(r.writers, writer{mark{r.next, r.log.End()}, locks})
	r.next++
	return r.next - 1
}

func (r *registry) find(id txID) (int, bool) {
	return slices.BinarySearchFunc(r.writers, id, func(w writer, id txID) int { return cmp.Compare(w.id, id) })
}

// end makes a transaction visible. It has garbage unless lastUndo is 0.
func (r *registry) end(id txID, lastUndo wal.LSN, debt int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	i, _ := r.find(id)
	if lastUndo != 0 {
		r.garbage = append(r.garbage, garbage{r.writers[i].mark, lastUndo, debt})
	}
	r.writers = slices.Delete(r.writers, i, i+1)
	r.settled.Store(uint64(r.oldestWriter().id))
}

// running returns the locks of a transaction, or nil if it has ended.
func (r *registry) running(id txID) *lock.Owner {
	if uint64(id) < r.settled.Load() {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if i, ok := r.find(id); ok {
		return r.writers[i].locks
	}
	return nil
}

// snapshot returns a new snapshot with one user.
func (r *registry) snapshot() (s *snapshot) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if n := len(r.spare); n > 0 {
		s, r.spare = r.spare[n-1], r.spare[:n-1]
	} else {
		s = new(snapshot)
	}
	s.users.Store(1)
	s.low, s.high, s.running = r.oldestWriter(), r.next, s.running[:0]
	for _, w := range r.writers {
		s.running = append(s.running, w.id)
	}
	r.snapshots = append(r.snapshots, s)
	return s
}

// release ends one use of a snapshot, and reports whether garbage may have
// become ripe.
func (r *registry) release(s *snapshot) bool {
	if s.users.Add(-1) > 0 {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	i := slices.Index(r.snapshots, s)
	r.snapshots, r.spare = slices.Delete(r.snapshots, i, i+1), append(r.spare, s)
	return i == 0 && len(r.garbage) > 0
}

// horizon returns the mark before which every transaction has ended and is
// visible to every snapshot, present or future. It never moves back.
func (r *registry) horizon() mark {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.horizonLocked()
}

func (r *registry) horizonLocked() mark {
	if len(r.snapshots) > 0 {
		return r.snapshots[0].low
	}
	return r.oldestWriter()
}

// ripeGarbage returns the nth entry of the garbage, if nobody can see it any more.
func (r *registry) ripeGarbage(n int) (garbage, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if n < len(r.garbage) && r.garbage[n].id < r.horizonLocked().id {
		return r.garbage[n], true
	}
	return garbage{}, false
}

// advanceGarbage notes how far purge has got with the oldest garbage; 0 is done.
func (r *registry) advanceGarbage(lastUndo wal.LSN) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.garbage[0].lastUndo = lastUndo; lastUndo == 0 {
		r.garbage = r.garbage[1:]
	}
}

// oldestUnfinished returns the mark before which recovery would have nothing to
// roll back or purge, and the next transaction id.
func (r *registry) oldestUnfinished() (oldest mark, next txID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	oldest = r.oldestWriter()
	for _, g := range r.garbage {
		oldest = mark{min(oldest.id, g.id), min(oldest.lsn, g.lsn)}
	}
	return oldest, r.next
}
