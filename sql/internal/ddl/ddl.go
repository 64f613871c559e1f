package ddl

import (
	"cmp"
	"context"
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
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
	maxChecks   = 1024
	maxKeyParts = 16
	maxComment  = 2048
	// maxClauses lets every column declare several constraints.
	maxClauses = 4 * maxColumns
)

// Queries runs the queries within definitions, as the session would.
type Queries interface {
	// Bind binds q against the schema as changed so far. It refuses variables if q is to be stored.
	Bind(q syntax.Query, stored bool) (*logical.Statement, error)
	// Run passes each row of a bound query to f.
	Run(q *logical.Statement, f func(row []types.Value) error) error
}

// Runner runs a statement within a change.
type Runner struct {
	*catalog.Change
	Context  context.Context
	Database string // of unqualified names
	Spill    spill.Space
	WorkMem  int64
	Env      *expr.Env // for defaults and checks
	Queries  Queries
}

// Run carries stmt out, and returns the number of rows that its query gave to a new table.
func (r Runner) Run(stmt syntax.Definition) (rows int64, err error) {
	switch s := stmt.(type) {
	case *syntax.CreateDatabase:
		err = r.createDatabase(s)
	case *syntax.AlterDatabase:
		name := cmp.Or(s.Name, r.Database)
		if _, err = r.Schema.Database(name); err == nil {
			err = r.PutDatabase(name, s.Collation)
		}
	case *syntax.DropDatabase:
		err = r.dropDatabase(s)
	case *syntax.CreateTable:
		return r.createTable(s)
	case *syntax.AlterTable:
		err = r.alterTable(s.Table, s.Clauses...)
	case *syntax.RenameTables:
		for i := 0; i < len(s.From) && err == nil; i++ {
			err = r.rename(s.From[i].In(r.Database), s.To[i].In(r.Database))
		}
	case *syntax.Truncate:
		err = r.truncate(s.Table)
	case *syntax.DropTables:
		err = r.dropTables(s)
	case *syntax.CreateView:
		err = r.createView(s)
	default:
		err = sqlerr.Unsupported("%T", stmt)
	}
	return 0, err
}

// unless returns err unless it is excused, as by IF EXISTS, which leaves a note of it.
func (r Runner) unless(excused bool, err error) error {
	if excused {
		r.Env.Session.Note(err)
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

// checkText makes sure that the catalog, which is JSON, can store a text unchanged.
func checkText(text string) error {
	if !utf8.ValidString(text) {
		return sqlerr.InvalidString.New("Invalid utf8mb4 character string: %.32q", text)
	}
	return nil
}

func checkComment(class sqlerr.Class, of, comment string) error {
	if utf8.RuneCountInString(comment) > maxComment {
		return class.New("Comment for '%s' is too long (max = %d)", of, maxComment)
	}
	return checkText(comment)
}

// checkFree fails unless a new table or view may have the name.
func (r Runner) checkFree(name syntax.TableName) error {
	if _, err := r.Schema.Database(name.Database); err != nil {
		return err
	}
	if r.exists(name) {
		return sqlerr.TableExists.New("Table '%s' already exists", name.Name)
	}
	return checkName("table", name.Name)
}

func (r Runner) exists(name syntax.TableName) bool {
	_, err := r.Table(name.Database, name.Name)
	return err == nil || r.View(name.Database, name.Name) != nil
}

func (r Runner) baseTable(name syntax.TableName) (*catalog.Table, error) {
	if name = name.In(r.Database); r.View(name.Database, name.Name) != nil {
		return nil, sqlerr.WrongObject.New("'%s' is not BASE TABLE", name)
	}
	return r.Table(name.Database, name.Name)
}

func (r Runner) createDatabase(s *syntax.CreateDatabase) error {
	if err := checkName("database", s.Name); err != nil {
		return err
	}
	if r.CheckDatabase(s.Name) == nil {
		return r.unless(s.IfNotExists, sqlerr.DatabaseExists.New("Can't create database '%s'; database exists", s.Name))
	}
	return r.PutDatabase(s.Name, *cmp.Or(s.Collation, new(types.UTF8Bin)))
}

func (r Runner) dropDatabase(s *syntax.DropDatabase) error {
	if r.CheckDatabase(s.Name) != nil {
		return r.unless(s.IfExists, sqlerr.NoDatabaseToDrop.New("Can't drop database '%s'; database doesn't exist", s.Name))
	}
	d, err := r.Schema.Database(s.Name)
	if err != nil {
		return err
	}
	if err := r.DropDatabase(s.Name); err != nil {
		return err
	}
	return r.checkUnreferenced(d.Tables())
}

func (r Runner) dropTables(s *syntax.DropTables) error {
	var dropped []*catalog.Table
	for _, name := range s.Names {
		name = name.In(r.Database)
		t, err := r.Table(name.Database, name.Name)
		switch {
		case s.Views && r.View(name.Database, name.Name) != nil:
			err = r.Forget(name.Database, name.Name)
		case s.Views && err == nil:
			err = sqlerr.WrongObject.New("'%s' is not VIEW", name)
		case err == nil:
			dropped, err = append(dropped, t), r.DropTable(t)
		case name.Database != "" && !catalog.IsInformationSchema(name.Database):
			err = r.unless(s.IfExists, sqlerr.UnknownTable.New("Unknown table '%s'", name))
		}
		if err != nil {
			return err
		}
	}
	return r.checkUnreferenced(dropped)
}
