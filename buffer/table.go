package buffer

import (
	"math/bits"
	"sync"

	"github.com/tacetdb/tacet/device"
)

// pageTable finds the frame of a page. It is a hash table chained through the
// frames, and each shard's lock guards every 64th bucket.
type pageTable struct {
	buckets []*Frame
	shift   int
	shards  [64]struct {
		sync.Mutex
		_ [56]byte // a cache line each
	}
}

func (t *pageTable) init(frames int) {
	width := bits.Len(uint(frames))
	t.buckets, t.shift = make([]*Frame, 1<<width), 32-width
}

// lock returns the link that leads to the page's frame, or ends its chain, and the lock that it took.
func (t *pageTable) lock(id device.PageID) (**Frame, *sync.Mutex) {
	bucket := uint32(id) * 0x9e3779b9 >> t.shift // Fibonacci hashing
	shard := &t.shards[bucket%64].Mutex
	shard.Lock()
	link := &t.buckets[bucket]
	for *link != nil && (*link).page != id {
		link = &(*link).chain
	}
	return link, shard
}

// pin returns the page's frame, pinned, or nil.
func (t *pageTable) pin(id device.PageID) *Frame {
	link, shard := t.lock(id)
	f := *link
	if f != nil {
		f.pins.Add(1)
	}
	shard.Unlock()
	return f
}

// find returns the page's frame or nil. Only Pool.mu keeps the page there.
func (t *pageTable) find(id device.PageID) *Frame {
	link, shard := t.lock(id)
	defer shard.Unlock()
	return *link
}

func (t *pageTable) add(f *Frame) {
	link, shard := t.lock(f.page)
	*link, f.chain = f, nil
	shard.Unlock()
}

// removeIf forgets the frame if ok still holds once nobody can find it.
func (t *pageTable) removeIf(f *Frame, ok func(*Frame) bool) bool {
	link, shard := t.lock(f.page)
	defer shard.Unlock()
	if !ok(f) {
		return false
	}
	if *link == f { // a failed load has left already
		*link = f.chain
	}
	return true
}
