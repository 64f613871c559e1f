package catalog

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tacetdb/tacet/internal/format"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

var headerKey = []byte{0}

// record is a value in storage's catalog tree (docs/formats.md). Every json tag that
// it reaches is part of the format, and a new one needs a new format.Number.
type record struct {
	Format   uint32         `json:"format,omitempty"`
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
	return put(c.ctx, c.Tx, c.catalog.tree, key, value)
}

func (c *Catalog) initialize() error {
	return c.Alter(context.Background(), nil, 0, func(change *Change) (err error) {
		if c.counters, err = change.Tx.CreateTree(); err != nil {
			return err
		}
		if err := change.write(headerKey, record{Format: format.Number, Counters: c.counters.ID()}); err != nil {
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
	err = json.Unmarshal(cursor.Value(), &header) // which reads the number even if other fields have changed
	if err := format.Check("the catalog", header.Format); err != nil {
		return true, err
	}
	if err != nil || header.Format != format.Number {
		return true, fmt.Errorf("it starts with %.40q, which is no header", cursor.Value())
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
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.DisallowUnknownFields() // one that was ignored might be a constraint
	if err := decoder.Decode(&r); err != nil {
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
		if r.View.Query, err = parse.Query(r.View.Text); err != nil {
			fault := unreadable(sqlerr.BrokenView, fmt.Sprintf("View '%s.%s'", r.View.Database, r.View.Name), err)
			r.View.Query = &syntax.Select{Items: []syntax.SelectItem{{Expr: fault}}}
		}
		return nil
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
				d.Syntax = unreadable(sqlerr.InvalidDefault, fmt.Sprintf("The default of column '%s' in table '%s'", column.Name, t.Name), err)
			}
		}
	}
	for i, check := range t.Checks {
		if t.Checks[i].Syntax, err = parse.Expr(check.Text); err != nil {
			t.Checks[i].Syntax = unreadable(sqlerr.Syntax, fmt.Sprintf("Check constraint '%s' of table '%s'", check.Name, t.Name), err)
		}
	}
	return c.loadCounter(view, t)
}

// unreadable defers the failure to parse a stored text to its use, so that the database opens and the object can be dropped.
func unreadable(class sqlerr.Class, object string, err error) syntax.Expr {
	return &syntax.Unreadable{Err: class.Wrap(err, object+" cannot be read, and must be dropped or replaced: "+err.Error())}
}

// Unreadable yields the name of a table or a view, and the error of its use, for each stored text that did not parse.
func (d *Database) Unreadable(yield func(name string, fault error) bool) {
	tell := func(name string, e syntax.Expr) bool {
		text, is := e.(*syntax.Unreadable)
		return !is || yield(name, text.Err)
	}
	for _, t := range d.Tables() {
		for _, column := range t.Columns {
			if column.Default != nil && !tell(t.Name, column.Default.Syntax) {
				return
			}
		}
		for _, check := range t.Checks {
			if !tell(t.Name, check.Syntax) {
				return
			}
		}
	}
	for _, v := range d.Views() {
		if q, ok := v.Query.(*syntax.Select); ok && !tell(v.Name, q.Items[0].Expr) {
			return
		}
	}
}
