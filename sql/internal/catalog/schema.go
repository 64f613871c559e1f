package catalog

import (
	"maps"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// The databases that exist from the start. The second is not stored, and holds only Virtual tables.
const (
	MainDatabase      = "main"
	InformationSchema = "information_schema"
)

// IsInformationSchema reports whether name is InformationSchema, in any case.
func IsInformationSchema(name string) bool { return strings.EqualFold(name, InformationSchema) }

// Schema is the definitions at one moment. Names of databases and tables are case-sensitive.
type Schema struct {
	databases map[string]*Database
	virtual   func(name string) *Virtual
}

// Database holds tables and views, which share one space of names.
type Database struct {
	Name      string          `json:"name"`
	Collation types.Collation `json:"collation"` // of new tables that declare none

	tables map[string]*Table
	views  map[string]*View
}

// View is a stored query.
type View struct {
	Database string   `json:"database"`
	Name     string   `json:"name"`
	Columns  []string `json:"columns"` // a name for each column of Query
	Text     string   `json:"query"`
	// Collation is that of the literals in Text. Binary stands for the default.
	Collation types.Collation `json:"collation,omitempty"`
	// DefaultDatabase holds the tables that Text does not qualify.
	DefaultDatabase string       `json:"default_database"`
	Sources         []Source     `json:"sources,omitempty"`
	Query           syntax.Query `json:"-"` // Text, parsed
}

// Source is a table or a view that a view names, with the columns that it had when that was made.
type Source struct {
	Database string   `json:"database"`
	Name     string   `json:"name"`
	Columns  []string `json:"columns"`
}

// Virtual is a table of InformationSchema, whose rows are computed when read.
type Virtual struct {
	Name    string
	Columns []Column
	// Rows may leave out those that differ from sought in a column where that is not NULL.
	Rows func(sought []types.Value) ([][]types.Value, error)
}

func newDatabase(name string) *Database {
	return &Database{Name: name, tables: map[string]*Table{}, views: map[string]*View{}}
}

func byName[T any](named map[string]T) (sorted []T) {
	for _, name := range slices.Sorted(maps.Keys(named)) {
		sorted = append(sorted, named[name])
	}
	return sorted
}

// Tables returns the tables, by name.
func (d *Database) Tables() []*Table { return byName(d.tables) }

// Views returns the views, by name.
func (d *Database) Views() []*View { return byName(d.views) }

// Databases returns the stored databases, by name.
func (s *Schema) Databases() []*Database { return byName(s.databases) }

// Database looks a stored database up.
func (s *Schema) Database(name string) (*Database, error) {
	switch d := s.databases[name]; {
	case d != nil:
		return d, nil
	case name == "":
		return nil, sqlerr.NoDatabase.New("No database selected")
	case IsInformationSchema(name):
		return nil, sqlerr.DatabaseDenied.New("Access denied to database '%s', which can only be read", InformationSchema)
	}
	return nil, sqlerr.UnknownDatabase.New("Unknown database '%s'", name)
}

// CheckDatabase fails unless a database can be read.
func (s *Schema) CheckDatabase(name string) (err error) {
	if !IsInformationSchema(name) {
		_, err = s.Database(name)
	}
	return err
}

// Table looks a stored table up.
func (s *Schema) Table(database, name string) (*Table, error) {
	switch d, err := s.Database(database); {
	case err == nil && d.tables[name] != nil:
		return d.tables[name], nil
	case database == "" || s.Virtual(database, name) != nil:
		return nil, err
	}
	return nil, sqlerr.NoSuchTable.New("Table '%s.%s' doesn't exist", database, name)
}

// View returns a view, or nil.
func (s *Schema) View(database, name string) *View {
	if d := s.databases[database]; d != nil {
		return d.views[name]
	}
	return nil
}

// With returns s with the tables that lookup finds as its InformationSchema.
func (s *Schema) With(lookup func(name string) *Virtual) *Schema {
	return &Schema{databases: s.databases, virtual: lookup}
}

// Virtual returns a table of InformationSchema, or nil.
func (s *Schema) Virtual(database, name string) *Virtual {
	if s.virtual == nil || !IsInformationSchema(database) {
		return nil
	}
	return s.virtual(name)
}
