package policy

import "github.com/tacetdb/tacet/device"

// twoStack is FD-Buffer's Two-Stack algorithm. In one pass it estimates how the
// two pools would fare, under LRU, at every split. Sizes are in groups: a split is
// M_c = c and M_d = groups - c.
//
// A page can be in both stacks, for different splits. Each entry's note is its present
// condition: the least size of that pool at which the page is really in it.
type twoStack struct {
	clean, dirty stack // CLRU, DLRU
	groups       int
	sample       sample

	// The hit counters, by the least size of the pool that hits.
	cleanHits, dirtyHits, dirtyWriteHits []float64
	accesses, writes                     float64
}

const (
	groupPages = 64
	// A small pool gets smaller groups, and a large one is sampled, since a miss moves a page in every group.
	minGroups, maxGroups = 32, 256
)

func newTwoStack(frames int) *twoStack {
	s := sampleFor(frames, maxGroups*groupPages)
	frames >>= s
	size := min(groupPages, max(frames/minGroups, 1))
	groups := (frames + size/2) / size
	return &twoStack{
		clean: newStack(groups, size), dirty: newStack(groups, size), groups: groups, sample: s,
		cleanHits: make([]float64, groups+1), dirtyHits: make([]float64, groups+1), dirtyWriteHits: make([]float64, groups+1),
	}
}

// count records a hit for all sizes of a pool that hold the page, and returns the least of them.
func count(hits []float64, s stack, page device.PageID) int {
	depth, condition := s.depth(page)
	least := max(depth, condition)
	if least < len(hits) {
		hits[least]++
	}
	return least
}

// read is algorithm 3. The page stays in the dirty pool wherever it hit there, and is
// in the clean pool at every other split.
func (t *twoStack) read(page device.PageID) {
	if !t.sample.has(page) {
		return
	}
	t.accesses++
	count(t.cleanHits, t.clean, page)
	switch j := count(t.dirtyHits, t.dirty, page); {
	case j >= t.groups: // at no split
		t.dirty.remove(page)
		t.clean.push(page, 0)
	case j == 1: // at every split
		t.dirty.push(page, j)
	default:
		t.dirty.push(page, j)
		t.clean.push(page, t.groups-j+1)
	}
}

// write is algorithm 4. The pool finds a page before it changes it, so read has
// already counted the access, and has left the dirty pool's verdict in the condition.
func (t *twoStack) write(page device.PageID) {
	if !t.sample.has(page) {
		return
	}
	t.writes++
	count(t.dirtyWriteHits, t.dirty, page)
	t.clean.remove(page)
	t.dirty.push(page, 0)
}

// A tally is the hit counters, summed for one split.
type tally struct{ accesses, cleanHits, dirtyHits, writes, dirtyWriteHits float64 }

// plus returns t + factor * u.
func (t tally) plus(factor float64, u tally) tally {
	return tally{
		t.accesses + factor*u.accesses, t.cleanHits + factor*u.cleanHits, t.dirtyHits + factor*u.dirtyHits,
		t.writes + factor*u.writes, t.dirtyWriteHits + factor*u.dirtyWriteHits,
	}
}

// rates returns P_c, P_d and P_d^w: equations 5 to 7.
func (t tally) rates() (clean, dirty, dirtyWrite float64) {
	return 1 - t.cleanHits/max(t.accesses, 1), 1 - t.dirtyHits/max(t.accesses, 1), t.pageWrites() / max(t.writes, 1)
}

// A page is in one pool at most, and each write that misses the dirty pool pushes a page out of it.
func (t tally) misses() float64     { return t.accesses - t.cleanHits - t.dirtyHits }
func (t tally) pageWrites() float64 { return t.writes - t.dirtyWriteHits }

// splits yields the tally so far of each split that leaves both pools some room.
func (t *twoStack) splits(yield func(c int, sum tally) bool) {
	sum := tally{accesses: t.accesses, writes: t.writes}
	for d := range t.groups {
		sum.dirtyHits, sum.dirtyWriteHits = sum.dirtyHits+t.dirtyHits[d], sum.dirtyWriteHits+t.dirtyWriteHits[d]
	}
	for c := 1; c < t.groups; c++ {
		if sum.cleanHits += t.cleanHits[c]; !yield(c, sum) {
			return
		}
		d := t.groups - c
		sum.dirtyHits, sum.dirtyWriteHits = sum.dirtyHits-t.dirtyHits[d], sum.dirtyWriteHits-t.dirtyWriteHits[d]
	}
}
