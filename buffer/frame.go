package buffer

import (
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer/internal/policy"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// Frame holds one page. It is valid from the Get or Create that pinned it until Unpin.
// Several goroutines may have the same frame, each with a pin of its own.
type Frame struct {
	// What a hit needs comes first, within two cache lines.
	pins  atomic.Int32
	id    policy.FrameID
	latch sync.RWMutex // guards the page's bytes
	data  []byte
	page  device.PageID         // changes under Pool.mu, while unpinned and clean
	chain atomic.Pointer[Frame] // changes under its shard's lock
	pool  *Pool

	loadErr error
	loading atomic.Bool // the loader holds the latch until it clears this

	// Under Pool.mu:
	admitted  bool         // known to the policy
	predicted bool         // prefetched, and not used yet
	ahead     *device.Task // the last batch that was to write it ahead of demand

	dirty   atomic.Uint64 // LSN of the last change that is not written yet, or 0
	writing sync.Mutex    // held while the page is written back

	request [1]device.Page // the loader's, so that a miss allocates nothing
}

// ID returns the id of the page in the frame.
func (f *Frame) ID() device.PageID { return f.page }

// Data returns the page, to be used only under the latch. Its first [device.SealSize] bytes belong to the pool.
func (f *Frame) Data() []byte { return f.data }

// Lock takes the latch for changing the page.
func (f *Frame) Lock() { f.latch.Lock() }

// Unlock undoes Lock.
func (f *Frame) Unlock() { f.latch.Unlock() }

// RLock takes the latch for reading the page.
func (f *Frame) RLock() { f.latch.RLock() }

// RUnlock undoes RLock.
func (f *Frame) RUnlock() { f.latch.RUnlock() }

// MarkDirty records a change that the log describes up to lsn, which is not 0 and is greater
// than at the page's last change. The caller holds Lock.
func (f *Frame) MarkDirty(lsn wal.LSN) {
	f.dirty.Store(uint64(lsn))
	f.pool.trace(Modify, f.page)
	f.pool.record(f, changed)
}

// Unpin gives up one pin. It panics if there is none.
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
		f.latch.RLock()
		defer f.latch.RUnlock()
	}
	return f.loadErr
}

// finishLoad ends the filling of a fresh frame. After a failure the next Get
// reads again, and this frame is evicted in its turn.
func (f *Frame) finishLoad(err error) {
	if err != nil {
		f.loadErr = err
		f.pool.table.removeIf(f, func(*Frame) bool { return true })
	}
	f.loading.Store(false)
	f.latch.Unlock()
}
