package policy

import (
	"math/bits"

	"github.com/google/btree"

	"github.com/tacetdb/tacet/device"
)

// tracks orders the virtual tracks of Ou and Härder's section 3.3. Its victim is
// any page of the first track, since coalesced flushing takes the others along.
type tracks struct {
	admitAll
	directory *Directory
	byID      map[RegionID]track
	order     *btree.BTreeG[track]
	now       uint64
}

type track struct {
	id     RegionID
	pages  uint32 // a bit for each
	usedAt uint64
}

func leastRecent(a, b track) bool { return a.usedAt < b.usedAt }

func densest(a, b track) bool {
	if m, n := bits.OnesCount32(a.pages), bits.OnesCount32(b.pages); m != n {
		return m > n
	}
	return leastRecent(a, b)
}

// newDTF returns densest track first.
func newDTF(env Env) Policy { return newTracks(env, densest) }

func newTracks(env Env, before func(a, b track) bool) Policy {
	return &tracks{admitAll: newAdmitAll(env), directory: env.Directory, byID: map[RegionID]track{}, order: btree.NewG(16, before)}
}

// update takes a slot's track out of the order while it changes.
func (p *tracks) update(s Slot, cached bool) {
	page := p.directory.Page(s)
	id, bit := RegionOf(page), uint32(1)<<(page%device.ExtentPages)
	t, known := p.byID[id]
	if known {
		p.order.Delete(t)
	}
	if t.id, t.pages = id, t.pages&^bit; cached {
		p.now++
		t.pages, t.usedAt = t.pages|bit, p.now
	}
	if t.pages == 0 {
		delete(p.byID, id)
		return
	}
	p.byID[id] = t
	p.order.ReplaceOrInsert(t)
}

func (p *tracks) Insert(s Slot) { p.update(s, true) }
func (p *tracks) Touch(s Slot)  { p.update(s, true) }
func (p *tracks) Remove(s Slot) { p.update(s, false) }

func (p *tracks) Victim() Slot {
	t, ok := p.order.Min()
	if !ok {
		return None
	}
	return p.directory.Lookup(t.id.First() + device.PageID(bits.TrailingZeros32(t.pages)))
}
