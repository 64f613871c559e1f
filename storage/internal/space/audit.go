package space

import (
	"fmt"
	"iter"
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// Audit compares the map with the pages that the trees reach.
type Audit struct{ unseen []entry }

// Audit starts an audit of an idle database.
func (m *Map) Audit() (*Audit, error) {
	stored, err := m.readAll()
	if err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if !slices.Equal(stored, m.extents) {
		return nil, fmt.Errorf("%w: the space map differs from its copy in memory", device.ErrCorrupt)
	}
	return &Audit{stored}, nil
}

// Census lists the pages in use by the map pages, which hold only what has been logged.
// The database need not be idle: each map page is taken at a moment of its own.
func (m *Map) Census() (*Audit, error) {
	stored, err := m.readAll()
	return &Audit{stored}, err
}

// Reached notes that a tree of the owner points to a page.
func (a *Audit) Reached(owner Owner, id device.PageID) error {
	n := extentOf(id)
	if int(n) >= len(a.unseen) || a.unseen[n].ownerID() != owner || a.unseen[n].used&bitOf(id) == 0 {
		return fmt.Errorf("%w: page %d is reached twice, or is not allocated to tree %d", device.ErrCorrupt, id, owner)
	}
	a.unseen[n].used &^= bitOf(id)
	return nil
}

// MapPages lists the pages of the map itself.
func (a *Audit) MapPages() []device.PageID {
	ids := make([]device.PageID, len(a.unseen)/extentsPerMap)
	for i := range ids {
		ids[i] = mapPage(i)
	}
	return ids
}

// Unreached yields the allocated pages that were not reached, in order, with their owners.
func (a *Audit) Unreached() iter.Seq2[device.PageID, Owner] {
	return func(yield func(device.PageID, Owner) bool) {
		for n, e := range a.unseen {
			for used := e.used; used != 0; used &= used - 1 {
				if !yield(extentNo(n).firstPage()+device.PageID(bits.TrailingZeros32(used)), e.ownerID()) {
					return
				}
			}
		}
	}
}
