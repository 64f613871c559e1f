package buffer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// stagedWrite is a batch of sealed copies. Writing copies leaves the pages free
// to change while the device is busy.
type stagedWrite struct {
	memory []byte
	locked []*Frame
	dirty  []*Frame
	pages  []device.Page
	lsns   []uint64 // of each dirty frame's last change when it was copied
}

// lock takes the right to write each frame, and finds those that are dirty.
func (w *stagedWrite) lock(frames []*Frame) {
	w.locked, w.dirty = append(w.locked[:0], frames...), w.dirty[:0]
	slices.SortFunc(w.locked, func(a, b *Frame) int { return cmp.Compare(a.id, b.id) })
	for _, f := range w.locked {
		if f.writing.Lock(); f.isDirty() {
			w.dirty = append(w.dirty, f)
		}
	}
	slices.SortFunc(w.dirty, func(a, b *Frame) int { return cmp.Compare(a.page, b.page) })
}

func (w *stagedWrite) unlock() {
	for _, f := range w.locked {
		f.writing.Unlock()
	}
}

func (w *stagedWrite) copyPages() {
	size := len(w.dirty[0].data)
	if len(w.memory) < len(w.dirty)*size {
		w.memory = device.Aligned(len(w.dirty) * size)
	}
	w.pages, w.lsns = w.pages[:0], w.lsns[:0]
	for i, f := range w.dirty {
		page := device.Page{ID: f.page, Data: w.memory[i*size:][:size]}
		f.latch.RLock()
		copy(page.Data, f.data)
		w.lsns = append(w.lsns, f.dirty.Load())
		f.latch.RUnlock()
		page.Seal()
		w.pages = append(w.pages, page)
	}
}

// writeBack writes the dirty ones among frames as one batch, after one log flush.
// A page is clean only once its write has returned. It does not take p.mu.
func (p *Pool) writeBack(frames []*Frame) error {
	w := p.staging.Get().(*stagedWrite)
	defer p.staging.Put(w)
	w.lock(frames)
	defer w.unlock()
	if len(w.dirty) == 0 {
		return nil
	}
	w.copyPages()
	if flush := p.options.FlushWAL; flush != nil {
		if err := flush(wal.LSN(slices.Max(w.lsns))); err != nil {
			return err
		}
	}
	start := p.options.Clock.Now()
	if err := contained(p.store.WritePages, w.pages); err != nil {
		return fmt.Errorf("write back pages: %w", err)
	}
	p.writes.add(len(w.pages), p.options.Clock.Now().Sub(start))
	p.writeBatches.Add(1)
	for i, f := range w.dirty {
		f.dirty.CompareAndSwap(w.lsns[i], 0)
	}
	return nil
}

// Flush makes every change marked before the call durable on the data volume.
// It writes in disk order, while the pool stays in use, and then syncs the store.
func (p *Pool) Flush() error {
	p.trace(Checkpoint)
	// A page that leaves its frame meanwhile is written on its way out.
	for batch := range slices.Chunk(p.dirtyFrames(), p.batchLimit()) {
		p.mu.Lock()
		p.deliverEvents()
		for _, f := range batch {
			p.noteClean(f.id)
		}
		p.mu.Unlock()
		if err := p.writeBack(batch); err != nil {
			return err
		}
	}
	return p.store.Sync()
}

// dirtyFrames returns the frames that are dirty in either sense, in disk order.
func (p *Pool) dirtyFrames() []*Frame {
	var keys []uint64 // page, then frame
	for start := 0; start < len(p.frames); start += framesPerLock {
		p.mu.Lock()
		p.deliverEvents()
		for i := start; i < min(start+framesPerLock, len(p.frames)); i++ {
			if f := &p.frames[i]; f.isDirty() || p.view[i].Dirty {
				keys = append(keys, uint64(f.page)<<32|uint64(i))
			}
		}
		p.mu.Unlock()
	}
	slices.Sort(keys)
	frames := make([]*Frame, len(keys))
	for i, key := range keys {
		frames[i] = &p.frames[uint32(key)]
	}
	return frames
}
