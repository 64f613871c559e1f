package ddl

import (
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// draft is a table's definition while clauses edit it. Its indexes and keys
// point to its columns, so they follow one that is moved or renamed.
type draft struct {
	catalog.Table // without Columns, Indexes and ForeignKeys
	columns       []*column
	indexes       []*index
	keys          []*foreignKey

	r        Runner
	old      *catalog.Table // whose rows the table is to have, if any
	unproven []string       // the checks that those rows have yet to pass
	counter  *syntax.SetCounter
	rebuild  *syntax.SetRebuild
}

func (r Runner) newDraft(t *catalog.Table) *draft {
	d := &draft{r: r, old: t, Table: catalog.Table{
		Database: t.Database, Name: t.Name, Comment: t.Comment, Collation: t.Collation, Checks: slices.Clone(t.Checks),
	}}
	if len(t.Columns) == 0 {
		return d
	}
	for c, definition := range t.Visible() {
		d.columns = append(d.columns, &column{Column: definition, from: c})
	}
	for _, old := range t.DeclaredIndexes() {
		x := &index{name: old.Name, comment: old.Comment, unique: old.Unique, implicit: old.Implicit, old: old}
		for _, p := range old.Parts[:old.Declared] {
			x.parts = append(x.parts, part{d.columns[p.Column], p.Desc, p.Prefix})
		}
		d.indexes = append(d.indexes, x)
	}
	for _, old := range t.ForeignKeys {
		key := &foreignKey{ForeignKey: old}
		for _, c := range old.Columns {
			key.columns = append(key.columns, d.columns[c])
		}
		d.keys = append(d.keys, key)
	}
	return d
}

// phase orders clauses as MySQL does, whatever their order in the statement: so an
// index may be dropped and added under one name, or precede its columns.
func phase(clause syntax.Clause) int {
	switch c := clause.(type) {
	case *syntax.SetCollation:
		return 0
	case *syntax.Drop:
		if c.Element == syntax.ColumnElement {
			return 2
		}
		return 1
	case *syntax.IndexDef, *syntax.CheckDef:
		return 4
	case *syntax.ForeignKeyDef:
		return 5
	}
	return 3
}

func (d *draft) apply(clauses []syntax.Clause) error {
	if len(clauses) > maxClauses {
		return sqlerr.TooManyColumns.New("Too many columns and constraints; a statement can have %d", maxClauses)
	}
	for _, clause := range slices.SortedStableFunc(slices.Values(clauses), func(a, b syntax.Clause) int { return phase(a) - phase(b) }) {
		if err := d.applyOne(clause); err != nil {
			return err
		}
		if err := d.r.Context.Err(); err != nil {
			return err
		}
	}
	remove(&d.Checks, d.lostItsColumn)
	return nil
}

func (d *draft) applyOne(clause syntax.Clause) error {
	switch c := clause.(type) {
	case *syntax.ColumnDef:
		return d.defineColumn(c)
	case *syntax.IndexDef:
		return d.addIndex(c)
	case *syntax.CheckDef:
		return d.addCheck(c)
	case *syntax.ForeignKeyDef:
		return d.addForeignKey(c)
	case *syntax.Drop:
		return d.drop(c)
	case *syntax.Rename:
		if c.Element == syntax.IndexElement {
			return d.renameIndex(c.From, c.To)
		}
		return d.editColumn(c.From, func(col *column) error { col.Name = c.To; return nil })
	case *syntax.SetDefault:
		return d.editColumn(c.Column, func(col *column) error { return col.setDefault(c.Default) })
	case *syntax.SetName:
		return d.setName(c.Name.In(d.r.Database))
	case *syntax.SetComment:
		d.Comment = c.Comment
	case *syntax.SetCounter:
		d.counter = c
	case *syntax.SetRebuild:
		d.rebuild = c
	case *syntax.SetCollation:
		if d.Collation = c.Collation; c.Convert {
			return d.convertColumns()
		}
	}
	return nil
}

func (d *draft) drop(c *syntax.Drop) error {
	named := func(name string) bool { return strings.EqualFold(name, c.Name) }
	anyConstraint := c.Element == syntax.ConstraintElement
	switch {
	case c.Element == syntax.ColumnElement && d.original(c.Name) != nil:
		return d.dropColumn(d.original(c.Name))
	case (anyConstraint || c.Element == syntax.CheckElement) && remove(&d.Checks, func(check catalog.Check) bool { return named(check.Name) }):
	case (anyConstraint || c.Element == syntax.ForeignKeyElement) && remove(&d.keys, func(key *foreignKey) bool { return named(key.Name) }):
	case remove(&d.indexes, func(x *index) bool {
		return named(x.name) && (c.Element == syntax.IndexElement || anyConstraint && x.unique)
	}):
	case c.Element == syntax.CheckElement:
		return sqlerr.NoSuchCheck.New("Check constraint '%s' is not found in the table.", c.Name)
	case anyConstraint:
		return sqlerr.NoSuchConstraint.New("Constraint '%s' does not exist.", c.Name)
	default:
		return d.r.unless(c.IfExists, sqlerr.CannotDrop.New("Can't DROP '%s'; check that column/key exists", c.Name))
	}
	return nil
}

// remove deletes the items that match, and reports whether there were any.
func remove[T any](items *[]T, match func(T) bool) bool {
	before := len(*items)
	*items = slices.DeleteFunc(*items, match)
	return len(*items) < before
}

// setName also renames the constraints that were named after the table.
func (d *draft) setName(name syntax.TableName) error {
	if name.Database != d.old.Database || name.Name != d.old.Name {
		if err := d.r.checkFree(name); err != nil {
			return err
		}
	}
	follow := func(constraint *string, infix string) {
		if suffix, ok := strings.CutPrefix(*constraint, d.Name+infix); ok {
			*constraint = name.Name + infix + suffix
		}
	}
	for i := range d.Checks {
		follow(&d.Checks[i].Name, checkInfix)
	}
	for _, key := range d.keys {
		follow(&key.Name, keyInfix)
	}
	d.Database, d.Name = name.Database, name.Name
	return nil
}
