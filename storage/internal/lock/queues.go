package lock

import (
	"bytes"
	"hash/maphash"
)

var seed = maphash.MakeSeed()

// maxSpare bounds the queues that are kept for other names.
const maxSpare = 512

// queues is a chained hash table. Most locks live for one short transaction, so unlike
// a map it hashes a name only once, and reuses the memory of the queue and of its name.
type queues struct {
	buckets []*queue // a power of two, and no fewer than the queues
	count   int
	spare   []*queue
}

func (s *queues) bucket(hash uint64) **queue { return &s.buckets[hash&uint64(len(s.buckets)-1)] }

func (s *queues) find(hash uint64, name []byte) *queue {
	if s.count == 0 {
		return nil
	}
	q := *s.bucket(hash)
	for q != nil && (q.hash != hash || !bytes.Equal(q.name, name)) {
		q = q.next
	}
	return q
}

// add returns an empty queue for a name that has none.
func (s *queues) add(hash uint64, name []byte) (q *queue) {
	if s.count++; s.count > len(s.buckets) {
		s.grow()
	}
	if n := len(s.spare); n > 0 {
		q, s.spare = s.spare[n-1], s.spare[:n-1]
	} else {
		q = new(queue)
	}
	q.hash, q.name = hash, append(q.name[:0], name...)
	s.link(q)
	return q
}

func (s *queues) link(q *queue) {
	head := s.bucket(q.hash)
	q.next, *head = *head, q
}

func (s *queues) grow() {
	old := s.buckets
	s.buckets = make([]*queue, max(2*len(old), 256))
	for _, q := range old {
		for q != nil {
			next := q.next
			s.link(q)
			q = next
		}
	}
}

// remove takes a queue that nobody holds or waits in.
func (s *queues) remove(q *queue) {
	at := s.bucket(q.hash)
	for *at != q {
		at = &(*at).next
	}
	*at, q.next = q.next, nil
	if s.count--; len(s.spare) < maxSpare {
		s.spare = append(s.spare, q)
	}
}
