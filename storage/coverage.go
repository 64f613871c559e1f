package storage

import (
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// Coverage is what the SSD tier knows of one tree: ssdext.Extent, over its extents.
type Coverage struct {
	Pages, Cached, Dirty, Hits int64
	// Temperature is the mean of the extents'.
	Temperature float64

	extents int
}

// Coverage describes trees, in one pass and without I/O. One that is gone has no pages.
func (db *DB) Coverage(trees []*Tree) map[*Tree]*Coverage {
	byTree, byOwner := map[*Tree]*Coverage{}, map[space.Owner]*Coverage{}
	for _, t := range trees {
		c := new(Coverage)
		byTree[t], byOwner[t.account.Owner] = c, c
	}
	db.space.EachExtent(func(owner space.Owner, first device.PageID, used int) {
		c := byOwner[owner]
		if c == nil {
			return
		}
		e := db.tier.Extent(first)
		// A page that was freed stays on the SSD until it is evicted.
		c.Pages, c.Cached, c.Dirty = c.Pages+int64(used), c.Cached+int64(min(e.Cached, used)), c.Dirty+int64(min(e.Dirty, used))
		c.Hits, c.extents = c.Hits+e.Hits, c.extents+1
		c.Temperature += (e.Temperature - c.Temperature) / float64(c.extents)
	})
	return byTree
}
