package space

import (
	"iter"
	"math/bits"

	"github.com/tacetdb/tacet/device"
)

// Census lists the pages in use by the map pages, which hold only what has been logged.
// The database need not be idle: each map page is taken at a moment of its own.
func (m *Map) Census() (*Audit, error) {
	stored, err := m.readAll()
	return &Audit{stored}, err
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
