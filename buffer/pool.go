package buffer

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer/internal/policy"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// Options configures a pool.
type Options struct {
	Frames int
	// Policy is one of PolicyNames, or "" for the first.
	Policy string
	// WriteBatch is ACE's n_w. At 0 or 1, a dirty victim is written alone.
	WriteBatch int
	// FlushLog makes the log durable up to an LSN.
	FlushLog func(wal.LSN) error
}

// PolicyNames lists the replacement policies, the default first.
func PolicyNames() []string { return policy.Names() }

// Tally counts page accesses by where the page was found.
type Tally struct{ DRAM, SSD, Disk int64 }

// Stats describes a pool. The counters run from its creation.
type Stats struct {
	Frames, Dirty, Pinned int
	Hits, Misses          int64
	Evictions             int64
	// PagesWritten and WriteBatches count evictions' and checkpoints' writes.
	PagesWritten, WriteBatches int64
}

// Pool caches the pages of a store. It is safe for concurrent use.
type Pool struct {
	store      device.PageStore
	flushLog   func(wal.LSN) error
	writeBatch int
	arena      *device.Arena
	frames     []Frame
	table      pageTable
	hitQueue   hitQueue
	staging    sync.Pool // of *stagedWrite

	starved                    atomic.Int32 // callers that found every frame pinned
	coldHits, misses           atomic.Int64
	pagesWritten, writeBatches atomic.Int64

	mu        sync.Mutex // also orders additions to the table
	unpinned  sync.Cond
	policy    policy.Policy
	unused    int // frames from here on have never held a page
	evictions int64
}

// New returns an empty pool over store.
func New(store device.PageStore, o Options) (*Pool, error) {
	if o.Frames < 1 {
		return nil, fmt.Errorf("a pool of %d frames cannot hold a page", o.Frames)
	}
	order, err := policy.New(o.Policy, o.Frames)
	if err != nil {
		return nil, err
	}
	arena, err := device.NewArena(o.Frames * device.PageSize)
	if err != nil {
		return nil, fmt.Errorf("allocate the bufferpool: %w", err)
	}
	p := &Pool{
		store: store, flushLog: o.FlushLog, writeBatch: max(o.WriteBatch, 1),
		arena: arena, frames: make([]Frame, o.Frames), policy: order,
	}
	p.unpinned.L = &p.mu
	p.staging.New = func() any { return new(stagedWrite) }
	for i := range p.frames {
		f, end := &p.frames[i], (i+1)*device.PageSize
		f.pool, f.id, f.data = p, policy.FrameID(i), arena.Bytes()[end-device.PageSize:end:end]
	}
	return p, nil
}

// Close frees the frames, which nobody may use any more. It writes nothing.
func (p *Pool) Close() error { return p.arena.Close() }

// Frames returns the number of pages that the pool can hold.
func (p *Pool) Frames() int { return len(p.frames) }

// Get pins a page, reading it if need be. The tally may be nil.
func (p *Pool) Get(id device.PageID, tally *Tally) (*Frame, error) {
	f, fresh, err := p.pin(id, false, true)
	if err != nil {
		return nil, err
	}
	if fresh {
		p.load([]*Frame{f}, tally)
	} else {
		p.countHit(f, false, tally)
	}
	if err := f.awaitLoad(); err != nil {
		f.Unpin()
		return nil, err
	}
	return f, nil
}

// Create pins a page that the caller will overwrite, without reading it. It
// holds zeros, or what it held before if that is still cached.
func (p *Pool) Create(id device.PageID) (*Frame, error) {
	for {
		f, fresh, err := p.pin(id, false, true)
		if err != nil {
			return nil, err
		}
		if fresh {
			clear(f.data)
			f.loading.Store(false)
			f.Latch.Unlock()
			return f, nil
		}
		if f.awaitLoad() == nil {
			p.recordHit(f)
			return f, nil
		}
		f.Unpin() // someone else's read of the old contents failed
	}
}

// Copy reads ahead for a scan. It copies the first pages of ids to dst, as many
// as it can pin at once and at least one, reads the missing ones in one batch,
// and returns how many it copied. A cold scan leaves no mark on the policy: what
// it reads is evicted first, so it recycles a few frames and spares the rest.
func (p *Pool) Copy(dst []byte, ids []device.PageID, cold bool, tally *Tally) (n int, err error) {
	var pinnedBuf, missingBuf [device.ExtentPages]*Frame
	pinned, missing := pinnedBuf[:0], missingBuf[:0]
	for _, id := range ids[:min(len(ids), p.batchLimit())] {
		var f *Frame
		var fresh bool
		if f, fresh, err = p.pin(id, cold, len(pinned) == 0); f == nil {
			break
		}
		if pinned = append(pinned, f); fresh {
			missing = append(missing, f)
		} else {
			p.countHit(f, cold, tally)
		}
	}
	if len(missing) > 0 {
		p.load(missing, tally)
	}
	for i, f := range pinned {
		if loadErr := f.awaitLoad(); loadErr != nil {
			err = loadErr
		}
		f.Latch.RLock()
		copy(dst[i*device.PageSize:], f.data)
		f.Latch.RUnlock()
		f.Unpin()
	}
	return len(pinned), err
}

// batchLimit is the most pages that a scan or a checkpoint pins at once.
func (p *Pool) batchLimit() int { return min(device.ExtentPages, max(1, len(p.frames)/8)) }

func (p *Pool) countHit(f *Frame, cold bool, tally *Tally) {
	if cold {
		p.coldHits.Add(1)
	} else {
		p.recordHit(f)
	}
	if tally != nil {
		tally.DRAM++
	}
}

// pin returns the page's frame. A fresh one is latched and marked as loading,
// and the caller must fill it. Unless told to wait, pin returns nil when every
// frame is pinned.
func (p *Pool) pin(id device.PageID, cold, wait bool) (f *Frame, fresh bool, err error) {
	if f := p.table.pin(id); f != nil {
		return f, false, nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for f == nil {
		if f := p.table.pin(id); f != nil {
			return f, false, nil
		}
		p.deliverHits()
		victim := p.victim()
		if victim == nil {
			if !wait {
				return nil, false, nil
			}
			p.awaitUnpin()
		} else if f, err = p.evict(victim); err != nil {
			return nil, false, err
		}
	}
	f.page, f.admitted, f.loadErr = id, true, nil
	f.pins.Store(1)
	f.loading.Store(true)
	f.Latch.Lock()
	p.policy.Admit(f.id, cold)
	p.table.add(f)
	return f, true, nil
}

// victim returns the frame to fill next, or nil if all are pinned.
func (p *Pool) victim() *Frame {
	if p.unused < len(p.frames) {
		return &p.frames[p.unused]
	}
	if id, ok := p.policy.Victim(p.isUnpinned); ok {
		return &p.frames[id]
	}
	return nil
}

func (p *Pool) isUnpinned(id policy.FrameID) bool { return p.frames[id].pins.Load() == 0 }

// awaitUnpin looks once more after announcing itself, so it misses no Unpin.
func (p *Pool) awaitUnpin() {
	p.starved.Add(1)
	if p.victim() == nil {
		p.unpinned.Wait()
	}
	p.starved.Add(-1)
}

// load reads the pages of fresh frames and unlatches them.
func (p *Pool) load(frames []*Frame, tally *Tally) {
	pages := make([]device.Page, len(frames))
	for i, f := range frames {
		pages[i] = device.Page{ID: f.page, Data: f.data}
	}
	p.misses.Add(int64(len(frames)))
	err := p.store.ReadPages(pages)
	for i, f := range frames {
		switch {
		case err != nil:
			// The next Get reads again. The frame is evicted in its turn.
			f.loadErr = err
			p.table.removeIf(f, func() bool { return true })
		case tally == nil:
		case pages[i].FromSSD:
			tally.SSD++
		default:
			tally.Disk++
		}
		f.loading.Store(false)
		f.Latch.Unlock()
	}
}

// Stats returns the pool's state. It looks at every frame.
func (p *Pool) Stats() Stats {
	s := Stats{
		Frames: len(p.frames),
		Hits:   int64(p.hitQueue.tail.Load()) + p.coldHits.Load(), Misses: p.misses.Load(),
		PagesWritten: p.pagesWritten.Load(), WriteBatches: p.writeBatches.Load(),
	}
	for i := range p.frames {
		if p.frames[i].isDirty() {
			s.Dirty++
		}
		if p.frames[i].pins.Load() > 0 {
			s.Pinned++
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	s.Evictions = p.evictions
	return s
}
