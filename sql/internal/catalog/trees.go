package catalog

import "github.com/tacetdb/tacet/storage"

// OwnTrees returns the trees that hold the catalog itself.
func (c *Catalog) OwnTrees() []storage.TreeID { return []storage.TreeID{c.tree.ID(), c.counters.ID()} }
