package syntax

import "github.com/tacetdb/tacet/sql/internal/delimited"

// Write is a statement that changes rows.
type Write interface {
	Statement
	write()
}

// Assignment is Column = Value.
type Assignment struct {
	Column *ColumnName
	Value  Expr
}

// Into is the table that new rows go to, and what becomes of those that conflict with it.
type Into struct {
	Table           TableName
	Ignore, Replace bool
}

// RowAlias is AS Name (Columns), by which ON DUPLICATE KEY UPDATE knows the new row.
type RowAlias struct {
	Name    string
	Columns []string
}

// Field is where LOAD DATA puts a field: in a column, or else in a user variable.
type Field struct {
	Column   *ColumnName
	Variable string
}

type (
	// Insert adds Rows, or else the result of Query.
	Insert struct {
		Into
		Columns []*ColumnName // none means all
		Rows    [][]Expr
		Query   Query

		Alias       RowAlias
		OnDuplicate []Assignment
		Mentioned   []ColumnName // by OnDuplicate, outside subqueries
	}

	// Load is LOAD DATA.
	Load struct {
		Into
		File      string
		Local     bool
		Format    delimited.Format
		SkipLines uint64
		Fields    []Field // none means all columns
		Set       []Assignment
	}

	// Update changes rows of the tables whose columns it sets.
	Update struct {
		With *With
		Selection
		Set    []Assignment
		Ignore bool
	}

	// Delete removes rows of Tables, as From knows them, or else of its one table.
	Delete struct {
		With *With
		Selection
		Tables []TableName
		Ignore bool
	}
)

func (*Insert) write()     {}
func (*Load) write()       {}
func (*Update) write()     {}
func (*Delete) write()     {}
func (*Insert) statement() {}
func (*Load) statement()   {}
func (*Update) statement() {}
func (*Delete) statement() {}
