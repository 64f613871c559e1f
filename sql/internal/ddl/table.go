package ddl

import (
	"fmt"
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

// rowID is the key of a table that declares none.
var rowID = catalog.Column{Name: "row id", Type: types.BigInt, AutoIncrement: true, Hidden: true}

func (r Runner) createTable(s *syntax.CreateTable) error {
	name := s.Table.In(r.Database)
	if err := r.CheckDatabase(name.Database); err != nil {
		return err
	}
	if err := checkName("table", name.Name); err != nil {
		return err
	}
	if _, err := r.Table(name.Database, name.Name); err == nil {
		return unless(s.IfNotExists, sqlerr.TableExists.New("Table '%s' already exists", name.Name))
	}
	primary := &syntax.IndexDef{Primary: true, Unique: true}
	if at := slices.IndexFunc(s.Indexes, func(x syntax.IndexDef) bool { return x.Primary }); at >= 0 {
		primary = &s.Indexes[at]
	}
	t := &catalog.Table{Database: name.Database, Name: name.Name}
	if err := addColumns(t, s.Columns, primary.Parts); err != nil {
		return err
	}
	if _, err := r.addIndex(t, *primary); err != nil {
		return err
	}
	for i := range s.Indexes {
		if def := &s.Indexes[i]; def != primary {
			if _, err := r.addIndex(t, *def); err != nil {
				return err
			}
		}
	}
	return r.PutTable(t)
}

func addColumns(t *catalog.Table, defs []syntax.ColumnDef, primary []syntax.IndexPart) error {
	if len(defs) == 0 {
		return sqlerr.NoColumns.New("A table must have at least 1 column")
	}
	if len(defs) > maxColumns {
		return sqlerr.TooManyColumns.New("Too many columns; a table can have %d", maxColumns)
	}
	for _, def := range defs {
		if t.ColumnNamed(def.Name) >= 0 {
			return sqlerr.DuplicateColumn.New("Duplicate column name '%s'", def.Name)
		}
		part := slices.IndexFunc(primary, func(p syntax.IndexPart) bool { return strings.EqualFold(p.Column, def.Name) })
		switch {
		case part >= 0 && def.Null:
			return sqlerr.NullPrimaryKey.New("All parts of a PRIMARY KEY must be NOT NULL")
		case def.AutoIncrement && (part != 0 || primary[0].Desc || !def.Type.Kind.IsInteger()):
			return sqlerr.Unsupported("AUTO_INCREMENT except on an integer that starts an ascending primary key")
		}
		column := catalog.Column{Name: def.Name, Type: def.Type, Nullable: part < 0 && !def.NotNull, AutoIncrement: def.AutoIncrement}
		if err := checkName("column", def.Name); err != nil {
			return err
		}
		if err := setDefault(&column, def.Default); err != nil {
			return err
		}
		t.Columns = append(t.Columns, column)
	}
	if len(primary) == 0 {
		t.Columns = append(t.Columns, rowID)
	}
	return nil
}

func setDefault(column *catalog.Column, def syntax.Expr) error {
	if def == nil {
		return nil
	}
	e, err := bind.Constant(def)
	if err != nil {
		return err
	}
	invalid := sqlerr.InvalidDefault.New("Invalid default value for '%s'", column.Name)
	switch {
	case column.AutoIncrement:
		return invalid
	case e.Is("now"):
		column.Default = &catalog.Default{Now: true}
		return unless(column.Type.Kind == types.DateTime && column.Type.Scale == e.Type.Scale, invalid)
	case e.Op != expr.OpConst:
		return sqlerr.Unsupported("expressions as defaults")
	}
	v, err := table.Assign(column, e.Value, 1)
	if err != nil {
		return invalid
	}
	if n, s := v.Raw(); !v.IsNull() {
		column.Default = &catalog.Default{Number: n, Bytes: []byte(s)}
	}
	return nil
}

// addIndex adds an empty index to t. One without parts is on the row id.
func (r Runner) addIndex(t *catalog.Table, def syntax.IndexDef) (*catalog.Index, error) {
	if len(t.Indexes) == maxIndexes {
		return nil, sqlerr.TooManyKeys.New("Too many keys specified; max %d keys allowed", maxIndexes)
	}
	parts, err := indexParts(t, def.Parts)
	if err != nil {
		return nil, err
	}
	name, err := indexName(t, def)
	if err != nil {
		return nil, err
	}
	tree, err := r.Tx.CreateTree()
	if err != nil {
		return nil, err
	}
	return t.AddIndex(name, def.Unique, parts, tree), nil
}

func indexParts(t *catalog.Table, defs []syntax.IndexPart) (parts []catalog.Part, err error) {
	if len(defs) == 0 {
		return []catalog.Part{{Column: len(t.Columns) - 1}}, nil
	}
	if len(defs) > maxKeyParts {
		return nil, sqlerr.TooManyKeyParts.New("Too many key parts specified; max %d parts allowed", maxKeyParts)
	}
	for _, def := range defs {
		switch c := t.ColumnNamed(def.Column); {
		case c < 0:
			return nil, sqlerr.UnknownKeyColumn.New("Key column '%s' doesn't exist in table", def.Column)
		case slices.ContainsFunc(parts, func(p catalog.Part) bool { return p.Column == c }):
			return nil, sqlerr.DuplicateColumn.New("Duplicate column name '%s'", def.Column)
		case t.Columns[c].Type.Variant == types.Large:
			return nil, sqlerr.BlobKey.New("BLOB/TEXT column '%s' used in key specification without a key length", def.Column)
		default:
			parts = append(parts, catalog.Part{Column: c, Desc: def.Desc})
		}
	}
	return parts, nil
}

// indexName checks the declared name, or makes one up from the first column as MySQL does.
func indexName(t *catalog.Table, def syntax.IndexDef) (string, error) {
	switch {
	case def.Primary && len(t.Indexes) > 0:
		return "", sqlerr.TwoPrimaryKeys.New("Multiple primary key defined")
	case def.Primary:
		return catalog.PrimaryName, nil
	case strings.EqualFold(def.Name, catalog.PrimaryName):
		return "", sqlerr.WrongIndexName.New("Incorrect index name '%s'", def.Name)
	case t.IndexNamed(def.Name) >= 0:
		return "", sqlerr.DuplicateIndex.New("Duplicate key name '%s'", def.Name)
	case def.Name != "":
		return def.Name, checkName("index", def.Name)
	}
	name := def.Parts[0].Column
	for n := 2; t.IndexNamed(name) >= 0; n++ {
		name = fmt.Sprintf("%s_%d", def.Parts[0].Column, n)
	}
	return name, nil
}
