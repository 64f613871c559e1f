package catalog

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// The stored form. Each value in storage's catalog tree is a JSON record:
//
//	key               record
//	0x00              {"format": 3, "counters": tree id}
//	database          {"database": Database}
//	database, name    {"table": Table} or {"view": View}
//
// Names are keys of the binary collation, so a database precedes its contents.
// The fields are those with json tags; expressions and queries are SQL text. The
// tree of counters maps the id of a table's primary tree, in 4 bytes, to the
// ceiling of its Counter, in 8, both big-endian.
//
// Whatever an older version would misread, or must not ignore, needs a new formatVersion.
// Format 2 lacks only prefix keys and some attributes, and becomes 3 when a table or a view is written.
const formatVersion, oldestFormat = 3, 2

var headerKey = []byte{0}

type record struct {
	Format   int            `json:"format,omitempty"`
	Counters storage.TreeID `json:"counters,omitempty"`
	Database *Database      `json:"database,omitempty"`
	Table    *Table         `json:"table,omitempty"`
	View     *View          `json:"view,omitempty"`
}

func recordKey(names ...string) (key []byte) {
	for _, name := range names {
		key = types.Binary.AppendKey(key, name)
	}
	return key
}

func (c *Change) write(key []byte, r record) error {
	value, err := json.Marshal(r)
	if err != nil {
		return err
	}
	if err := put(c.ctx, c.Tx, c.catalog.tree, key, value); err != nil || r.Table == nil && r.View == nil {
		return err
	}
	return c.writeHeader()
}

func (c *Change) writeHeader() error {
	return c.write(headerKey, record{Format: formatVersion, Counters: c.catalog.counters.ID()})
}

func (c *Catalog) initialize() error {
	return c.Alter(context.Background(), nil, 0, func(change *Change) (err error) {
		if c.counters, err = change.Tx.CreateTree(); err != nil {
			return err
		}
		if err := change.writeHeader(); err != nil {
			return err
		}
		return change.PutDatabase(MainDatabase, types.UTF8Bin)
	})
}

func (c *Catalog) load(view *storage.View, schema *Schema) (found bool, err error) {
	cursor := view.Cursor(c.tree)
	defer cursor.Close()
	if cursor.Scan(nil, nil); !cursor.Next() {
		return false, cursor.Err()
	}
	var header record
	if json.Unmarshal(cursor.Value(), &header) != nil || header.Format < oldestFormat || header.Format > formatVersion {
		return true, fmt.Errorf("it starts with %.40q, and this version reads format %d", cursor.Value(), formatVersion)
	}
	if c.counters, err = c.store.Tree(header.Counters); err != nil {
		return true, err
	}
	for cursor.Next() {
		if err := c.loadRecord(view, schema, cursor.Value()); err != nil {
			return true, fmt.Errorf("record %q: %w", cursor.Key(), err)
		}
	}
	return true, cursor.Err()
}

func (c *Catalog) loadRecord(view *storage.View, schema *Schema, value []byte) error {
	var r record
	if err := json.Unmarshal(value, &r); err != nil {
		return err
	}
	switch err := r.validate(); {
	case err != nil:
		return err
	case r.Database != nil:
		d := newDatabase(r.Database.Name)
		d.Collation, schema.databases[d.Name] = r.Database.Collation, d
		return nil
	case r.Table != nil && schema.databases[r.Table.Database] != nil:
		schema.databases[r.Table.Database].tables[r.Table.Name] = r.Table
		return c.attach(view, r.Table)
	case r.View != nil && schema.databases[r.View.Database] != nil:
		schema.databases[r.View.Database].views[r.View.Name] = r.View
		r.View.Query, err = parse.Query(r.View.Text)
		return err
	}
	return errors.New("it belongs to no database")
}

// attach gives a stored table its trees, its parsed expressions and its counter.
func (c *Catalog) attach(view *storage.View, t *Table) (err error) {
	for _, index := range t.Indexes {
		tree, err := c.store.Tree(index.TreeID)
		if err != nil {
			return err
		}
		t.link(index, tree)
	}
	for _, column := range t.Columns {
		if d := column.Default; d != nil && d.Text != "" {
			if d.Syntax, err = parse.Expr(d.Text); err != nil {
				return err
			}
		}
	}
	for i := range t.Checks {
		if t.Checks[i].Syntax, err = parse.Expr(t.Checks[i].Text); err != nil {
			return err
		}
	}
	return c.loadCounter(view, t)
}
