package info

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// def is the name of the only catalog, as in MySQL.
const def = "def"

// relations are the tables of information_schema, which describe themselves too.
var relations map[string]relation

func init() {
	const table, constraint = "TABLE_CATALOG =TABLE_SCHEMA =TABLE_NAME ", "CONSTRAINT_CATALOG =CONSTRAINT_SCHEMA CONSTRAINT_NAME "
	relations = map[string]relation{
		"SCHEMATA": {"CATALOG_NAME =SCHEMA_NAME DEFAULT_CHARACTER_SET_NAME DEFAULT_COLLATION_NAME SQL_PATH DEFAULT_ENCRYPTION", schemata},
		"TABLES": {table + `TABLE_TYPE ENGINE #VERSION ROW_FORMAT #TABLE_ROWS #AVG_ROW_LENGTH #DATA_LENGTH #MAX_DATA_LENGTH #INDEX_LENGTH
			#DATA_FREE #AUTO_INCREMENT @CREATE_TIME @UPDATE_TIME @CHECK_TIME TABLE_COLLATION #CHECKSUM CREATE_OPTIONS TABLE_COMMENT`, tables},
		"COLUMNS": {table + `COLUMN_NAME #ORDINAL_POSITION COLUMN_DEFAULT IS_NULLABLE DATA_TYPE #CHARACTER_MAXIMUM_LENGTH
			#CHARACTER_OCTET_LENGTH #NUMERIC_PRECISION #NUMERIC_SCALE #DATETIME_PRECISION CHARACTER_SET_NAME COLLATION_NAME
			COLUMN_TYPE COLUMN_KEY EXTRA PRIVILEGES COLUMN_COMMENT GENERATION_EXPRESSION #SRS_ID`, columns},
		"STATISTICS": {table + `#NON_UNIQUE =INDEX_SCHEMA INDEX_NAME #SEQ_IN_INDEX COLUMN_NAME COLLATION #CARDINALITY #SUB_PART PACKED
			NULLABLE INDEX_TYPE COMMENT INDEX_COMMENT IS_VISIBLE EXPRESSION`, eachTable(statistics)},
		"VIEWS":             {table + "VIEW_DEFINITION CHECK_OPTION IS_UPDATABLE DEFINER SECURITY_TYPE CHARACTER_SET_CLIENT COLLATION_CONNECTION", views},
		"TABLE_CONSTRAINTS": {constraint + "=TABLE_SCHEMA =TABLE_NAME CONSTRAINT_TYPE ENFORCED", eachTable(tableConstraints)},
		"KEY_COLUMN_USAGE": {constraint + table + `COLUMN_NAME #ORDINAL_POSITION #POSITION_IN_UNIQUE_CONSTRAINT
			=REFERENCED_TABLE_SCHEMA =REFERENCED_TABLE_NAME REFERENCED_COLUMN_NAME`, eachTable(keyColumnUsage)},
		"REFERENTIAL_CONSTRAINTS": {constraint + `UNIQUE_CONSTRAINT_CATALOG =UNIQUE_CONSTRAINT_SCHEMA UNIQUE_CONSTRAINT_NAME
			MATCH_OPTION UPDATE_RULE DELETE_RULE =TABLE_NAME =REFERENCED_TABLE_NAME`, eachTable(referentialConstraints)},
		"CHECK_CONSTRAINTS": {constraint + "CHECK_CLAUSE", eachTable(checkConstraints)},
		"COLLATIONS":        {"COLLATION_NAME CHARACTER_SET_NAME #ID IS_DEFAULT IS_COMPILED #SORTLEN PAD_ATTRIBUTE", collations},
	}
}

func schemata(s *Source, add addRow) error {
	databases := append(s.Schema.Databases(), &catalog.Database{Name: catalog.InformationSchema, Collation: types.UTF8Bin})
	slices.SortFunc(databases, func(a, b *catalog.Database) int { return cmp.Compare(a.Name, b.Name) })
	for _, d := range databases {
		add(def, d.Name, d.Collation.Charset(), d.Collation.String(), nil, "NO")
	}
	return nil
}

// The values of TABLE_TYPE.
const (
	baseTable  = "BASE TABLE"
	storedView = "VIEW"
	systemView = "SYSTEM VIEW"
)

// object is a table of any kind. Of a view it has only the names.
type object struct {
	*catalog.Table
	kind string
}

func (s *Source) objects() (objects []object) {
	for _, t := range s.tables() {
		objects = append(objects, object{t, baseTable})
	}
	for _, v := range s.views() {
		objects = append(objects, object{&catalog.Table{Database: v.Database, Name: v.Name}, storedView})
	}
	for name := range maps.Keys(relations) {
		if s.covers(catalog.InformationSchema, name) {
			objects = append(objects, object{&catalog.Table{Database: catalog.InformationSchema, Name: name}, systemView})
		}
	}
	slices.SortFunc(objects, func(a, b object) int { return cmp.Or(cmp.Compare(a.Database, b.Database), cmp.Compare(a.Name, b.Name)) })
	return objects
}

func tables(s *Source, add addRow) error {
	for _, t := range s.objects() {
		if t.kind != baseTable || s.Show != nil && s.Show.Subject == syntax.ShowTables { // which need not read a page
			add(slices.Concat([]any{def, t.Database, t.Name, t.kind}, make([]any, 16), []any{choose(t.kind == storedView, t.kind, "")})...)
			continue
		}
		size, err := s.Catalog.Size(t.Table)
		if err != nil {
			return err
		}
		var rows, average, data, index any
		if size != nil {
			rows, average, data, index = size.Rows, size.DataBytes/max(size.Rows, 1), size.DataBytes, size.IndexBytes
		}
		add(def, t.Database, t.Name, t.kind, "InnoDB", 10, "Dynamic", rows, average, data, 0, index, 0,
			choose(t.AutoIncrement() >= 0, nextID(t.Table), nil), nil, nil, nil, t.Collation.String(), nil, "", t.Comment)
	}
	return nil
}

func nextID(t *catalog.Table) uint64 {
	last := t.Counter.Load()
	return max(last, last+1)
}

// columnsOf returns the columns of an object. It fails for a view that has lost what it reads.
func (s *Source) columnsOf(t object) (columns []catalog.Column, err error) {
	switch t.kind {
	case baseTable:
		return t.Visible(), nil
	case systemView:
		return relations[t.Name].definition(), nil
	}
	all := &syntax.Select{Items: []syntax.SelectItem{{}}, Selection: from(t.Database, t.Name)}
	// A view may read these tables, whose rows would in turn need its columns.
	shapes := s.Schema.With(func(name string) *catalog.Virtual {
		v := s.Table(name)
		if v != nil {
			v.Rows = func() ([][]types.Value, error) { return nil, nil }
		}
		return v
	})
	bound, _, err := bind.Bind(shapes, t.Database, all, nil, bind.Options{AnyGroupBy: true})
	if err != nil {
		return nil, err
	}
	for _, output := range bound.Outputs {
		columns = append(columns, catalog.Column{Name: output.Name, Type: bound.Columns[output.ID].Type, Nullable: output.Nullable})
	}
	return columns, nil
}

func views(s *Source, add addRow) error {
	for _, v := range s.views() {
		add(def, v.Database, v.Name, v.Text, "NONE", "NO", "", "INVOKER", "utf8mb4", types.UTF8Bin.String())
	}
	return nil
}

func statistics(_ *Source, t *catalog.Table, add addRow) {
	for _, index := range t.DeclaredIndexes() {
		for i, part := range index.Parts[:index.Declared] {
			column := &t.Columns[part.Column]
			add(def, t.Database, t.Name, choose(index.Unique, 0, 1), t.Database, index.Name, i+1, column.Name, choose(part.Desc, "D", "A"),
				nil, nil, nil, choose(column.Nullable, "YES", ""), "BTREE", "", index.Comment, "YES")
		}
	}
}

func uniqueIndexes(t *catalog.Table) []*catalog.Index {
	return slices.DeleteFunc(slices.Clone(t.DeclaredIndexes()), func(x *catalog.Index) bool { return !x.Unique })
}

func tableConstraints(_ *Source, t *catalog.Table, add addRow) {
	constraint := func(name string, kind any) { add(def, t.Database, name, t.Database, t.Name, kind, "YES") }
	for _, index := range uniqueIndexes(t) {
		constraint(index.Name, choose(index == t.Primary(), "PRIMARY KEY", "UNIQUE"))
	}
	for _, key := range t.ForeignKeys {
		constraint(key.Name, "FOREIGN KEY")
	}
	for _, check := range t.Checks {
		constraint(check.Name, "CHECK")
	}
}

func keyColumnUsage(_ *Source, t *catalog.Table, add addRow) {
	for _, index := range uniqueIndexes(t) {
		for i, part := range index.Parts[:index.Declared] {
			add(def, t.Database, index.Name, def, t.Database, t.Name, t.Columns[part.Column].Name, i+1)
		}
	}
	for _, key := range t.ForeignKeys {
		for i, c := range key.Columns {
			add(def, t.Database, key.Name, def, t.Database, t.Name, t.Columns[c].Name, i+1, i+1, key.ParentDatabase, key.ParentTable, key.ParentColumns[i])
		}
	}
}

func referentialConstraints(s *Source, t *catalog.Table, add addRow) {
	for _, key := range t.ForeignKeys {
		var unique any
		if parent, err := s.Schema.Table(key.ParentDatabase, key.ParentTable); err == nil {
			unique = parent.UniqueOn(key.ParentColumns).Name
		}
		add(def, t.Database, key.Name, def, key.ParentDatabase, unique, "NONE", string(key.OnUpdate), string(key.OnDelete), t.Name, key.ParentTable)
	}
}

func checkConstraints(_ *Source, t *catalog.Table, add addRow) {
	for _, check := range t.Checks {
		add(def, t.Database, check.Name, "("+check.Text+")")
	}
}

func collations(_ *Source, add addRow) error {
	for _, c := range slices.SortedFunc(slices.Values(types.Collations()), func(a, b types.Collation) int { return cmp.Compare(a.String(), b.String()) }) {
		usual, _ := types.CharsetDefault(c.Charset())
		add(c.String(), c.Charset(), parse.CollationID(c), choose(c == usual, "Yes", ""), "Yes", 1, choose(c.IsPadded(), "PAD SPACE", "NO PAD"))
	}
	return nil
}
