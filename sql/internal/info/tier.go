package info

import "github.com/tacetdb/tacet/storage"

// ssdTier has a row for each tree. A table's rows lie in its first index.
var ssdTier = relation{
	"=TABLE_SCHEMA =TABLE_NAME INDEX_NAME #PAGES #CACHED_PAGES ~COVERAGE #DIRTY_PAGES #HITS ~TEMPERATURE",
	func(s *Source, add addRow) error {
		tables := s.tables()
		var trees []*storage.Tree
		for _, t := range tables {
			for _, index := range t.Indexes {
				trees = append(trees, index.Tree)
			}
		}
		type sums struct {
			extents, pages, cached, dirty, hits int64
			temperature                         float64
		}
		byTree := make([]sums, len(trees))
		s.Store.Extents(trees, func(tree int, e storage.Extent) {
			c := &byTree[tree]
			c.pages, c.cached, c.dirty = c.pages+int64(e.Pages), c.cached+int64(e.SSD.Cached), c.dirty+int64(e.SSD.Dirty)
			c.extents, c.hits, c.temperature = c.extents+1, c.hits+e.SSD.Hits, c.temperature+e.SSD.Temperature
		})
		for _, t := range tables {
			for _, index := range t.Indexes {
				c := byTree[0]
				byTree = byTree[1:]
				add(t.Database, t.Name, index.Name, c.pages, c.cached, float64(c.cached)/float64(max(c.pages, 1)),
					c.dirty, c.hits, c.temperature/float64(max(c.extents, 1)))
			}
		}
		return nil
	},
}
