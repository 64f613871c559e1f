package explore

import (
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage"
)

// maxCells bounds a diskMap, however large the disk.
const maxCells = 400

// A diskMap is the temperature map: the data file from its start, in cells of 32<<Shift pages.
type diskMap struct {
	Shift int    `json:"shift"`
	Cells []cell `json:"cells"`
}

// A cell adds up extents. It counts pages, as storage.Extent does.
type cell struct {
	Pages       int     `json:"pages"`
	Pooled      int     `json:"pooled,omitempty"`
	PooledDirty int     `json:"pooled_dirty,omitempty"`
	Cached      int     `json:"cached,omitempty"`
	Dirty       int     `json:"dirty,omitempty"`
	Heat        float32 `json:"heat,omitempty"`
}

func cellOf(e storage.Extent) cell {
	return cell{e.Pages, e.Pooled, e.PooledDirty, e.SSD.Cached, e.SSD.Dirty, float32(e.SSD.Temperature)}
}

func (c *cell) add(d cell) {
	*c = cell{c.Pages + d.Pages, c.Pooled + d.Pooled, c.PooledDirty + d.PooledDirty, c.Cached + d.Cached, c.Dirty + d.Dirty, c.Heat + d.Heat}
}

// add merges pairs of cells until the extent fits.
func (m *diskMap) add(e storage.Extent) {
	n := int(e.First / device.ExtentPages)
	for ; n>>m.Shift >= maxCells; m.Shift++ {
		merged := make([]cell, (len(m.Cells)+1)/2)
		for i, c := range m.Cells {
			merged[i/2].add(c)
		}
		m.Cells = merged
	}
	for len(m.Cells) <= n>>m.Shift {
		m.Cells = append(m.Cells, cell{})
	}
	m.Cells[n>>m.Shift].add(cellOf(e))
}
