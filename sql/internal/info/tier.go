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
		coverage := s.Store.Coverage(trees)
		for _, t := range tables {
			for _, index := range t.Indexes {
				c := coverage[index.Tree]
				add(t.Database, t.Name, index.Name, c.Pages, c.Cached, float64(c.Cached)/float64(max(c.Pages, 1)), c.Dirty, c.Hits, c.Temperature)
			}
		}
		return nil
	},
}
