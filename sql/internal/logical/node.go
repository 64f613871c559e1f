package logical

import (
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
)

// Node is a relational operator.
type Node interface {
	// Columns returns the columns of its rows.
	Columns() expr.ColumnSet
}

// Scan is the rows of a table.
type Scan struct {
	Table *catalog.Table
	Alias string
	// IDs has an id for each of the table's columns. They are consecutive.
	IDs []expr.ColumnID
	// Key is an extra column that holds the row's encoded primary key.
	Key expr.ColumnID
	// Lock asks for the latest version of each row, locked, instead of the snapshot's.
	Lock bool
	// Busy says what to do about a row that another transaction has locked.
	Busy Busy
	// Shared takes shared locks: FOR SHARE.
	Shared bool
}

// Busy is a way to treat a locked row.
type Busy uint8

// The ways.
const (
	Wait Busy = iota
	NoWait
	SkipLocked
)

// Position returns where a column is in the table, or -1 if it is not one of the table's.
func (s *Scan) Position(id expr.ColumnID) int {
	if at := int(id - s.IDs[0]); 0 <= at && at < len(s.IDs) {
		return at
	}
	return -1
}

// OneRow is a row without columns: what a query without FROM selects from.
type OneRow struct{}

// Filter keeps the rows for which all Conditions are true.
type Filter struct {
	Input      Node
	Conditions []*expr.Expr
}

// Definition gives a computed column its id.
type Definition struct {
	ID   expr.ColumnID
	Expr *expr.Expr
}

// Compute adds columns, each computed from those of Input.
type Compute struct {
	Input       Node
	Definitions []Definition
}

// JoinKind says what a join does with its left rows.
type JoinKind uint8

// The kinds.
const (
	Inner  JoinKind = iota
	Left            // a row without a match appears once, with NULLs
	Single          // like Left, but a second match is an error: a scalar subquery
	Semi            // a row with a match appears once, without Right's columns
	Anti            // a row without a match appears once, without Right's columns
	Mark            // every row appears once, with a Marker in place of Right's columns
)

// Marker is the column that a Mark join adds: the value of EXISTS, IN or ANY. It
// is the OR of Test over the row's matches, so it is false without any, and NULL
// if Test is never true but sometimes NULL. A nil Test is true.
type Marker struct {
	ID   expr.ColumnID
	Test *expr.Expr
}

// Join pairs the rows of its inputs for which all of On are true. Right may
// refer to Left's columns, which makes it a correlated subquery.
type Join struct {
	Kind        JoinKind
	Left, Right Node
	On          []*expr.Expr
	Marker      Marker
}

// Measure gives an aggregate's result its id.
type Measure struct {
	ID   expr.ColumnID
	Call *expr.Aggregate
}

// Aggregate has a row for each distinct value of Keys, or exactly one if there are no keys.
type Aggregate struct {
	Input    Node
	Keys     []expr.ColumnID
	Measures []Measure
}

// SortKey is a column to order by. NULL is less than any value.
type SortKey struct {
	Column expr.ColumnID
	Desc   bool
}

// Sort orders its input.
type Sort struct {
	Input Node
	Keys  []SortKey
}

// Slice is the rows that LIMIT keeps. Neither expression refers to a column.
type Slice struct{ Count, Offset *expr.Expr }

// Limit keeps a Slice of its input.
type Limit struct {
	Input Node
	Slice
}

// Columns implements Node.
func (s *Scan) Columns() expr.ColumnSet { return expr.SetOf(s.IDs...) }

// Columns implements Node.
func (*OneRow) Columns() expr.ColumnSet { return expr.ColumnSet{} }

// Columns implements Node.
func (f *Filter) Columns() expr.ColumnSet { return f.Input.Columns() }

// Columns implements Node.
func (c *Compute) Columns() expr.ColumnSet {
	ids := make([]expr.ColumnID, len(c.Definitions))
	for i, d := range c.Definitions {
		ids[i] = d.ID
	}
	return c.Input.Columns().With(ids...)
}

// Columns implements Node.
func (j *Join) Columns() expr.ColumnSet {
	switch j.Kind {
	case Semi, Anti:
		return j.Left.Columns()
	case Mark:
		return j.Left.Columns().With(j.Marker.ID)
	}
	return j.Left.Columns().Union(j.Right.Columns())
}

// Columns implements Node.
func (a *Aggregate) Columns() expr.ColumnSet {
	ids := make([]expr.ColumnID, len(a.Measures))
	for i, m := range a.Measures {
		ids[i] = m.ID
	}
	return expr.SetOf(a.Keys...).With(ids...)
}

// Columns implements Node.
func (s *Sort) Columns() expr.ColumnSet { return s.Input.Columns() }

// Columns implements Node.
func (l *Limit) Columns() expr.ColumnSet { return l.Input.Columns() }
