package buffer

import (
	"cmp"
	"slices"

	"github.com/tacetdb/tacet/buffer/internal/policy"
	"github.com/tacetdb/tacet/device"
)

// This file is the calls that take several pages at once, and read the missing ones in one batch.

// Copy reads ahead for a scan. It copies the first pages of ids to dst, as many
// as it can pin at once and at least one, reads the missing ones in one batch,
// and returns how many it copied, also with an error. dst must have room for all of ids.
// A cold scan leaves no mark on the policy: what it reads is evicted first, so it
// recycles a few frames and spares the rest.
func (p *Pool) Copy(dst []byte, ids []device.PageID, cold bool, tally *Tally) (n int, err error) {
	op := Scan
	if cold {
		op = ColdScan
	}
	n, err = p.scan(op, ids, tally, func(i int, f *Frame) {
		f.latch.RLock()
		copy(dst[i*device.PageSize:], f.data)
		f.latch.RUnlock()
	})
	p.trace(op, ids[:n]...)
	return n, err
}

// Preload reads in one batch those of ids that are absent, if there are several, and as
// many as Copy would. It overwrites ids. An error is left for whoever needs the page.
func (p *Pool) Preload(ids []device.PageID, tally *Tally) {
	slices.Sort(ids)
	if ids = slices.DeleteFunc(slices.Compact(ids), func(id device.PageID) bool { return p.table.find(id) != nil }); len(ids) > 1 {
		n, _ := p.scan(Scan, ids, tally, func(int, *Frame) {})
		p.trace(Scan, ids[:n]...)
	}
}

// Shared is some pages that are pinned, and latched for reading. The zero value is empty.
// It belongs to one goroutine, and may be used again after Release.
type Shared struct {
	frames [device.ExtentPages]*Frame
	count  int
}

// Share takes the first pages of ids, which may repeat: at least one, and as many
// as it can without waiting for a frame or a latch while it has another. It reads
// the missing ones in one batch. Release must follow, even after an error.
func (p *Pool) Share(s *Shared, ids []device.PageID, tally *Tally) error {
	s.count = 0
	n, err := p.scan(Scan, ids, tally, func(i int, f *Frame) {
		f.pins.Add(1)
		s.frames[i] = f
	})
	p.trace(Scan, ids[:n]...)
	for i, f := range s.frames[:n] {
		if i == 0 {
			f.latch.RLock()
		} else if i > s.count || !f.latch.TryRLock() {
			f.Unpin()
			continue
		}
		s.count++
	}
	return err
}

// Len returns the number of pages.
func (s *Shared) Len() int { return s.count }

// Data returns the page of ids[i], for i below Len. It must not be changed, and is valid until Release.
func (s *Shared) Data(i int) []byte { return s.frames[i].data }

// Release lets go of the pages, if there are any.
func (s *Shared) Release() {
	for _, f := range s.frames[:s.count] {
		f.latch.RUnlock()
		f.Unpin()
	}
	s.count = 0
}

// scan pins the first pages of ids, at least one, and visits them in order without a latch.
func (p *Pool) scan(op Op, ids []device.PageID, tally *Tally, visit func(int, *Frame)) (n int, err error) {
	var pinnedBuf, missingBuf [device.ExtentPages]*Frame
	pinned, missing := pinnedBuf[:0], missingBuf[:0]
	r := request{}
	if op == ColdScan && p.options.Tuning.Policy != policy.Optimal { // which must see every access
		r.why = policy.Scanned
	}
	ids = ids[:min(len(ids), p.batchLimit())]
	p.table.warm(ids)
	counted := 0 // of pinned; the policy must hear of hits before it hears of a miss
	for _, r.page = range ids {
		f := p.table.pin(r.page)
		if f == nil {
			p.countHits(pinned[counted:], r.why, tally)
			var fresh bool
			counted = len(pinned)
			if f, fresh, err = p.pin(r); f == nil {
				break
			} else if fresh {
				missing, counted = append(missing, f), counted+1
			}
		}
		pinned, r.noWait = append(pinned, f), true
	}
	p.countHits(pinned[counted:], r.why, tally)
	if len(missing) > 0 {
		p.load(missing, len(missing), tally)
		err = cmp.Or(err, missing[0].loadErr) // as in get, only its own read can fail it
	}
	for _, f := range pinned {
		if f.awaitLoad() == nil && f == pinned[n] {
			visit(n, f)
			n++
		}
		f.Unpin()
	}
	if n == 0 && err == nil && len(ids) > 0 {
		return p.scan(op, ids, tally, visit)
	}
	return n, err
}

// batchLimit is the most pages that one read or one step of a checkpoint covers.
func (p *Pool) batchLimit() int { return min(device.ExtentPages, max(1, len(p.frames)/8)) }
