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
	pages  []device.Page
	frames []*Frame
	lsns   []uint64 // of each frame's last change when it was copied
}

func (w *stagedWrite) reset(capacity int) {
	if len(w.memory) < capacity*device.PageSize {
		w.memory = device.Aligned(capacity * device.PageSize)
	}
	w.pages, w.frames, w.lsns = w.pages[:0], w.frames[:0], w.lsns[:0]
}

func (w *stagedWrite) add(f *Frame) {
	page := device.Page{ID: f.page, Data: w.memory[len(w.pages)*device.PageSize:][:device.PageSize]}
	f.Latch.RLock()
	copy(page.Data, f.data)
	w.lsns = append(w.lsns, f.dirty.Load())
	f.Latch.RUnlock()
	page.Seal()
	w.pages, w.frames = append(w.pages, page), append(w.frames, f)
}

// writeBack writes the dirty ones among pinned frames as one batch, after one
// log flush, and unpins all. A page is clean only once its write has returned.
func (p *Pool) writeBack(frames []*Frame) error {
	slices.SortFunc(frames, func(a, b *Frame) int { return cmp.Compare(a.page, b.page) })
	w := p.staging.Get().(*stagedWrite)
	defer p.staging.Put(w)
	w.reset(len(frames))
	for _, f := range frames {
		if f.writing.Lock(); f.isDirty() {
			w.add(f)
		}
	}
	defer func() {
		for _, f := range frames {
			f.writing.Unlock()
			f.Unpin()
		}
	}()
	if len(w.pages) == 0 {
		return nil
	}
	if err := p.flushLog(wal.LSN(slices.Max(w.lsns))); err != nil {
		return err
	}
	if err := p.store.WritePages(w.pages); err != nil {
		return fmt.Errorf("write back pages: %w", err)
	}
	for i, f := range w.frames {
		f.dirty.CompareAndSwap(w.lsns[i], 0)
	}
	p.pagesWritten.Add(int64(len(w.pages)))
	p.writeBatches.Add(1)
	return nil
}

// Flush makes every change marked before the call durable on the data volume.
// It writes in disk order, while the pool stays in use.
func (p *Pool) Flush() error {
	for ids := range slices.Chunk(p.dirtyPages(), p.batchLimit()) {
		var batch []*Frame
		for _, id := range ids {
			// A page that has left the pool was written on its way out.
			if f := p.table.pin(id); f != nil {
				batch = append(batch, f)
			}
		}
		if err := p.writeBack(batch); err != nil {
			return err
		}
	}
	return p.store.Sync()
}

func (p *Pool) dirtyPages() []device.PageID {
	var ids []device.PageID
	for i := range p.frames {
		if f := &p.frames[i]; f.isDirty() {
			p.mu.Lock()
			ids = append(ids, f.page)
			p.mu.Unlock()
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
