package policy

// queue is a doubly linked list of frames, coldest first. The links are indexes,
// and the one past the last frame is the sentinel that closes the circle.
type queue struct {
	links  []link
	length int
}

type link struct{ prev, next FrameID }

const absent FrameID = -1

func newQueue(frames int) *queue {
	q := &queue{links: make([]link, frames+1)}
	for i := range q.links {
		q.links[i].next = absent
	}
	q.links[frames] = link{q.sentinel(), q.sentinel()}
	return q
}

func (q *queue) sentinel() FrameID { return FrameID(len(q.links) - 1) }

func (q *queue) coldest() FrameID { return q.links[q.sentinel()].next }

func (q *queue) has(f FrameID) bool { return q.links[f].next != absent }

func (q *queue) pushCold(f FrameID) { q.insertAfter(q.sentinel(), f) }
func (q *queue) pushHot(f FrameID)  { q.insertAfter(q.links[q.sentinel()].prev, f) }

func (q *queue) insertAfter(prev, f FrameID) {
	next := q.links[prev].next
	q.links[f] = link{prev, next}
	q.links[prev].next, q.links[next].prev = f, f
	q.length++
}

// remove reports whether f was in the queue.
func (q *queue) remove(f FrameID) bool {
	l := q.links[f]
	if l.next == absent {
		return false
	}
	q.links[l.prev].next, q.links[l.next].prev = l.next, l.prev
	q.links[f].next = absent
	q.length--
	return true
}

func (q *queue) moveToHotEnd(f FrameID) {
	q.remove(f)
	q.pushHot(f)
}

// all visits the frames from cold to hot.
func (q *queue) all(yield func(FrameID) bool) {
	for f := q.coldest(); f != q.sentinel() && yield(f); {
		f = q.links[f].next
	}
}

// first returns the coldest evictable frame.
func (q *queue) first(evictable func(FrameID) bool) (FrameID, bool) {
	return q.sweep(evictable, func(FrameID) bool { return false })
}

// sweep is first, but on its way it moves to the hot end each frame that takes a
// second chance. A frame that is only busy, such as one being written, keeps its turn.
func (q *queue) sweep(evictable, takesChance func(FrameID) bool) (FrameID, bool) {
	for passed := q.sentinel(); ; {
		switch f := q.links[passed].next; {
		case f == q.sentinel():
			return 0, false
		case takesChance(f):
			q.moveToHotEnd(f)
		case evictable(f):
			return f, true
		default:
			passed = f
		}
	}
}

// maxPassed bounds the work of sweepOrder, which unlike sweep uses up no chances
// and so would pass the same frames at every call.
const maxPassed = 4096

// sweepOrder lists what sweep takes on this turn, then those that have a second chance.
// It ends early if it has to pass over more than maxPassed of those.
func (q *queue) sweepOrder(hasChance func(FrameID) bool, yield func(FrameID) bool) {
	passed := 0
	for f := range q.all {
		if !hasChance(f) {
			if !yield(f) {
				return
			}
		} else if passed++; passed > maxPassed {
			return
		}
	}
	for f := range q.all {
		if hasChance(f) && !yield(f) {
			return
		}
	}
}
