package buffer

import (
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer/internal/policy"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// Frame holds one page. It is valid while it is pinned.
type Frame struct {
	// Latch guards the page's bytes.
	Latch sync.RWMutex

	pool *Pool
	id   policy.FrameID
	data []byte

	page     device.PageID // changes under Pool.mu, while unpinned
	admitted bool          // known to the policy; under Pool.mu

	pins    atomic.Int32
	dirty   atomic.Uint64 // LSN of the last change that is not written yet, or 0
	writing sync.Mutex    // held while the page is written back

	loading atomic.Bool // the loader holds the latch until it clears this
	loadErr error
}

// ID returns the id of the page in the frame.
func (f *Frame) ID() device.PageID { return f.page }

// Data returns the page. Its first device.SealSize bytes belong to the pool.
func (f *Frame) Data() []byte { return f.data }

// MarkDirty records a change that the log describes up to lsn.
func (f *Frame) MarkDirty(lsn wal.LSN) { f.dirty.Store(uint64(lsn)) }

// Unpin gives up the pin.
func (f *Frame) Unpin() {
	pins := f.pins.Add(-1)
	if pins < 0 {
		panic("buffer: frame is not pinned")
	}
	if p := f.pool; pins == 0 && p.starved.Load() > 0 {
		p.mu.Lock()
		p.unpinned.Broadcast()
		p.mu.Unlock()
	}
}

func (f *Frame) isDirty() bool { return f.dirty.Load() != 0 }

// awaitLoad returns once the page is in the frame, or its read has failed.
func (f *Frame) awaitLoad() error {
	if f.loading.Load() {
		f.Latch.RLock()
		defer f.Latch.RUnlock()
	}
	return f.loadErr
}

// pageTable finds the frame of a page.
type pageTable [64]shard

type shard struct {
	mu     sync.Mutex
	frames map[device.PageID]*Frame
	_      [48]byte // a cache line each
}

func (t *pageTable) shard(id device.PageID) *shard { return &t[int(id%64)] }

// pin returns the page's frame, pinned, or nil.
func (t *pageTable) pin(id device.PageID) *Frame {
	s := t.shard(id)
	s.mu.Lock()
	f := s.frames[id]
	if f != nil {
		f.pins.Add(1)
	}
	s.mu.Unlock()
	return f
}

func (t *pageTable) add(f *Frame) {
	s := t.shard(f.page)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.frames == nil {
		s.frames = map[device.PageID]*Frame{}
	}
	s.frames[f.page] = f
}

// removeIf forgets the frame if ok still holds once nobody can find it.
func (t *pageTable) removeIf(f *Frame, ok func() bool) bool {
	s := t.shard(f.page)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !ok() {
		return false
	}
	if s.frames[f.page] == f { // a failed load has left already
		delete(s.frames, f.page)
	}
	return true
}
