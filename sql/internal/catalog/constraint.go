package catalog

import (
	"cmp"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// Check is a condition that no row may make false.
type Check struct {
	Name   string      `json:"name"`
	Text   string      `json:"condition"`
	Syntax syntax.Expr `json:"-"` // Text, parsed
}

// ForeignKey requires a parent row for each row in which none of Columns is NULL.
//
// Some index of the table starts with Columns, and a unique index of the parent
// has exactly ParentColumns, whose types match. The parent goes by name, and may
// be absent if the key was declared, or the parent dropped, while checks were off.
type ForeignKey struct {
	Name           string   `json:"name"`
	Columns        []int    `json:"columns"`
	ParentDatabase string   `json:"parent_database"`
	ParentTable    string   `json:"parent_table"`
	ParentColumns  []string `json:"parent_columns"`
	OnDelete       Action   `json:"on_delete"`
	OnUpdate       Action   `json:"on_update"`
}

// Action is what becomes of a row when its parent goes or changes. It is stored as SQL spells it.
type Action string

// The actions. NoAction, the default, acts as Restrict.
const (
	NoAction Action = "NO ACTION"
	Restrict Action = "RESTRICT"
	Cascade  Action = "CASCADE"
	SetNull  Action = "SET NULL"
)

// Reference is a foreign key with the table that declares it.
type Reference struct {
	Child *Table
	Key   *ForeignKey
}

// Referencing returns the foreign keys whose parent is t, its own included, in a fixed order.
func (s *Schema) Referencing(t *Table) (references []Reference) {
	for _, d := range s.databases {
		for _, child := range d.tables {
			for i := range child.ForeignKeys {
				if key := &child.ForeignKeys[i]; key.ParentDatabase == t.Database && key.ParentTable == t.Name {
					references = append(references, Reference{child, key})
				}
			}
		}
	}
	slices.SortFunc(references, func(a, b Reference) int {
		return cmp.Or(cmp.Compare(a.Child.Database, b.Child.Database), cmp.Compare(a.Key.Name, b.Key.Name))
	})
	return references
}

// Starts reports whether the index's first parts are the whole of columns, in that order.
func (x *Index) Starts(columns []int) bool {
	return len(columns) <= x.Declared &&
		slices.EqualFunc(x.Parts[:len(columns)], columns, func(p Part, c int) bool { return p.Column == c && p.Prefix == 0 })
}

// UniqueOn returns the unique index that has exactly the named columns, in that order, or nil.
func (t *Table) UniqueOn(names []string) *Index {
	columns := make([]int, len(names))
	for i, name := range names {
		columns[i] = t.ColumnNamed(name)
	}
	for _, index := range t.Indexes {
		if index.Unique && index.Declared == len(columns) && index.Starts(columns) {
			return index
		}
	}
	return nil
}
