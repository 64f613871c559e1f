package ddl

import (
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/types"
)

type column struct {
	catalog.Column
	from         int  // its position in the old table, or -1
	declaredNull bool // by this statement, so that a primary key cannot overrule it
}

// rowID is the key of a table that declares none.
var rowID = catalog.Column{Name: "row id", Type: types.BigInt, AutoIncrement: true, Hidden: true}

func (d *draft) find(match func(*column) bool) *column {
	if at := slices.IndexFunc(d.columns, match); at >= 0 {
		return d.columns[at]
	}
	return nil
}

// column returns the column that now has a name, or nil.
func (d *draft) column(name string) *column {
	return d.find(func(c *column) bool { return strings.EqualFold(c.Name, name) })
}

// original returns the column that had a name before the statement, or else was added under it, or nil.
func (d *draft) original(name string) *column {
	return d.find(func(c *column) bool {
		return c.from >= 0 && strings.EqualFold(d.old.Columns[c.from].Name, name) || c.from < 0 && strings.EqualFold(c.Name, name)
	})
}

// rewritten reports whether the values of an old column may change, or be stored in another way.
func (d *draft) rewritten(c *column) bool {
	if c.from < 0 {
		return false
	}
	was := &d.old.Columns[c.from]
	return !widens(was.Type, c.Type) || c.AutoIncrement && !was.AutoIncrement
}

func (d *draft) unknownColumn(name string) error {
	return sqlerr.UnknownColumn.New("Unknown column '%s' in '%s'", name, d.Name)
}

func (d *draft) editColumn(name string, edit func(*column) error) error {
	if c := d.original(name); c != nil {
		return edit(c)
	}
	return d.unknownColumn(name)
}

func (d *draft) defineColumn(def *syntax.ColumnDef) error {
	c := &column{from: -1}
	if def.Replaces == "" {
		d.columns = append(d.columns, c)
	} else if c = d.original(def.Replaces); c == nil {
		return d.unknownColumn(def.Replaces)
	}
	if len(d.columns) > maxColumns {
		return sqlerr.TooManyColumns.New("Too many columns; a table can have %d", maxColumns)
	}
	if err := c.define(def, d.Collation); err != nil || !def.First && def.After == "" {
		return err
	}
	remove(&d.columns, func(other *column) bool { return other == c })
	after := slices.Index(d.columns, d.column(def.After))
	if def.First {
		after = -1
	} else if after < 0 {
		return d.unknownColumn(def.After)
	}
	d.columns = slices.Insert(d.columns, after+1, c)
	return nil
}

func (c *column) define(def *syntax.ColumnDef, collation types.Collation) error {
	c.declaredNull = def.Null
	c.Column = catalog.Column{
		Name: def.Name, Type: def.Type, Boolean: def.Boolean, Comment: def.Comment,
		Nullable: !def.NotNull && !def.AutoIncrement, AutoIncrement: def.AutoIncrement, OnUpdateNow: def.OnUpdate != nil,
	}
	if def.ByCode {
		collation = collation.Bin()
	}
	if c.Type.IsCollated() && !def.Collated {
		c.Type = c.Type.WithCollation(collation)
	}
	if c.AutoIncrement && !c.Type.Kind.IsInteger() {
		return sqlerr.ColumnSpecifier.New("Incorrect column specifier for column '%s'", c.Name)
	}
	if c.OnUpdateNow {
		if e, err := bind.Constant(def.OnUpdate); err != nil || !c.takesNow(e) {
			return sqlerr.InvalidOnUpdate.New("Invalid ON UPDATE clause for '%s' column", c.Name)
		}
	}
	return c.setDefault(def.Default)
}

// takesNow reports whether e is the current time with the column's precision.
func (c *column) takesNow(e *expr.Expr) bool {
	return e.Is("now") && c.Type.Kind == types.DateTime && c.Type.Scale == e.Type.Scale
}

func (c *column) invalidDefault() error {
	return sqlerr.InvalidDefault.New("Invalid default value for '%s'", c.Name)
}

func (c *column) setDefault(def syntax.RowExpr) error {
	if c.Default = nil; def.Expr == nil {
		return nil
	}
	e, err := bind.Constant(def.Expr)
	switch {
	case sqlerr.UnknownColumn.Covers(err):
		return sqlerr.Unsupported("defaults that refer to other columns")
	case err != nil:
		return err
	case c.AutoIncrement:
		return c.invalidDefault()
	case c.takesNow(e):
		c.Default = &catalog.Default{Now: true}
	case def.Text != "" && (e.Op != expr.OpConst || c.Type.Variant == types.Large):
		c.Default = &catalog.Default{Text: def.Text, Syntax: def.Expr}
		return checkText(def.Text)
	case e.Op != expr.OpConst:
		return c.invalidDefault()
	default:
		return c.setConstant(expr.Unrounded(e).Value)
	}
	return nil
}

func (c *column) setConstant(v types.Value) error {
	v, err := table.Assign(&c.Column, v, 1)
	if err != nil {
		return c.invalidDefault()
	}
	if n, s := v.Raw(); !v.IsNull() {
		c.Default = &catalog.Default{Number: n, Bytes: []byte(s)}
	}
	return nil
}

// convertColumns gives the table's collation to every column that has one.
func (d *draft) convertColumns() error {
	for _, c := range d.columns {
		if !c.Type.IsCollated() {
			continue
		}
		v := c.ConstantDefault()
		if c.Type = c.Type.WithCollation(d.Collation); !v.IsNull() {
			if err := c.setConstant(v); err != nil {
				return err
			}
		}
	}
	return nil
}

// dropColumn takes a column out of its indexes too.
func (d *draft) dropColumn(c *column) error {
	for _, key := range d.keys {
		if slices.Contains(key.columns, c) {
			return sqlerr.DropKeyColumn.New("Cannot drop column '%s': needed in a foreign key constraint '%s'", c.Name, key.Name)
		}
	}
	remove(&d.columns, func(other *column) bool { return other == c })
	remove(&d.indexes, func(x *index) bool {
		remove(&x.parts, func(p part) bool { return p.column == c })
		return len(x.parts) == 0
	})
	return nil
}

// checkColumns checks what only the finished list of columns can tell.
func (d *draft) checkColumns() error {
	switch {
	case len(d.columns) == 0 && d.old != nil:
		return sqlerr.DropAllColumns.New("You can't delete all columns with ALTER TABLE; use DROP TABLE instead")
	case len(d.columns) == 0:
		return sqlerr.NoColumns.New("A table must have at least 1 column")
	}
	counted := false
	for _, c := range d.columns {
		if d.column(c.Name) != c {
			return sqlerr.DuplicateColumn.New("Duplicate column name '%s'", c.Name)
		}
		if err := checkName("column", c.Name); err != nil {
			return err
		}
		if err := checkComment(sqlerr.ColumnComment, c.Name, c.Comment); err != nil {
			return err
		}
		if member, found := c.Type.RepeatedMember(); found { // its collation may be the table's
			return sqlerr.RepeatedMember.New("Column '%s' has duplicated value '%.64s' in ENUM", c.Name, member)
		}
		if c.AutoIncrement && (counted || !slices.ContainsFunc(d.indexes, func(x *index) bool { return x.starts(c) })) {
			return sqlerr.WrongAutoKey.New("Incorrect table definition; there can be only one auto column and it must be defined as a key")
		}
		counted = counted || c.AutoIncrement
	}
	return nil
}

var null = expr.Const(types.Value{})

// defaultOf computes a column for rows that were not given it. Without a default, that
// is NULL if the column takes it, or else the zero of the type, which a date lacks.
func defaultOf(c *catalog.Column) (*expr.Expr, error) {
	switch d := c.Default; {
	case d != nil && d.Now:
		return bind.Constant(&syntax.Call{Name: "now", Args: []syntax.Expr{&syntax.Literal{Value: types.NewInt(int64(c.Type.Scale))}}})
	case d != nil && d.Syntax != nil:
		return bind.Constant(d.Syntax)
	case d != nil:
		return expr.Const(c.ConstantDefault()), nil
	case c.Nullable || c.AutoIncrement:
		return null, nil
	case c.Type.Kind == types.Enum:
		return expr.Const(types.NewInt(1)), nil
	case c.Type.Kind.IsString():
		return expr.Const(types.NewText("")), nil
	case c.Type.Kind == types.Date || c.Type.Kind == types.DateTime:
		return expr.Const(types.NewText("0000-00-00")), nil
	}
	return expr.Const(types.NewInt(0)), nil
}

// newDefaults returns a function that starts a row of t: defaults in the first n columns, and then NULLs.
func (r Runner) newDefaults(t *catalog.Table, n int) (func() ([]types.Value, error), error) {
	row, cells := make([]types.Value, len(t.Columns)), make([]expr.Scalar, n)
	for c := range cells {
		e, err := defaultOf(&t.Columns[c])
		if err != nil {
			return nil, err
		}
		cells[c] = expr.CompileScalar(e)
	}
	return func() (_ []types.Value, err error) {
		clear(row)
		for c := 0; c < n && err == nil; c++ {
			if column := &t.Columns[c]; column.Default == nil && !column.Nullable && !column.AutoIncrement && column.Type.Kind != types.Enum {
				return nil, sqlerr.NoDefault.New("Field '%s' doesn't have a default value", column.Name)
			}
			row[c], err = cells[c].Value(r.Env)
		}
		return row, err
	}, nil
}
