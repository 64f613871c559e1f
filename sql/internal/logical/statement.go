package logical

import (
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/delimited"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Statement is a query, or a write of a query's rows.
type Statement struct {
	// Root yields the rows, of which Outputs are the columns that matter. It is
	// nil for INSERT ... VALUES.
	Root    Node
	Outputs []Output
	Write   Write // nil for a query

	Columns []Column         // by ColumnID
	Tables  []*catalog.Table // every table it uses
	Sources []catalog.Source // what it names itself, if it is to become a view
}

// Column describes a ColumnID.
type Column struct {
	Name string // for EXPLAIN
	Type types.Type
}

// Output is a column of a result.
type Output struct {
	ID       expr.ColumnID
	Name     string
	Nullable bool
	Origin   *Origin // nil if it is computed
}

// Origin is the column of a table or a view that an Output shows unchanged.
type Origin struct {
	Database, Table, Name string
	Alias                 string         // of the table, or else its name
	Stored                *catalog.Table // has the column at Position, if any does
	Position              int
}

// Write is an Insert, an Update, a Delete or Joined. Its expressions see the
// current row of the statement's Outputs as outer references.
type Write interface{ write() }

// Destination is the table of a write.
type Destination struct {
	*table.Rules
	// Ignore skips each row that would break a unique key, a CHECK or a foreign key.
	Ignore bool
}

// Insert adds Rows: once for each row of Root or record of File, or else once.
type Insert struct {
	Destination
	// Rows have an expression for each column of the table, or nil where only File or Set gives it a value.
	Rows [][]*expr.Expr
	// New names the columns of the new row, if Set or OnDuplicate is there to refer to them.
	New *Scan
	Set []Definition
	// A row whose unique key is taken either replaces the rows that have it, or updates the first.
	Replace     bool
	OnDuplicate *Update

	File *File
	// Bulk says that the rows may be many, and that nothing reads them before the end.
	Bulk bool
}

// File is the input of LOAD DATA.
type File struct {
	Name      string
	Local     bool
	Format    delimited.Format
	SkipLines uint64
	Fields    []Field
}

// Field is where a field of a File goes: to a column of the row, or if that is -1 to a Variable, as text.
type Field struct {
	Column   int
	Variable expr.ColumnID
}

// Update changes rows of Target, all of whose columns are among the Outputs. As
// in MySQL, an assignment sees the results of those before it.
type Update struct {
	Destination
	Target *Scan
	Set    []Definition
	Touch  []Definition // applied if Set changes the row: ON UPDATE CURRENT_TIMESTAMP
}

// Delete removes rows of Target, whose indexed columns are among the Outputs.
type Delete struct {
	Destination
	Target *Scan
}

// Joined is Updates or Deletes whose Root may yield a target's row many times,
// or with NULLs. Each row is written once, after all have been found.
type Joined struct{ Writes []Write }

func (*Insert) write() {}
func (*Update) write() {}
func (*Delete) write() {}
func (*Joined) write() {}

// Size counts the columns and cells of s, which a short text can make many of.
func (s *Statement) Size() int {
	size := len(s.Columns) + len(s.Outputs)
	if insert, ok := s.Write.(*Insert); ok {
		size += len(insert.Rows) * len(insert.Columns)
	}
	return size
}
