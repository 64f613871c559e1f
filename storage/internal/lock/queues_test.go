package lock

import (
	"math/rand/v2"
	"strconv"
	"testing"
)

// The hash is poor, so that names collide both in their buckets and altogether.
func TestQueuesAgreeWithAMap(t *testing.T) {
	var s queues
	model, random := map[string]*queue{}, rand.New(rand.NewPCG(1, 2))
	for range 50_000 {
		n := random.IntN(3000)
		name, hash := strconv.Itoa(n), uint64(n/2*4)
		q := s.find(hash, []byte(name))
		if q != model[name] {
			t.Fatalf("%s: found %v, want %v", name, q, model[name])
		}
		if q == nil {
			model[name] = s.add(hash, []byte(name))
		} else {
			s.remove(q)
			delete(model, name)
		}
	}
	if s.count != len(model) {
		t.Errorf("%d queues, want %d", s.count, len(model))
	}
}

// BenchmarkTransaction takes and releases the locks of a short transaction.
func BenchmarkTransaction(b *testing.B) {
	var table Table
	b.ReportAllocs()
	for name := []byte("a row's key"); b.Loop(); {
		var o Owner
		for range 8 {
			name[0]++
			if granted, err := table.Acquire(&o, Request{Name: name, Mode: Exclusive}); !granted {
				b.Fatal(err)
			}
		}
		table.ReleaseAll(&o)
	}
}
