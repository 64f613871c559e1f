package catalog

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// MainDatabase exists from the start.
const MainDatabase = "main"

// Schema is the definitions at one moment. Names of databases and tables are case-sensitive.
type Schema struct {
	databases map[string]map[string]*Table
}

// Databases returns the names of the databases, sorted.
func (s *Schema) Databases() []string { return slices.Sorted(maps.Keys(s.databases)) }

// CheckDatabase fails unless a database exists.
func (s *Schema) CheckDatabase(name string) error {
	if name == "" {
		return sqlerr.NoDatabase.New("No database selected")
	}
	if s.databases[name] == nil {
		return sqlerr.UnknownDatabase.New("Unknown database '%s'", name)
	}
	return nil
}

// Tables returns the names of a database's tables, sorted.
func (s *Schema) Tables(database string) []string {
	return slices.Sorted(maps.Keys(s.databases[database]))
}

// Table looks a table up.
func (s *Schema) Table(database, name string) (*Table, error) {
	if t := s.databases[database][name]; t != nil {
		return t, nil
	}
	if database == "" {
		return nil, s.CheckDatabase(database)
	}
	return nil, sqlerr.NoSuchTable.New("Table '%s.%s' doesn't exist", database, name)
}

// Catalog is the current Schema of a store. It is safe for concurrent use.
type Catalog struct {
	store *storage.DB
	tree  *storage.Tree

	mu      sync.Mutex             // held while a change commits
	current atomic.Pointer[Schema] // nil only under mu
}

// The catalog tree has a record for each database and, sorting after it, for
// each of its tables. The first record gives the format's version.
var versionKey = []byte{0}

const formatVersion = "1"

func recordKey(names ...string) (key []byte) {
	for _, name := range names {
		key = types.Binary.AppendKey(key, name)
	}
	return key
}

// record is a table, or a database if it has no Name.
type record = Table

// Open reads the catalog of store, and starts one if there is none.
func Open(store *storage.DB) (*Catalog, error) {
	tree, err := store.Tree(storage.CatalogTree)
	if err != nil {
		return nil, err
	}
	c := &Catalog{store: store, tree: tree}
	schema := &Schema{databases: map[string]map[string]*Table{}}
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

func (c *Catalog) load(view *storage.View, schema *Schema) (found bool, err error) {
	cursor := view.Cursor(c.tree)
	defer cursor.Close()
	cursor.Scan(nil, nil)
	if !cursor.Next() {
		return false, cursor.Err()
	}
	if version := string(cursor.Value()); version != formatVersion {
		return true, fmt.Errorf("its format is %.20q, and this version reads %q", version, formatVersion)
	}
	for cursor.Next() {
		r := &record{}
		if err := json.Unmarshal(cursor.Value(), r); err != nil {
			return true, fmt.Errorf("record %q: %w", cursor.Key(), err)
		}
		if r.Name == "" {
			schema.databases[r.Database] = map[string]*Table{}
			continue
		}
		if err := c.attach(view, r); err != nil {
			return true, fmt.Errorf("table %s.%s: %w", r.Database, r.Name, err)
		}
		schema.databases[r.Database][r.Name] = r
	}
	return true, cursor.Err()
}

// attach finds the trees of a stored table, and restarts its Counter from the last key.
func (c *Catalog) attach(view *storage.View, t *Table) error {
	for _, index := range t.Indexes {
		tree, err := c.store.Tree(index.TreeID)
		if err != nil {
			return err
		}
		t.link(index, tree)
	}
	primary := t.Primary()
	if !t.Columns[primary.Parts[0].Column].AutoIncrement {
		return nil
	}
	cursor := view.Cursor(primary.Tree)
	defer cursor.Close()
	if cursor.ScanReverse(nil, nil); !cursor.Next() {
		return cursor.Err()
	}
	format := primary.Formats[0]
	part, _, err := format.Cut(cursor.Key())
	if err != nil {
		return err
	}
	last := vector.New(format.Type)
	last.Reset(1)
	if format.Decode(part, last, 0); last.Value(0).Sign() > 0 {
		t.Counter.Store(uint64(last.Ints[0]))
	}
	return nil
}
