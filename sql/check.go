package sql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/storage"
)

// CheckOptions configure Check.
type CheckOptions struct {
	// Limit is the number of problems at which to stop, 100 by default.
	Limit int
	// Progress, if set, is called often. The stage is "pages" and then "tables".
	Progress func(stage string, done, total int64)
}

// CheckReport is what Check looked at, and what it found.
type CheckReport struct {
	Pages    int64     `json:"pages"`    // of the data file
	Tables   int64     `json:"tables"`   // in all databases
	Indexes  int64     `json:"indexes"`  // other than primary keys
	Rows     int64     `json:"rows"`     // of the tables that could be read
	Problems []Problem `json:"problems"` // empty if all is well
	// Stopped means that the check ended early, so there may be more problems.
	Stopped bool `json:"stopped"`
}

// Problem is one fault in the stored data. A field that does not apply is zero.
type Problem struct {
	Page  uint32 `json:"page,omitempty"`  // a device.PageID
	Tree  uint32 `json:"tree,omitempty"`  // a storage.TreeID
	Table string `json:"table,omitempty"` // or view, with its database
	Index string `json:"index,omitempty"` // of that table
	Text  string `json:"text"`            // for people: its wording may change
}

// String returns the place and the text, on one line.
func (p Problem) String() string {
	var place []string
	switch {
	case p.Index != "":
		place = append(place, fmt.Sprintf("table %q, index %q", p.Table, p.Index))
	case p.Table != "":
		place = append(place, fmt.Sprintf("definition of %q", p.Table))
	case p.Tree != 0:
		place = append(place, fmt.Sprint("tree ", p.Tree))
	}
	if page := fmt.Sprint("page ", p.Page); p.Page != 0 && !strings.HasPrefix(p.Text, page) {
		place = append(place, page)
	}
	return strings.Join(append(place, p.Text), ": ")
}

var errEnough = errors.New("the limit of problems is reached")

// Check verifies the store, that the catalog and the trees match, that stored SQL parses, that rows
// decode, and every index against its table. An error means that it could not finish; damage is in the report.
// Nothing else may use the database meanwhile.
func (db *DB) Check(ctx context.Context, o CheckOptions) (CheckReport, error) {
	if o.Limit < 0 {
		return CheckReport{}, errors.New("the limit of problems must not be negative")
	}
	if o.Limit = cmp.Or(o.Limit, 100); o.Progress == nil {
		o.Progress = func(string, int64, int64) {}
	}
	in := checker{CheckOptions: o, db: db, places: map[storage.TreeID]Problem{}, damaged: map[storage.TreeID]bool{}}
	in.Problems = []Problem{}
	for _, t := range tablesOf(db.catalog) {
		for _, index := range t.Indexes {
			in.places[index.TreeID] = Problem{Table: t.Database + "." + t.Name, Index: index.Name}
		}
	}
	err := in.run(ctx)
	if in.Stopped = errors.Is(err, errEnough); in.Stopped {
		err = nil
	}
	return in.CheckReport, err
}

type checker struct {
	CheckOptions
	CheckReport
	db      *DB
	places  map[storage.TreeID]Problem
	damaged map[storage.TreeID]bool // trees that no cursor should enter
}

func tablesOf(c *catalog.Catalog) (tables []*catalog.Table) {
	for _, database := range c.Current().Databases() {
		tables = append(tables, database.Tables()...)
	}
	return tables
}

func (in *checker) add(tree storage.TreeID, page device.PageID, text string) error {
	p := in.places[tree]
	p.Tree, p.Page, p.Text = uint32(tree), uint32(page), strings.TrimPrefix(text, device.ErrCorrupt.Error()+": ")
	return in.report(p)
}

func (in *checker) report(p Problem) error {
	if in.Problems = append(in.Problems, p); len(in.Problems) >= in.Limit {
		return errEnough
	}
	return nil
}

func (in *checker) run(ctx context.Context) error {
	trees, err := in.db.store.Check(ctx, storage.CheckOptions{
		Damage: func(tree storage.TreeID, page device.PageID, fault error) error {
			in.damaged[tree] = true
			return in.add(tree, page, fault.Error())
		},
		Progress: func(done, total int64) {
			in.Pages = done
			in.Progress("pages", done, total)
		},
	})
	if err != nil {
		return err
	}
	// What counts is the catalog that the next Open will find.
	c := in.db.catalog
	if len(in.Problems) == 0 {
		if c, err = catalog.Open(in.db.store); err != nil {
			return in.add(storage.CatalogTree, 0, err.Error())
		}
	}
	tables := tablesOf(c)
	if err := in.matchTrees(trees, c.OwnTrees(), tables); err != nil {
		return err
	}
	for _, database := range c.Current().Databases() {
		for name, fault := range database.Unreadable {
			if err := in.report(Problem{Table: database.Name + "." + name, Text: fault.Error()}); err != nil {
				return err
			}
		}
	}
	scope := &table.Scope{Context: ctx, Tx: in.db.store.Begin(storage.ReadCommitted)}
	for i := 0; i < len(tables) && err == nil; i++ {
		err = in.checkTable(scope, tables[i])
		in.Progress("tables", int64(i+1), int64(len(tables)))
	}
	return errors.Join(err, scope.Tx.Rollback())
}

// matchTrees verifies that each tree has exactly one use, and each use a tree.
func (in *checker) matchTrees(trees, used []storage.TreeID, tables []*catalog.Table) (err error) {
	for _, t := range tables {
		for _, index := range t.Indexes {
			used = append(used, index.TreeID)
		}
	}
	slices.Sort(used)
	for i, id := range used {
		if _, exists := slices.BinarySearch(trees, id); !exists {
			in.damaged[id] = true
			err = in.add(id, 0, "its tree does not exist")
		} else if i > 0 && used[i-1] == id {
			err = in.add(id, 0, "its tree serves another index too")
		}
		if err != nil {
			return err
		}
	}
	for _, id := range trees {
		if _, isUsed := slices.BinarySearch(used, id); !isUsed && err == nil {
			err = in.add(id, 0, "it belongs to no table")
		}
	}
	return err
}

func (in *checker) checkTable(scope *table.Scope, t *catalog.Table) error {
	if in.damaged[t.Primary().TreeID] {
		return nil
	}
	indexes := slices.DeleteFunc(slices.Clone(t.Indexes[1:]), func(x *catalog.Index) bool { return in.damaged[x.TreeID] })
	rows, err := scope.Check(t, indexes, func(x *catalog.Index, text string) error { return in.add(x.TreeID, 0, text) })
	in.Tables, in.Indexes, in.Rows = in.Tables+1, in.Indexes+int64(len(indexes)), in.Rows+rows
	if errors.Is(err, device.ErrCorrupt) {
		return in.add(t.Primary().TreeID, 0, err.Error())
	}
	return err
}
