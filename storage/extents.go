package storage

import (
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// Extent says where the pages of one extent of the data file are cached.
type Extent struct {
	// First is the first of its [device.ExtentPages] pages.
	First device.PageID
	// Of its Pages in use, Pooled are in DRAM, and PooledDirty of those have unwritten changes.
	Pages, Pooled, PooledDirty int
	// SSD is what the SSD has of them.
	SSD ssdext.Extent
}

// Extents visits the extents of trees in disk order, each with its index in trees. It does no I/O
// and holds no lock for long, so the figures are not those of a single instant.
func (db *DB) Extents(trees []*Tree, visit func(tree int, e Extent)) {
	indexes := map[space.Owner]int{}
	for i, t := range trees {
		indexes[t.account.Owner] = i
	}
	type count struct{ pooled, dirty uint8 }
	var counts []count // by extent
	for r := range db.pool.Residents() {
		n := int(r.Page / device.ExtentPages)
		counts = append(counts, make([]count, max(n+1-len(counts), 0))...)
		if counts[n].pooled++; r.Dirty {
			counts[n].dirty++
		}
	}
	db.space.EachExtent(func(owner space.Owner, first device.PageID, used int) {
		tree, ok := indexes[owner]
		if !ok {
			return
		}
		// A page that was freed stays cached until it is evicted.
		e := Extent{First: first, Pages: used, SSD: db.tier.Extent(first)}
		e.SSD.Cached, e.SSD.Dirty = min(e.SSD.Cached, used), min(e.SSD.Dirty, used)
		if n := int(first / device.ExtentPages); n < len(counts) {
			e.Pooled, e.PooledDirty = min(int(counts[n].pooled), used), min(int(counts[n].dirty), used)
		}
		visit(tree, e)
	})
}
