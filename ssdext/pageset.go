package ssdext

import (
	"iter"
	"math/bits"

	"github.com/google/btree"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
)

// A pageSet keeps pages in disk order, in one entry for each extent that has any.
type pageSet struct {
	extents *btree.BTreeG[extentBits]
	count   int
}

type extentBits struct {
	id    policy.RegionID
	pages uint32
}

func newPageSet() pageSet {
	return pageSet{extents: btree.NewG(32, func(a, b extentBits) bool { return a.id < b.id })}
}

// set adds a page or removes it.
func (p *pageSet) set(page device.PageID, member bool) {
	id, bit := policy.RegionOf(page), uint32(1)<<(page%device.ExtentPages)
	e, _ := p.extents.Get(extentBits{id: id})
	if (e.pages&bit != 0) == member {
		return
	}
	if member {
		p.count++
	} else {
		p.count--
	}
	if e = (extentBits{id, e.pages ^ bit}); e.pages == 0 {
		p.extents.Delete(e)
	} else {
		p.extents.ReplaceOrInsert(e)
	}
}

// end returns a page that no member follows.
func (p *pageSet) end() device.PageID {
	e, _ := p.extents.Max()
	return e.id.First() + device.PageID(max(bits.Len32(e.pages), 1)-1)
}

// from yields the members from first on. The set must not change meanwhile.
func (p *pageSet) from(first device.PageID) iter.Seq[device.PageID] {
	return func(yield func(device.PageID) bool) {
		p.extents.AscendGreaterOrEqual(extentBits{id: policy.RegionOf(first)}, func(e extentBits) bool {
			for rest := e.pages; rest != 0; rest &= rest - 1 {
				if page := e.id.First() + device.PageID(bits.TrailingZeros32(rest)); page >= first && !yield(page) {
					return false
				}
			}
			return true
		})
	}
}
