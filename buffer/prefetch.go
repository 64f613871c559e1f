package buffer

import (
	"errors"

	"github.com/tacetdb/tacet/buffer/internal/policy"
	"github.com/tacetdb/tacet/device"
)

// This file is ACE's Reader. A miss evicts up to n_e pages instead of one, and
// reads the pages that a predictor expects next in the same batch as its own.
//
// The paper prefetches only after a dirty victim. Here every miss may, so that
// reading gains too; but no miss waits for a write on behalf of a guess. And a
// predicted page is spared for a few misses before it goes to the cold end.

// errMispredicted tells whoever found a page while it was being prefetched to read
// it again. A guess may name a page that was never written, and that fails its batch.
var errMispredicted = errors.New("buffer: the batch that prefetched the page failed")

// withPredicted returns the fresh frame of a miss, followed by those of the pages to prefetch.
func (p *Pool) withPredicted(missed *Frame) []*Frame {
	p.mu.Lock()
	defer p.mu.Unlock()
	frames := []*Frame{missed}
	room := min(p.concurrency-1, len(p.frames)/3, device.ExtentPages-1)
	for _, page := range p.predictor.Missed(missed.page, make([]device.PageID, 0, room)) {
		if p.table.find(page) != nil {
			continue
		}
		f := p.victim()
		if f == nil || p.needsWrite(f) || p.evictClean(f) == nil {
			break
		}
		p.assign(f, page, policy.Predicted)
		p.writeAhead()
		p.counts.prefetches++
		frames = append(frames, f)
	}
	return frames
}

func (p *Pool) finishPredicted(frames []*Frame, arrived bool) {
	for _, f := range frames {
		if arrived {
			f.finishLoad(nil)
		} else {
			f.finishLoad(errMispredicted)
		}
		f.Unpin()
	}
}

// noteUse counts a hit on a prefetched page. The caller holds p.mu.
func (p *Pool) noteUse(f *Frame) {
	if f.predicted {
		f.predicted = false
		p.counts.prefetchesUsed++
		p.predictor.Used(f.page)
	}
}
