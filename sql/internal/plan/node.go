package plan

import (
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// Node is a physical operator.
type Node interface {
	Props() *Properties
	// explain returns the node's line of EXPLAIN.
	explain(f formatter) string
}

// Scan reads the entries of an index that lie in any of Ranges, in key order.
type Scan struct {
	Properties
	Source  *logical.Scan
	Index   *catalog.Index
	Ranges  []keyrange.Range
	Reverse bool
	// Latest reads what is committed now instead of the transaction's snapshot.
	Latest bool
	// Blind reads nothing: every range is a whole primary key, which a Lock will look up.
	Blind bool
	// Limited says that few rows may be wanted, so none should be read ahead.
	Limited bool
}

// Fetch reads the rows whose primary keys are Input's column Source.Key.
type Fetch struct {
	Properties
	Input  Node
	Source *logical.Scan
	Latest bool
}

// Lock is a Fetch that locks each row, reads its latest version, and drops it
// if it is gone or fails Recheck. It locks a row only when asked for the next.
type Lock struct {
	Properties
	Input   Node
	Source  *logical.Scan
	Recheck []*expr.Expr
}

// OneRow yields a row without columns.
type OneRow struct{ Properties }

// Filter keeps the rows for which all Conditions are true.
type Filter struct {
	Properties
	Input      Node
	Conditions []*expr.Expr
}

// Compute appends columns to those of Input.
type Compute struct {
	Properties
	Input       Node
	Definitions []logical.Definition
}

// HashJoin loads Right into a table, and probes it with each row of Left in order.
type HashJoin struct {
	Properties
	Kind        logical.JoinKind
	Left, Right Node
	// Keys are equalities with Left's operand first. Without any, all rows pair up.
	Keys     []*expr.Expr
	Residual []*expr.Expr
	// Marker is for a Mark join. If its Test is an equality with Left's operand
	// first, the join may hash on that too, as long as it minds the NULLs.
	Marker logical.Marker
	// BuildLeft loads Left instead and streams Right past it, for a Left, Semi or
	// Anti join whose Left is the smaller. The rows then come in no order.
	BuildLeft bool
}

// LookupJoin runs Right for each row of Left in order, with the columns Outer bound to that row.
type LookupJoin struct {
	Properties
	Kind        logical.JoinKind
	Left, Right Node
	Outer       []expr.ColumnID
	Residual    []*expr.Expr
	Marker      logical.Marker
}

// Aggregate yields Keys, then Measures. Input's rows with equal values of the
// first Clustered keys are adjacent, so a group is complete when those change.
type Aggregate struct {
	Properties
	Input     Node
	Keys      []expr.ColumnID
	Clustered int
	Measures  []logical.Measure
}

// Sort reads all of Input and orders it, stably. Rows past Top, if any, may be dropped.
type Sort struct {
	Properties
	Input Node
	Keys  []logical.SortKey
	Top   *logical.Slice
}

// Limit keeps a slice of Input, and reads no further.
type Limit struct {
	Properties
	Input Node
	logical.Slice
}

// Branch is an input of a Union or Recursive, with its column for each of that node's Columns.
type Branch struct {
	Input Node
	From  []expr.ColumnID
}

// Union yields the rows of each branch in turn.
type Union struct {
	Properties
	Branches []Branch
}

// Recursive runs Anchor, then Step for as long as its last round had rows. It yields all of Source.IDs.
type Recursive struct {
	Properties
	Source       *logical.Recursive
	Anchor, Step Branch
}

// LastRound yields all of Source.IDs.
type LastRound struct {
	Properties
	Source *logical.LastRound
}

// Virtual yields all of Source.IDs.
type Virtual struct {
	Properties
	Source *logical.Virtual
	// Sought has the text that a filter above wants in a column, by its position in Source.IDs.
	Sought map[int]*expr.Expr
}

// Window appends a column for each of Calls to those of Input, whose rows come
// partition by partition, each in Order.
type Window struct {
	Properties
	Input     Node
	Partition []expr.ColumnID
	Order     []logical.SortKey
	Calls     []logical.WindowCall
}
