package catalog

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Change is a transaction that alters the schema. It embeds the Schema as altered so far.
type Change struct {
	*Schema
	Tx *storage.Tx

	ctx       context.Context
	catalog   *Catalog
	contested *storage.Tree // whose lock would have closed a cycle of waits
}

// maxAttempts bounds how often a change starts over.
const maxAttempts = 8

// Alter runs f in a transaction of its own, after all earlier changes, and
// publishes the result if f succeeds.
//
// A change that locks tables in another order than a steady stream of
// transactions would lose a deadlock every time. So f is run again after one,
// with the lock that it failed to get taken first.
func (c *Catalog) Alter(ctx context.Context, party *storage.Party, lockTimeout time.Duration, f func(*Change) error) error {
	var first []*storage.Tree
	for {
		change := &Change{Tx: c.store.Begin(storage.ReadCommitted), ctx: ctx, catalog: c}
		change.Tx.Join(party)
		change.Tx.SetLockTimeout(lockTimeout)
		err := change.begin(first)
		if err == nil {
			err = f(change)
		}
		if err == nil {
			return c.publish(change)
		}
		if failure := change.Tx.Rollback(); failure != nil || change.contested == nil || len(first) == maxAttempts {
			return errors.Join(err, failure)
		}
		first = slices.Insert(first, 0, change.contested)
	}
}

func (c *Change) begin(first []*storage.Tree) error {
	// The change under way may be waiting for a table that this party has locked. That one can start over.
	if err := c.Tx.LockTree(c.ctx, c.catalog.tree, storage.Exclusive|storage.Prevail); err != nil {
		return err
	}
	c.Schema = &Schema{databases: maps.Clone(c.catalog.Current().databases)}
	for _, tree := range first {
		if err := c.lock(tree); err != nil && !errors.Is(err, storage.ErrNoTree) {
			return err
		}
	}
	return nil
}

func (c *Catalog) publish(change *Change) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	schema := c.current.Swap(nil)
	err := change.Tx.Commit()
	if err == nil {
		schema = change.Schema
	}
	c.current.Store(schema)
	return err
}

// PutDatabase adds a database, or changes the collation of one that exists.
func (c *Change) PutDatabase(name string, collation types.Collation) error {
	if c.databases[name] == nil {
		c.databases[name] = newDatabase(name)
	}
	d := c.edit(name)
	d.Collation = collation
	return c.write(recordKey(name), record{Database: d})
}

// DropDatabase removes a database that exists, with its tables and views.
func (c *Change) DropDatabase(name string) error {
	d := c.databases[name]
	for _, t := range d.Tables() {
		if err := c.DropTable(t); err != nil {
			return err
		}
	}
	for _, v := range d.Views() {
		if err := c.Forget(name, v.Name); err != nil {
			return err
		}
	}
	delete(c.databases, name)
	return c.Tx.Delete(c.ctx, c.catalog.tree, recordKey(name))
}

// Lock waits until no other transaction uses t, and keeps them out.
func (c *Change) Lock(t *Table) error { return c.lock(t.Primary().Tree) }

func (c *Change) lock(tree *storage.Tree) error {
	err := c.Tx.LockTree(c.ctx, tree, storage.Exclusive)
	if errors.Is(err, storage.ErrDeadlock) {
		c.contested = tree
	}
	return err
}

// PutTable adds a table, or replaces the definition of one that is locked.
// A new Counter also needs SaveCounter.
func (c *Change) PutTable(t *Table) error {
	c.edit(t.Database).tables[t.Name] = t
	return c.write(recordKey(t.Database, t.Name), record{Table: t})
}

// DropTable locks a table and removes it with its trees.
func (c *Change) DropTable(t *Table) error {
	if err := c.Lock(t); err != nil {
		return err
	}
	if err := c.DropTrees(t, &Table{}); err != nil {
		return err
	}
	return c.Forget(t.Database, t.Name)
}

// DropTrees frees what a locked table holds and its successor does not.
func (c *Change) DropTrees(t, successor *Table) error {
	for _, index := range t.Indexes {
		if !successor.HasTree(index.Tree) {
			if err := c.Tx.DropTree(c.ctx, index.Tree); err != nil {
				return err
			}
		}
	}
	if successor.HasTree(t.Primary().Tree) {
		return nil
	}
	return c.Tx.Delete(c.ctx, c.catalog.counters, counterKey(t))
}

// PutView adds or replaces a view.
func (c *Change) PutView(v *View) error {
	c.edit(v.Database).views[v.Name] = v
	return c.write(recordKey(v.Database, v.Name), record{View: v})
}

// Forget removes a view, or the name of a locked table that is to get another.
func (c *Change) Forget(database, name string) error {
	d := c.edit(database)
	delete(d.tables, name)
	delete(d.views, name)
	return c.Tx.Delete(c.ctx, c.catalog.tree, recordKey(database, name))
}

// edit unshares a database from the published Schema.
func (c *Change) edit(database string) *Database {
	d := *c.databases[database]
	d.tables, d.views = maps.Clone(d.tables), maps.Clone(d.views)
	c.databases[database] = &d
	return &d
}

// put inserts or replaces a key that no other transaction is about to insert.
func put(ctx context.Context, tx *storage.Tx, tree *storage.Tree, key, value []byte) error {
	if err := tx.Update(ctx, tree, key, value); !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	return tx.Insert(ctx, tree, key, value)
}
