package catalog

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/storage"
)

// Catalog is the current Schema of a store. It is safe for concurrent use.
type Catalog struct {
	store    *storage.DB
	tree     *storage.Tree
	counters *storage.Tree

	mu      sync.Mutex             // held while a change commits
	current atomic.Pointer[Schema] // nil only under mu
}

// Open reads the catalog of store, and starts one if there is none.
func Open(store *storage.DB) (*Catalog, error) {
	tree, err := store.Tree(storage.CatalogTree)
	if err != nil {
		return nil, err
	}
	c := &Catalog{store: store, tree: tree}
	schema := &Schema{databases: map[string]*Database{}}
	c.current.Store(schema)
	var found bool
	err = c.read(func(view *storage.View) (err error) {
		found, err = c.load(view, schema)
		return err
	})
	if err == nil && !found {
		err = c.initialize()
	}
	if err != nil {
		return nil, fmt.Errorf("open the catalog: %w", err)
	}
	return c, nil
}

// Current returns the latest committed Schema.
func (c *Catalog) Current() *Schema {
	if schema := c.current.Load(); schema != nil {
		return schema
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.current.Load()
}

// read calls f with a view of what is committed.
func (c *Catalog) read(f func(*storage.View) error) error {
	tx := c.store.Begin(storage.ReadCommitted)
	view := tx.Latest()
	err := f(view)
	view.Close()
	return errors.Join(err, tx.Rollback())
}

// OwnTrees returns the trees that hold the catalog itself.
func (c *Catalog) OwnTrees() []storage.TreeID { return []storage.TreeID{c.tree.ID(), c.counters.ID()} }
