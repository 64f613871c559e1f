package space

import (
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// EachExtent visits the extents that were in use when it was called. No lock is held meanwhile.
func (m *Map) EachExtent(visit func(owner Owner, first device.PageID, pagesUsed int)) {
	m.mu.Lock()
	extents := slices.Clone(m.extents)
	m.mu.Unlock()
	for n, e := range extents {
		if e.used != 0 {
			visit(e.ownerID(), extentNo(n).firstPage(), bits.OnesCount32(e.used))
		}
	}
}
