package policy

// queue is a doubly linked list of frames, coldest first. The links are indexes,
// and the one past the last frame is the sentinel that closes the circle.
type queue []struct{ prev, next FrameID }

func newQueue(frames int) queue {
	q := make(queue, frames+1)
	q[frames].prev, q[frames].next = q.sentinel(), q.sentinel()
	return q
}

func (q queue) sentinel() FrameID { return FrameID(len(q) - 1) }

func (q queue) coldest() FrameID { return q[q.sentinel()].next }

// push adds f at the cold or the hot end.
func (q queue) push(f FrameID, cold bool) {
	prev := q.sentinel()
	if !cold {
		prev = q[prev].prev
	}
	next := q[prev].next
	q[f].prev, q[f].next = prev, next
	q[prev].next, q[next].prev = f, f
}

func (q queue) remove(f FrameID) {
	q[q[f].prev].next, q[q[f].next].prev = q[f].next, q[f].prev
}

func (q queue) moveToHotEnd(f FrameID) {
	q.remove(f)
	q.push(f, false)
}

// all visits the frames from cold to hot.
func (q queue) all(yield func(FrameID) bool) {
	for f := q.coldest(); f != q.sentinel() && yield(f); {
		f = q[f].next
	}
}
