package sql

import (
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/storage"
)

// Extents calls visit for each extent of every table and of its indexes, as storage.DB.Extents does for trees.
func (db *DB) Extents(visit func(database, table string, e storage.Extent)) {
	var trees []*storage.Tree
	var owners []*catalog.Table
	for _, d := range db.catalog.Current().Databases() {
		for _, t := range d.Tables() {
			for _, index := range t.Indexes {
				trees, owners = append(trees, index.Tree), append(owners, t)
			}
		}
	}
	db.store.Extents(trees, func(tree int, e storage.Extent) { visit(owners[tree].Database, owners[tree].Name, e) })
}
