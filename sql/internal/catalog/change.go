package catalog

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/tacetdb/tacet/storage"
)

// Change is a transaction that alters the schema. It embeds the Schema as altered so far.
type Change struct {
	*Schema
	Tx *storage.Tx

	ctx  context.Context
	tree *storage.Tree
}

// Alter runs f in a transaction of its own, after all earlier changes, and
// publishes the result if f succeeds.
func (c *Catalog) Alter(ctx context.Context, lockTimeout time.Duration, f func(*Change) error) error {
	tx := c.store.Begin(storage.ReadCommitted)
	tx.SetLockTimeout(lockTimeout)
	if err := tx.LockTree(ctx, c.tree, storage.Exclusive); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	schema := c.Current()
	change := &Change{Schema: &Schema{maps.Clone(schema.databases)}, Tx: tx, ctx: ctx, tree: c.tree}
	if err := f(change); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.current.Store(nil)
	err := tx.Commit()
	if err == nil {
		schema = change.Schema
	}
	c.current.Store(schema)
	return err
}

func (c *Catalog) initialize() error {
	return c.Alter(context.Background(), 0, func(change *Change) error {
		if err := change.Tx.Insert(change.ctx, c.tree, versionKey, []byte(formatVersion)); err != nil {
			return err
		}
		return change.AddDatabase(MainDatabase)
	})
}

// AddDatabase adds a database that does not exist.
func (c *Change) AddDatabase(name string) error {
	c.databases[name] = map[string]*Table{}
	return c.write(c.Tx.Insert, recordKey(name), &record{Database: name})
}

// DropDatabase removes a database that exists, with its tables.
func (c *Change) DropDatabase(name string) error {
	for _, table := range c.Tables(name) {
		if err := c.DropTable(c.databases[name][table]); err != nil {
			return err
		}
	}
	delete(c.databases, name)
	return c.Tx.Delete(c.ctx, c.tree, recordKey(name))
}

// Lock waits until no other transaction uses t, and keeps them out.
func (c *Change) Lock(t *Table) error {
	return c.Tx.LockTree(c.ctx, t.Primary().Tree, storage.Exclusive)
}

// PutTable adds a table, or replaces the definition of one that is locked.
func (c *Change) PutTable(t *Table) error {
	tables, put := c.tablesToEdit(t.Database), c.Tx.Insert
	if tables[t.Name] != nil {
		put = c.Tx.Update
	}
	tables[t.Name] = t
	return c.write(put, recordKey(t.Database, t.Name), t)
}

// DropTable locks a table and removes it with its trees.
func (c *Change) DropTable(t *Table) error {
	if err := c.Lock(t); err != nil {
		return err
	}
	for _, index := range t.Indexes {
		if err := c.Tx.DropTree(c.ctx, index.Tree); err != nil {
			return err
		}
	}
	delete(c.tablesToEdit(t.Database), t.Name)
	return c.Tx.Delete(c.ctx, c.tree, recordKey(t.Database, t.Name))
}

// tablesToEdit unshares a database's tables from the published Schema.
func (c *Change) tablesToEdit(database string) map[string]*Table {
	c.databases[database] = maps.Clone(c.databases[database])
	return c.databases[database]
}

func (c *Change) write(put func(context.Context, *storage.Tree, []byte, []byte) error, key []byte, r *record) error {
	value, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return put(c.ctx, c.tree, key, value)
}
