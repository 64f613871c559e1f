package info

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Source is what the tables describe, for one statement.
type Source struct {
	Catalog *catalog.Catalog
	Schema  *catalog.Schema
	Store   *storage.DB
	// Variables lists the system variables by name, with their values as SHOW prints them.
	Variables func(global bool) [][2]string
	Status    func() [][2]string
	Processes func() []Process
	Session   *expr.Session
	// Show is the statement if it is a SHOW. The tables then cover only what it asks about.
	Show *syntax.Show

	only syntax.TableName // what a query asks about; either part may be empty
}

// relation defines a table. Its columns are listed with a prefix for their type: # for a
// whole number, ~ for any other, @ for a time, = for a case-sensitive name, and none for other text.
type relation struct {
	columns string
	rows    func(s *Source, add addRow) error
}

// addRow takes a cell for each column, or leaves the last ones NULL.
type addRow func(cells ...any)

func (r relation) definition() (columns []catalog.Column) {
	anyCase, _ := types.CollationNamed("utf8mb4_general_ci")
	for word := range strings.FieldsSeq(r.columns) {
		t, prefixed := map[byte]types.Type{'#': types.BigUint, '~': types.Double, '@': types.DateTimeOf(0), '=': types.VarChar}[word[0]]
		if prefixed {
			word = word[1:]
		} else {
			t = types.StringOf(anyCase)
		}
		columns = append(columns, catalog.Column{Name: word, Type: t, Nullable: true})
	}
	return columns
}

// Table returns the table with a name, in any case, or nil.
func (s *Source) Table(name string) *catalog.Virtual {
	name = strings.ToUpper(name)
	r, ok := relations[name]
	if !ok && s.Show != nil {
		r, ok = showRelations[name]
	}
	if !ok {
		return nil
	}
	columns := r.definition()
	return &catalog.Virtual{Name: name, Columns: columns, Rows: func(sought []types.Value) (rows [][]types.Value, err error) {
		err = r.rows(s.narrowed(columns, sought), func(cells ...any) {
			row := make([]types.Value, len(columns))
			for i, cell := range cells {
				row[i] = value(cell)
			}
			rows = append(rows, row)
		})
		return rows, err
	}}
}

// narrowed returns a source that covers only the sought table, so that a tool which asks about each in turn does not
// take quadratic time.
func (s *Source) narrowed(columns []catalog.Column, sought []types.Value) *Source {
	narrow := *s
	for i, v := range sought {
		if v.IsNull() {
			continue
		}
		switch name := strings.TrimRight(v.String(), " "); columns[i].Name { // as their collation does
		case "TABLE_SCHEMA", "CONSTRAINT_SCHEMA":
			narrow.only.Database = name
		case "TABLE_NAME":
			narrow.only.Name = name
		}
	}
	return &narrow
}

func value(cell any) types.Value {
	switch v := cell.(type) {
	case nil:
		return types.Value{}
	case string:
		return types.NewText(v)
	case int:
		return types.NewUint(uint64(v))
	case int64:
		return types.NewUint(uint64(v))
	case float64:
		return types.NewFloat(v)
	case uint64:
		return types.NewUint(v)
	}
	panic(fmt.Sprintf("info: a cell of type %T", cell))
}

// choose is the conditional operator, for cells.
func choose(condition bool, then, otherwise any) any {
	if condition {
		return then
	}
	return otherwise
}

func (s *Source) covers(database, name string) bool {
	of := s.only
	if s.Show != nil {
		of = s.Show.Of
	}
	return cmp.Or(of.Database, database) == database && cmp.Or(of.Name, name) == name
}

func (s *Source) tables() (tables []*catalog.Table) {
	for _, d := range s.Schema.Databases() {
		tables = append(tables, d.Tables()...)
	}
	return slices.DeleteFunc(tables, func(t *catalog.Table) bool { return !s.covers(t.Database, t.Name) })
}

func (s *Source) views() (views []*catalog.View) {
	for _, d := range s.Schema.Databases() {
		views = append(views, d.Views()...)
	}
	return slices.DeleteFunc(views, func(v *catalog.View) bool { return !s.covers(v.Database, v.Name) })
}

// eachTable makes the rows of a relation from those for each table.
func eachTable(rows func(s *Source, t *catalog.Table, add addRow)) func(*Source, addRow) error {
	return func(s *Source, add addRow) error {
		for _, t := range s.tables() {
			rows(s, t, add)
		}
		return nil
	}
}
