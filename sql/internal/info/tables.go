package info

import (
	"cmp"
	"maps"
	"slices"
	"strings"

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
	const program = "SQL_MODE DEFINER CHARACTER_SET_CLIENT COLLATION_CONNECTION DATABASE_COLLATION"
	relations = map[string]relation{
		"SCHEMATA": {"CATALOG_NAME =SCHEMA_NAME DEFAULT_CHARACTER_SET_NAME DEFAULT_COLLATION_NAME SQL_PATH DEFAULT_ENCRYPTION", schemata},
		"TABLES": {table + `TABLE_TYPE ENGINE #VERSION ROW_FORMAT #TABLE_ROWS #AVG_ROW_LENGTH #DATA_LENGTH #MAX_DATA_LENGTH #INDEX_LENGTH
			#DATA_FREE #AUTO_INCREMENT @CREATE_TIME @UPDATE_TIME @CHECK_TIME TABLE_COLLATION #CHECKSUM CREATE_OPTIONS TABLE_COMMENT`, tables},
		"COLUMNS": {table + `COLUMN_NAME #ORDINAL_POSITION COLUMN_DEFAULT IS_NULLABLE DATA_TYPE #CHARACTER_MAXIMUM_LENGTH
			#CHARACTER_OCTET_LENGTH #NUMERIC_PRECISION #NUMERIC_SCALE #DATETIME_PRECISION CHARACTER_SET_NAME COLLATION_NAME
			COLUMN_TYPE COLUMN_KEY EXTRA PRIVILEGES COLUMN_COMMENT GENERATION_EXPRESSION #SRS_ID`, columns},
		"STATISTICS": {table + `#NON_UNIQUE =INDEX_SCHEMA INDEX_NAME #SEQ_IN_INDEX COLUMN_NAME COLLATION #CARDINALITY #SUB_PART PACKED
			NULLABLE INDEX_TYPE COMMENT INDEX_COMMENT IS_VISIBLE EXPRESSION`, statistics},
		"VIEWS":             {table + "VIEW_DEFINITION CHECK_OPTION IS_UPDATABLE DEFINER SECURITY_TYPE CHARACTER_SET_CLIENT COLLATION_CONNECTION", views},
		"TABLE_CONSTRAINTS": {constraint + "=TABLE_SCHEMA =TABLE_NAME CONSTRAINT_TYPE ENFORCED", eachTable(tableConstraints)},
		"KEY_COLUMN_USAGE": {constraint + table + `COLUMN_NAME #ORDINAL_POSITION #POSITION_IN_UNIQUE_CONSTRAINT
			=REFERENCED_TABLE_SCHEMA =REFERENCED_TABLE_NAME REFERENCED_COLUMN_NAME`, eachTable(keyColumnUsage)},
		"REFERENTIAL_CONSTRAINTS": {constraint + `UNIQUE_CONSTRAINT_CATALOG =UNIQUE_CONSTRAINT_SCHEMA UNIQUE_CONSTRAINT_NAME
			MATCH_OPTION UPDATE_RULE DELETE_RULE =TABLE_NAME =REFERENCED_TABLE_NAME`, eachTable(referentialConstraints)},
		"CHECK_CONSTRAINTS": {constraint + "CHECK_CLAUSE", eachTable(checkConstraints)},
		"PROCESSLIST":       processList,
		"SSD_TIER":          ssdTier,
		"COLLATIONS":        {"COLLATION_NAME CHARACTER_SET_NAME #ID IS_DEFAULT IS_COMPILED #SORTLEN PAD_ATTRIBUTE", collations},

		"CHARACTER_SETS":                        {"CHARACTER_SET_NAME DEFAULT_COLLATE_NAME DESCRIPTION #MAXLEN", characterSets},
		"COLLATION_CHARACTER_SET_APPLICABILITY": {"COLLATION_NAME CHARACTER_SET_NAME", applicability},
		"ENGINES":                               {"ENGINE SUPPORT COMMENT TRANSACTIONS XA SAVEPOINTS", engines},
		"PARTITIONS": {table + `PARTITION_NAME SUBPARTITION_NAME #PARTITION_ORDINAL_POSITION #SUBPARTITION_ORDINAL_POSITION PARTITION_METHOD
			SUBPARTITION_METHOD PARTITION_EXPRESSION SUBPARTITION_EXPRESSION PARTITION_DESCRIPTION PARTITION_COMMENT NODEGROUP TABLESPACE_NAME`,
			eachTable(func(_ *Source, t *catalog.Table, add addRow) { add(def, t.Database, t.Name) })},

		// Tacet has none of these, but tools ask.
		"FILES": {"#FILE_ID FILE_NAME FILE_TYPE TABLESPACE_NAME " + table + `LOGFILE_GROUP_NAME #LOGFILE_GROUP_NUMBER ENGINE #FREE_EXTENTS
			#TOTAL_EXTENTS #EXTENT_SIZE #INITIAL_SIZE #MAXIMUM_SIZE #AUTOEXTEND_SIZE #DATA_FREE STATUS EXTRA`, noRows},
		"TRIGGERS": {`TRIGGER_CATALOG =TRIGGER_SCHEMA TRIGGER_NAME EVENT_MANIPULATION EVENT_OBJECT_CATALOG =EVENT_OBJECT_SCHEMA =EVENT_OBJECT_TABLE
			#ACTION_ORDER ACTION_CONDITION ACTION_STATEMENT ACTION_ORIENTATION ACTION_TIMING ACTION_REFERENCE_OLD_TABLE ACTION_REFERENCE_NEW_TABLE
			ACTION_REFERENCE_OLD_ROW ACTION_REFERENCE_NEW_ROW @CREATED ` + program, noRows},
		"ROUTINES": {`SPECIFIC_NAME ROUTINE_CATALOG =ROUTINE_SCHEMA ROUTINE_NAME ROUTINE_TYPE DATA_TYPE #CHARACTER_MAXIMUM_LENGTH #CHARACTER_OCTET_LENGTH
			#NUMERIC_PRECISION #NUMERIC_SCALE #DATETIME_PRECISION CHARACTER_SET_NAME COLLATION_NAME DTD_IDENTIFIER ROUTINE_BODY ROUTINE_DEFINITION
			EXTERNAL_NAME EXTERNAL_LANGUAGE PARAMETER_STYLE IS_DETERMINISTIC SQL_DATA_ACCESS SQL_PATH SECURITY_TYPE @CREATED @LAST_ALTERED
			ROUTINE_COMMENT ` + program, noRows},
		"EVENTS": {`EVENT_CATALOG =EVENT_SCHEMA EVENT_NAME TIME_ZONE EVENT_BODY EVENT_DEFINITION EVENT_TYPE @EXECUTE_AT INTERVAL_VALUE INTERVAL_FIELD
			@STARTS @ENDS STATUS ON_COMPLETION @CREATED @LAST_ALTERED @LAST_EXECUTED EVENT_COMMENT #ORIGINATOR ` + program, noRows},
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
			rows, average, data, index = size.Rows, min(size.Rows, 1)*size.DataBytes/max(size.Rows, 1), size.DataBytes, size.IndexBytes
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
		columns = relations[t.Name].definition()
		for i := range columns {
			columns[i].Type = columns[i].Type.Storable()
		}
		return columns, nil
	}
	all := &syntax.Select{Items: []syntax.SelectItem{{}}, Selection: from(t.Database, t.Name)}
	bound, _, err := bind.Bind(s.shapes(), t.Database, all, nil, bind.Options{AnyGroupBy: true})
	if err != nil {
		return nil, err
	}
	for _, output := range bound.Outputs {
		columns = append(columns, catalog.Column{Name: output.Name, Type: bound.Columns[output.ID].Type.Storable(), Nullable: output.Nullable})
	}
	return columns, nil
}

// shapes returns a schema to bind views in. They may read these tables, whose rows would in turn need the views.
func (s *Source) shapes() *catalog.Schema {
	return s.Schema.With(func(name string) *catalog.Virtual {
		name = strings.ToUpper(name)
		r, ok := relations[name]
		if !ok {
			return nil
		}
		return &catalog.Virtual{Name: name, Columns: r.definition(), Rows: func([]types.Value) ([][]types.Value, error) { return nil, nil }}
	})
}

func views(s *Source, add addRow) error {
	for _, v := range s.views() {
		query, _ := s.viewQuery(v)
		add(def, v.Database, v.Name, query, "NONE", "NO", "", "INVOKER", "utf8mb4", cmp.Or(v.Collation, types.UTF8Bin).String())
	}
	return nil
}

func statistics(s *Source, add addRow) error {
	for _, t := range s.tables() {
		for _, index := range t.DeclaredIndexes() {
			distinct, err := s.Catalog.Cardinality(t, index)
			if err != nil {
				return err
			}
			for i, part := range index.Parts[:index.Declared] {
				var cardinality any
				if distinct != nil {
					cardinality = distinct[i]
				}
				column := &t.Columns[part.Column]
				add(def, t.Database, t.Name, choose(index.Unique, 0, 1), t.Database, index.Name, i+1, column.Name, choose(part.Desc, "D", "A"),
					cardinality, choose(part.Prefix > 0, part.Prefix, nil), nil, choose(column.Nullable, "YES", ""), "BTREE", "", index.Comment, "YES")
			}
		}
	}
	return nil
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

func characterSets(_ *Source, add addRow) error {
	for _, set := range []struct {
		name, description string
		width             int
	}{{"ascii", "US ASCII", 1}, {"binary", "Binary pseudo charset", 1}, {"latin1", "cp1252 West European", 1}, {"utf8mb4", "UTF-8 Unicode", 4}} {
		usual, _ := types.CharsetDefault(set.name)
		add(set.name, usual.String(), set.description, set.width)
	}
	return nil
}

func applicability(s *Source, add addRow) error {
	return collations(s, func(cells ...any) { add(cells[:2]...) })
}

func engines(_ *Source, add addRow) error {
	add("InnoDB", "DEFAULT", "Tacet's only engine, under the name that clients expect", "YES", "NO", "YES")
	return nil
}

func noRows(*Source, addRow) error { return nil }
