package buffer

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
)

// pageTable finds the frame of a page. It is a hash table chained through the
// frames, and each shard's lock guards every 64th run of buckets. The pages
// of an extent are one run, so that a scan finds them in the same cache lines.
type pageTable struct {
	buckets []atomic.Pointer[Frame]
	shift   int
	shards  [64]struct {
		sync.Mutex
		_ [56]byte // a cache line each
	}
}

func (t *pageTable) init(frames int) {
	width := bits.Len(uint(frames / device.ExtentPages)) // of the number of a run
	t.buckets, t.shift = make([]atomic.Pointer[Frame], device.ExtentPages<<width), 32-width
}

func (t *pageTable) bucket(id device.PageID) uint32 {
	hash := uint32(id/device.ExtentPages) * 0x9e3779b9 // Fibonacci hashing
	return hash>>t.shift*device.ExtentPages + (uint32(id)+hash>>8)%device.ExtentPages
}

// lock returns the link that leads to the page's frame, or ends its chain, and the lock that it took.
func (t *pageTable) lock(id device.PageID) (*atomic.Pointer[Frame], *sync.Mutex) {
	bucket := t.bucket(id)
	shard := &t.shards[bucket/device.ExtentPages%64].Mutex
	shard.Lock()
	link := &t.buckets[bucket]
	for f := link.Load(); f != nil && f.page != id; f = link.Load() {
		link = &f.chain
	}
	return link, shard
}

// warm has the processor fetch what pinning the pages will need. It takes no lock,
// which would make each cache miss wait for the one before.
func (t *pageTable) warm(ids []device.PageID) {
	for _, id := range ids {
		t.buckets[t.bucket(id)].Load()
	}
	for _, id := range ids {
		if f := t.buckets[t.bucket(id)].Load(); f != nil {
			f.pins.Load()
			f.loading.Load()
		}
	}
}

// pin returns the page's frame, pinned, or nil.
func (t *pageTable) pin(id device.PageID) *Frame {
	link, shard := t.lock(id)
	f := link.Load()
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
	return link.Load()
}

func (t *pageTable) add(f *Frame) {
	link, shard := t.lock(f.page)
	f.chain.Store(nil)
	link.Store(f)
	shard.Unlock()
}

// removeIf forgets the frame if ok still holds once nobody can find it.
func (t *pageTable) removeIf(f *Frame, ok func(*Frame) bool) bool {
	link, shard := t.lock(f.page)
	defer shard.Unlock()
	if !ok(f) {
		return false
	}
	if link.Load() == f { // a failed load has left already
		link.Store(f.chain.Load())
	}
	return true
}
