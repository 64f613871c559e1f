package logical

import (
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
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
}

// Write is an Insert, an Update or a Delete. Its expressions see the current
// row of the statement's Outputs as outer references.
type Write interface{ write() }

// Insert adds Rows, once, or once for each row of Root. A row has an
// expression for every column of the table.
type Insert struct {
	Table *catalog.Table
	Rows  [][]*expr.Expr
}

// Update changes rows of Target, all of whose columns are the Outputs. As in
// MySQL, an assignment sees the results of those before it.
type Update struct {
	Target *Scan
	Set    []Definition
}

// Delete removes rows of Target, whose indexed columns are the Outputs.
type Delete struct{ Target *Scan }

func (*Insert) write() {}
func (*Update) write() {}
func (*Delete) write() {}

// Size counts the columns and cells of s, which a short text can make many of.
func (s *Statement) Size() int {
	size := len(s.Columns) + len(s.Outputs)
	if insert, ok := s.Write.(*Insert); ok {
		size += len(insert.Rows) * len(insert.Table.Columns)
	}
	return size
}
