package buffer

import (
	"cmp"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer/internal/policy"
	"github.com/tacetdb/tacet/buffer/internal/predict"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/internal/arena"
)

// Tally counts page accesses by where the page was found. A call that is given one adds to it
// without a lock, and may be given nil instead.
type Tally struct{ DRAM, SSD, Disk int64 }

// Add adds the counts of another.
func (t *Tally) Add(more Tally) { *t = Tally{t.DRAM + more.DRAM, t.SSD + more.SSD, t.Disk + more.Disk} }

// Pool caches the pages of a store. It is safe for concurrent use.
type Pool struct {
	options Options
	store   device.PageStore
	arena   *arena.Arena
	frames  []Frame
	table   pageTable
	events  eventQueue
	staging sync.Pool      // of *stagedWrite
	tasks   sync.WaitGroup // that write ahead
	// isUnpinned is a method value, made once.
	isUnpinned func(policy.FrameID) bool

	starved              atomic.Int32 // callers that found every frame pinned
	reads, writes        traffic
	misses, writeBatches atomic.Int64

	mu          sync.Mutex // also orders additions to the table
	unpinned    sync.Cond
	policy      *policy.ColdEnd
	view        []policy.Frame    // the frames as the policy knows them
	predictor   predict.Predictor // nil unless prefetching
	curve       *policy.MissCurve // nil unless estimating
	concurrency int
	unused      int // frames from here on have never held a page
	unwritten   int // frames that the policy knows as dirty
	untilLook   int // misses before the Writer need look ahead again
	counts      counts
}

// New returns an empty pool over store. Its memory is outside the Go heap, and only Close frees it.
func New(store device.PageStore, o Options) (*Pool, error) {
	if o.Frames < 1 || o.Frames > maxFrames {
		return nil, fmt.Errorf("a pool must have from 1 to %d frames, not %d", maxFrames, o.Frames)
	}
	o.Clock = cmp.Or(o.Clock, device.RealClock())
	p := &Pool{options: o, store: store, view: make([]policy.Frame, o.Frames), concurrency: max(o.Tuning.Concurrency, 1)}
	order, err := policy.New(o.Tuning.Policy, policy.Env{Frames: p.view, Costs: p.recentCosts(), Future: o.Future})
	if err != nil {
		return nil, fmt.Errorf("policy: %w", err)
	}
	p.policy = policy.WithColdEnd(order, p.view)
	if p.predictor, err = predict.New(o.Tuning.Prefetch, o.Frames); err != nil {
		return nil, err
	}
	if o.WhatIf {
		p.curve = policy.NewMissCurve(o.Frames)
	}
	size := device.PageSize
	if o.Blank {
		size = device.SealSize
	}
	if p.arena, err = arena.New(o.Frames * size); err != nil {
		return nil, fmt.Errorf("allocate the bufferpool: %w", err)
	}
	p.frames = make([]Frame, o.Frames)
	for i := range p.frames {
		f, end := &p.frames[i], (i+1)*size
		f.pool, f.id, f.data = p, policy.FrameID(i), p.arena.Bytes()[end-size:end:end]
	}
	p.table.init(o.Frames)
	p.unpinned.L = &p.mu
	p.staging.New = func() any { return new(stagedWrite) }
	p.isUnpinned = func(id policy.FrameID) bool { return p.frames[id].pins.Load() == 0 }
	return p, nil
}

// Close waits for the writes under way and frees the frames. It writes no dirty page: Flush does.
// No other call may be under way, and only Stats may follow.
func (p *Pool) Close() error {
	p.tasks.Wait()
	return p.arena.Close()
}

// Misses returns [Stats.Misses] at the cost of one atomic load.
func (p *Pool) Misses() int64 { return p.misses.Load() }

// Frames returns the number of pages that the pool can hold.
func (p *Pool) Frames() int { return len(p.frames) }

// SetConcurrency changes [Tuning.Concurrency] while the pool is in use.
func (p *Pool) SetConcurrency(pages int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.concurrency = max(pages, 1)
}

// A request is for one page.
type request struct {
	page    device.PageID
	why     policy.Entry
	toWrite bool
	creates bool
	noWait  bool // if every frame is pinned
}

// Get pins a page, reading it if need be. An error is that of the read, or of a write that was
// to free a frame for it; nothing is then pinned.
func (p *Pool) Get(id device.PageID, tally *Tally) (*Frame, error) {
	p.trace(Read, id)
	return p.get(request{page: id}, tally)
}

func (p *Pool) get(r request, tally *Tally) (*Frame, error) {
	for {
		f, fresh, err := p.pin(r)
		switch {
		case err != nil:
			return nil, err
		case !fresh:
			p.countHits([]*Frame{f}, r.why, tally)
		case p.predictor != nil:
			p.load(p.withPredicted(f), 1, tally)
		default:
			p.load([]*Frame{f}, 1, tally)
		}
		if err = f.awaitLoad(); err == nil {
			return f, nil
		}
		// Someone else's batch may have failed for another of its pages, so read again.
		if f.Unpin(); fresh {
			return nil, err
		}
	}
}

// Create pins a page that the caller will overwrite, without reading it. It
// holds zeros, or what it held before if that is still cached.
func (p *Pool) Create(id device.PageID) (*Frame, error) {
	p.trace(Create, id)
	for {
		f, fresh, err := p.pin(request{page: id, toWrite: true, creates: true})
		if err != nil {
			return nil, err
		}
		if fresh {
			clear(f.data)
			f.finishLoad(nil)
			return f, nil
		}
		if f.awaitLoad() == nil {
			p.record(f, used)
			return f, nil
		}
		f.Unpin() // someone else's read of the old contents failed
	}
}

func (p *Pool) countHits(frames []*Frame, why policy.Entry, tally *Tally) {
	switch {
	case len(frames) == 0:
	case why == policy.Scanned:
		p.recordAll(frames, scanned)
	default:
		p.recordAll(frames, used)
	}
	if tally != nil {
		tally.DRAM += int64(len(frames))
	}
}

// pin returns the page's frame, or nil if it may not wait for one. A fresh
// frame is latched and marked as loading, and the caller must fill it.
func (p *Pool) pin(r request) (f *Frame, fresh bool, err error) {
	if f := p.table.pin(r.page); f != nil {
		return f, false, nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for announce := r.why == policy.Wanted; f == nil; announce = false {
		if f := p.table.pin(r.page); f != nil {
			return f, false, nil
		}
		if p.deliverEvents(); announce {
			p.policy.Missed(r.page, r.toWrite)
		}
		victim := p.victim()
		if victim == nil {
			if r.noWait {
				return nil, false, nil
			}
			p.awaitUnpin()
		} else if f, err = p.evict(victim); err != nil {
			return nil, false, err
		}
	}
	p.assign(f, r.page, r.why)
	p.estimate(r)
	p.writeAhead()
	return f, true, nil
}

// assign gives an empty frame to a page, as pin returns it.
func (p *Pool) assign(f *Frame, page device.PageID, why policy.Entry) {
	f.page, f.admitted, f.predicted, f.loadErr = page, true, why == policy.Predicted, nil
	f.pins.Store(1)
	f.loading.Store(true)
	f.latch.Lock()
	p.view[f.id] = policy.Frame{Page: page}
	p.policy.Enter(f.id, why)
	p.table.add(f)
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

// awaitUnpin looks once more after announcing itself, so it misses no Unpin.
func (p *Pool) awaitUnpin() {
	p.starved.Add(1)
	if p.victim() == nil {
		p.unpinned.Wait()
	}
	p.starved.Add(-1)
}

// load reads the pages of fresh frames and unlatches them. The first are wanted.
// The rest are only predicted, and it unpins them.
func (p *Pool) load(frames []*Frame, wanted int, tally *Tally) {
	pages := slices.Grow(frames[0].request[:0], len(frames))
	for _, f := range frames {
		pages = append(pages, device.Page{ID: f.page, Data: f.data})
	}
	p.misses.Add(int64(wanted))
	start := p.options.Clock.Now()
	err := contained(p.store.ReadPages, pages)
	p.reads.add(len(pages), p.options.Clock.Now().Sub(start))
	if wanted < len(frames) {
		if p.finishPredicted(frames[wanted:], err == nil); err != nil {
			err = contained(p.store.ReadPages, pages[:wanted])
		}
	}
	for i, f := range frames[:wanted] {
		switch f.finishLoad(err); {
		case err != nil || tally == nil:
		case pages[i].FromSSD:
			tally.SSD++
		default:
			tally.Disk++
		}
	}
}

// contained turns a panic of the store into a failed transfer. Unwinding would leave frames
// latched and pinned for good, or in the background end the process.
func contained(transfer func([]device.Page) error, pages []device.Page) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("internal error, please report it: %v\n%s", r, debug.Stack())
		}
	}()
	return transfer(pages)
}
