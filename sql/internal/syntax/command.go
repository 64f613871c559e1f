package syntax

import "github.com/tacetdb/tacet/sql/internal/types"

// Definition is a statement that changes the schema.
type Definition interface {
	Statement
	definition()
}

// ColumnDef declares a column.
type ColumnDef struct {
	Name          string
	Type          types.Type
	NotNull, Null bool // as declared; neither means nullable
	Default       Expr
	AutoIncrement bool
}

// IndexDef declares a key. An empty Name asks for one to be made up.
type IndexDef struct {
	Name            string
	Primary, Unique bool
	Parts           []IndexPart
}

// IndexPart is a column of a key.
type IndexPart struct {
	Column string
	Desc   bool
}

// The definitions.
type (
	// CreateDatabase is CREATE DATABASE.
	CreateDatabase struct {
		Name        string
		IfNotExists bool
	}

	// DropDatabase is DROP DATABASE.
	DropDatabase struct {
		Name     string
		IfExists bool
	}

	// CreateTable is CREATE TABLE. Indexes includes the keys declared on columns.
	CreateTable struct {
		Table       TableName
		IfNotExists bool
		Columns     []ColumnDef
		Indexes     []IndexDef
	}

	// DropTable is DROP TABLE.
	DropTable struct {
		Tables   []TableName
		IfExists bool
	}

	// CreateIndex is CREATE INDEX.
	CreateIndex struct {
		Table       TableName
		Index       IndexDef
		IfNotExists bool
	}

	// DropIndex is DROP INDEX.
	DropIndex struct {
		Table    TableName
		Name     string
		IfExists bool
	}
)

// Setting gives a session variable, named in lower case, a value.
type Setting struct {
	Name  string
	Value types.Value
}

// NextIsolation is the Setting that SET TRANSACTION makes for one transaction.
const NextIsolation = "tx_isolation_one_shot"

// The statements about the session.
type (
	// Begin is BEGIN or START TRANSACTION.
	Begin struct{ ReadOnly, Snapshot bool }

	// Commit is COMMIT.
	Commit struct{}

	// Rollback is ROLLBACK.
	Rollback struct{}

	// Use is USE.
	Use struct{ Database string }

	// Set is SET.
	Set struct{ Settings []Setting }

	// ShowDatabases is SHOW DATABASES.
	ShowDatabases struct{}

	// ShowTables is SHOW TABLES.
	ShowTables struct{ Database string }

	// Comment is a text that holds nothing but comments.
	Comment struct{}
)

func (*CreateDatabase) definition() {}
func (*DropDatabase) definition()   {}
func (*CreateTable) definition()    {}
func (*DropTable) definition()      {}
func (*CreateIndex) definition()    {}
func (*DropIndex) definition()      {}

func (*CreateDatabase) statement() {}
func (*DropDatabase) statement()   {}
func (*CreateTable) statement()    {}
func (*DropTable) statement()      {}
func (*CreateIndex) statement()    {}
func (*DropIndex) statement()      {}
func (*Begin) statement()          {}
func (*Commit) statement()         {}
func (*Rollback) statement()       {}
func (*Use) statement()            {}
func (*Set) statement()            {}
func (*ShowDatabases) statement()  {}
func (*ShowTables) statement()     {}
func (*Comment) statement()        {}
