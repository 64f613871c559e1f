package catalog

import (
	"slices"
	"strings"
	"sync/atomic"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Table is the definition of a table. It is immutable once in a Schema.
type Table struct {
	Database    string          `json:"database"`
	Name        string          `json:"name"`
	Comment     string          `json:"comment,omitempty"`
	Collation   types.Collation `json:"collation"` // of new columns that declare none
	Columns     []Column        `json:"columns"`
	Indexes     []*Index        `json:"indexes"` // the primary key first
	Checks      []Check         `json:"checks,omitempty"`
	ForeignKeys []ForeignKey    `json:"foreign_keys,omitempty"`

	Format *codec.RowFormat `json:"-"`
	// Counter numbers the visible AutoIncrement column. RowIDs numbers the
	// hidden one, and is not stored: it restarts from the last row.
	Counter *Counter `json:"-"`
	RowIDs  *Counter `json:"-"`
}

// Column is the definition of a column.
type Column struct {
	Name     string     `json:"name"`
	Type     types.Type `json:"type"`
	Nullable bool       `json:"nullable,omitempty"`
	// Boolean marks a TINYINT(1), the one display width that is kept: clients map it to their truth values.
	Boolean bool `json:"boolean,omitempty"`
	// AutoIncrement is set on at most one visible column, which starts some
	// index, and on a Hidden one.
	AutoIncrement bool     `json:"auto_increment,omitempty"`
	Hidden        bool     `json:"hidden,omitempty"`  // the row id, last in a table without a primary key
	Default       *Default `json:"default,omitempty"` // nil means NULL if Nullable, or else none
	OnUpdateNow   bool     `json:"on_update_now,omitempty"`
	Comment       string   `json:"comment,omitempty"`
}

// Default is the current time, an expression that names no column, or else the
// raw parts of a value of the column's type.
type Default struct {
	Now    bool        `json:"now,omitempty"`
	Text   string      `json:"expression,omitempty"`
	Syntax syntax.Expr `json:"-"` // Text, parsed
	Number int64       `json:"number,omitempty"`
	Bytes  []byte      `json:"bytes,omitempty"`
}

// ConstantDefault returns the column's default if that is a constant, and otherwise NULL.
func (c *Column) ConstantDefault() types.Value {
	if d := c.Default; d != nil && !d.Now && d.Text == "" {
		return types.FromRaw(c.Type, d.Number, string(d.Bytes))
	}
	return types.Value{}
}

// PrimaryName is the name of every primary key.
const PrimaryName = "PRIMARY"

// Index is a B+tree over a table. The primary index holds the rows.
//
// An entry of any other index is the sequence Parts, split between key and
// value: a unique index keeps only its Declared parts in the key, so that
// storage finds duplicates, unless one of them is NULL.
type Index struct {
	Name    string `json:"name"`
	Unique  bool   `json:"unique,omitempty"`
	Comment string `json:"comment,omitempty"`
	// Implicit marks an index made for a foreign key, which gives way to any other that serves it.
	Implicit bool `json:"implicit,omitempty"`
	// Parts are the declared ones, then what they lack of the primary key.
	Parts    []Part         `json:"parts"`
	Declared int            `json:"declared"`
	TreeID   storage.TreeID `json:"tree"`

	Tree *storage.Tree `json:"-"`
	// Formats has the encoding of each of Parts.
	Formats []codec.Part `json:"-"`
	// PrimaryParts has the position in Parts of each part of the primary key.
	PrimaryParts []int `json:"-"`

	statistics atomic.Pointer[Statistics]
}

// Part is a column of an index.
type Part struct {
	Column int  `json:"column"`
	Desc   bool `json:"descending,omitempty"`
	// Prefix, unless zero, is how many characters of a string the index holds. Such a part narrows a
	// search for a value, but gives neither the value nor its order. A primary key has none.
	Prefix int `json:"prefix,omitempty"`
}

// Primary returns the index that holds the rows.
func (t *Table) Primary() *Index { return t.Indexes[0] }

// ColumnNamed returns the position of a visible column, or -1.
func (t *Table) ColumnNamed(name string) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return !c.Hidden && strings.EqualFold(c.Name, name) })
}

// AutoIncrement returns the position of the visible AUTO_INCREMENT column, or -1.
func (t *Table) AutoIncrement() int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return c.AutoIncrement && !c.Hidden })
}

// CounterOf returns the counter of an AutoIncrement column.
func (t *Table) CounterOf(column int) *Counter {
	if t.Columns[column].Hidden {
		return t.RowIDs
	}
	return t.Counter
}

// HasTree reports whether tree is that of one of the indexes.
func (t *Table) HasTree(tree *storage.Tree) bool {
	return slices.ContainsFunc(t.Indexes, func(x *Index) bool { return x.TreeID == tree.ID() })
}

// Visible returns the columns but for the row id.
func (t *Table) Visible() []Column {
	if last := len(t.Columns) - 1; t.Columns[last].Hidden {
		return t.Columns[:last]
	}
	return t.Columns
}

// DeclaredIndexes returns the indexes but for one on the row id.
func (t *Table) DeclaredIndexes() []*Index { return t.Indexes[len(t.Columns)-len(t.Visible()):] }

// IndexNamed returns the position of an index, or -1.
func (t *Table) IndexNamed(name string) int {
	return slices.IndexFunc(t.Indexes, func(x *Index) bool { return strings.EqualFold(x.Name, name) })
}

// Clone returns a copy whose lists may be changed.
func (t *Table) Clone() *Table {
	clone := *t
	clone.Columns, clone.Indexes = slices.Clone(t.Columns), slices.Clone(t.Indexes)
	clone.Checks, clone.ForeignKeys = slices.Clone(t.Checks), slices.Clone(t.ForeignKeys)
	return &clone
}

// AddIndex appends an index, whose entries go in tree. The first is the primary key.
func (t *Table) AddIndex(name string, unique bool, parts []Part, tree *storage.Tree) *Index {
	index := &Index{Name: name, Unique: unique, Parts: slices.Clone(parts), Declared: len(parts), TreeID: tree.ID()}
	t.Indexes = append(t.Indexes, index)
	for _, part := range t.Primary().Parts {
		if !slices.Contains(index.Parts, part) {
			index.Parts = append(index.Parts, part)
		}
	}
	t.link(index, tree)
	return index
}

// link derives the fields that are not stored, the table's along with its primary index's.
func (t *Table) link(index *Index, tree *storage.Tree) {
	index.Tree = tree
	for _, part := range index.Parts {
		index.Formats = append(index.Formats, codec.Part{Type: t.Columns[part.Column].Type, Desc: part.Desc, Prefix: part.Prefix})
	}
	for _, part := range t.Primary().Parts {
		index.PrimaryParts = append(index.PrimaryParts, slices.Index(index.Parts, part))
	}
	if index != t.Primary() {
		return
	}
	var fields []codec.Field
	for c, column := range t.Columns {
		if !index.Restores(c) {
			fields = append(fields, codec.Field{Column: c, Type: column.Type, Nullable: column.Nullable})
		}
	}
	t.Format, t.Counter, t.RowIDs = codec.NewRowFormat(fields), new(Counter), new(Counter)
}

// Restores reports whether a column can be read from the index's Parts.
func (x *Index) Restores(column int) bool {
	at := slices.IndexFunc(x.Parts, func(p Part) bool { return p.Column == column })
	return at >= 0 && x.Parts[at].Prefix == 0 && x.Formats[at].Type.KeyRestores()
}
