package syntax

import "github.com/tacetdb/tacet/sql/internal/types"

// Definition is a statement that changes the schema.
type Definition interface {
	Statement
	definition()
}

// isDefinition, embedded, makes a Definition.
type isDefinition struct{}

func (isDefinition) statement()  {}
func (isDefinition) definition() {}

// The definitions.
type (
	// CreateDatabase is CREATE DATABASE.
	CreateDatabase struct {
		isDefinition
		Name        string
		IfNotExists bool
		Collation   *types.Collation
	}

	// AlterDatabase is ALTER DATABASE. An empty Name means the current one.
	AlterDatabase struct {
		isDefinition
		Name      string
		Collation types.Collation
	}

	// DropDatabase is DROP DATABASE.
	DropDatabase struct {
		isDefinition
		Name     string
		IfExists bool
	}

	// CreateTable applies Clauses to a table without columns, or else copies the definition of Like.
	CreateTable struct {
		isDefinition
		Table       TableName
		IfNotExists bool
		Clauses     []Clause
		Like        *TableName
		Query       Query // adds columns, and gives the rows
	}

	// AlterTable is ALTER TABLE, CREATE INDEX or DROP INDEX.
	AlterTable struct {
		isDefinition
		Table   TableName
		Clauses []Clause
	}

	// RenameTables is RENAME TABLE, which renames From[i] to To[i], in order.
	RenameTables struct {
		isDefinition
		From, To []TableName
	}

	// Truncate is TRUNCATE TABLE.
	Truncate struct {
		isDefinition
		Table TableName
	}

	// DropTables is DROP TABLE, or DROP VIEW if Views.
	DropTables struct {
		isDefinition
		Names           []TableName
		Views, IfExists bool
	}

	// CreateView is CREATE VIEW.
	CreateView struct {
		isDefinition
		View      TableName
		OrReplace bool
		Columns   []string // none means those of the query
		Text      string   // of the query
	}
)

// Clause is one element of CREATE TABLE or ALTER TABLE. What a column declares
// inline, such as a key or a check, is a clause of its own.
type Clause interface{ clause() }

type isClause struct{}

func (isClause) clause() {}

// RowExpr is an expression with its text, which is what the catalog stores.
type RowExpr struct {
	Expr Expr
	Text string // empty for a default that is not in parentheses
}

// IndexPart is a column of a key.
type IndexPart struct {
	Column string
	Prefix int // characters; zero means all
	Desc   bool
}

// Element is a kind of named thing in a table.
type Element uint8

// The elements.
const (
	ColumnElement Element = iota
	IndexElement
	ForeignKeyElement
	CheckElement
	ConstraintElement // a check, a foreign key or a unique index
)

// The clauses. One that adds something with an empty Name asks for a name to be made up.
type (
	// ColumnDef adds a column, or redefines the one that it Replaces.
	ColumnDef struct {
		isClause
		Name, Replaces string
		Type           types.Type
		Collated       bool // Type has the declared collation, rather than awaiting the table's
		ByCode         bool // declared BINARY: what it awaits is the _bin collation of the table's character set
		Boolean        bool // declared as BOOL or TINYINT(1)
		NotNull, Null  bool // as declared; neither means nullable
		Default        RowExpr
		OnUpdate       Expr
		AutoIncrement  bool
		Comment        string
		First          bool
		After          string
	}

	// IndexDef adds a key.
	IndexDef struct {
		isClause
		Name, Comment   string
		Primary, Unique bool
		IfNotExists     bool
		Parts           []IndexPart
	}

	// CheckDef adds a check, which may name only Column if that is set.
	CheckDef struct {
		isClause
		RowExpr
		Name, Column string
	}

	// ForeignKeyDef adds a foreign key. Its actions are as SQL spells them, or empty.
	ForeignKeyDef struct {
		isClause
		Name               string
		Columns            []string
		Parent             TableName
		ParentColumns      []string // none means the primary key
		OnDelete, OnUpdate string
	}

	// Drop removes an element.
	Drop struct {
		isClause
		Element  Element
		Name     string
		IfExists bool
	}

	// Rename renames a column or an index.
	Rename struct {
		isClause
		Element  Element
		From, To string
	}

	// SetDefault changes a column's default, or drops it if Default has no Expr.
	SetDefault struct {
		isClause
		Column  string
		Default RowExpr
	}

	// SetName is RENAME TO.
	SetName struct {
		isClause
		Name TableName
	}

	// SetComment is the option COMMENT.
	SetComment struct {
		isClause
		Comment string
	}

	// SetCounter is the option AUTO_INCREMENT.
	SetCounter struct {
		isClause
		Next uint64
	}

	// SetCollation sets the table's collation, and with Convert that of its columns.
	SetCollation struct {
		isClause
		Collation types.Collation
		Convert   bool
	}

	// SetRebuild demands that the rows be copied, or forbids it.
	SetRebuild struct {
		isClause
		Forbidden bool
	}
)
