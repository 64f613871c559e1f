package ddl

import (
	"context"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// The limits on a definition.
const (
	maxName     = 64
	maxColumns  = 4096
	maxIndexes  = 64
	maxKeyParts = 16
)

// Runner runs a statement within a change.
type Runner struct {
	*catalog.Change
	Context  context.Context
	Database string // of unqualified names
	Spill    spill.Space
	WorkMem  int64
}

// Run carries stmt out.
func (r Runner) Run(stmt syntax.Definition) error {
	switch s := stmt.(type) {
	case *syntax.CreateDatabase:
		return r.createDatabase(s)
	case *syntax.DropDatabase:
		if r.CheckDatabase(s.Name) == nil {
			return r.DropDatabase(s.Name)
		}
		return unless(s.IfExists, sqlerr.NoDatabaseToDrop.New("Can't drop database '%s'; database doesn't exist", s.Name))
	case *syntax.CreateTable:
		return r.createTable(s)
	case *syntax.DropTable:
		return r.dropTables(s)
	case *syntax.CreateIndex:
		return r.alter(s.Table, func(t *catalog.Table) error { return r.createIndex(t, s) })
	case *syntax.DropIndex:
		return r.alter(s.Table, func(t *catalog.Table) error { return r.dropIndex(t, s) })
	}
	return sqlerr.Unsupported("%T", stmt)
}

// unless returns err unless IF EXISTS or IF NOT EXISTS excuses it.
func unless(excused bool, err error) error {
	if excused {
		return nil
	}
	return err
}

func checkName(what, name string) error {
	if utf8.RuneCountInString(name) > maxName {
		return sqlerr.NameTooLong.New("Identifier name '%.100s' is too long", name)
	}
	if name == "" || strings.HasSuffix(name, " ") || strings.ContainsRune(name, 0) || !utf8.ValidString(name) {
		return sqlerr.WrongName.New("Incorrect %s name %q", what, name)
	}
	return nil
}

func (r Runner) createDatabase(s *syntax.CreateDatabase) error {
	if err := checkName("database", s.Name); err != nil {
		return err
	}
	if r.CheckDatabase(s.Name) == nil {
		return unless(s.IfNotExists, sqlerr.DatabaseExists.New("Can't create database '%s'; database exists", s.Name))
	}
	return r.PutDatabase(s.Name, types.UTF8Bin)
}

func (r Runner) dropTables(s *syntax.DropTable) error {
	for _, name := range s.Tables {
		name = name.In(r.Database)
		t, err := r.Table(name.Database, name.Name)
		if err == nil {
			err = r.DropTable(t)
		} else if name.Database != "" {
			err = unless(s.IfExists, sqlerr.UnknownTable.New("Unknown table '%s'", name))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// alter locks a table, lets edit change a copy of its definition, and stores that.
func (r Runner) alter(name syntax.TableName, edit func(*catalog.Table) error) error {
	name = name.In(r.Database)
	t, err := r.Table(name.Database, name.Name)
	if err != nil {
		return err
	}
	if err := r.Lock(t); err != nil {
		return err
	}
	t = t.Clone()
	if err := edit(t); err != nil {
		return err
	}
	return r.PutTable(t)
}

func (r Runner) createIndex(t *catalog.Table, s *syntax.CreateIndex) error {
	if s.IfNotExists && t.IndexNamed(s.Index.Name) >= 0 {
		return nil
	}
	index, err := r.addIndex(t, s.Index)
	if err != nil {
		return err
	}
	return r.fill(t, index)
}

func (r Runner) dropIndex(t *catalog.Table, s *syntax.DropIndex) error {
	at := t.IndexNamed(s.Name)
	if at < 0 {
		return unless(s.IfExists, sqlerr.CannotDrop.New("Can't DROP '%s'; check that column/key exists", s.Name))
	}
	if at == 0 {
		return sqlerr.Unsupported("dropping a primary key")
	}
	tree := t.Indexes[at].Tree
	t.Indexes = slices.Delete(t.Indexes, at, at+1)
	return r.Tx.DropTree(r.Context, tree)
}
