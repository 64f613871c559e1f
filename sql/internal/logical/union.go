package logical

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Branch is an input of a union. From has its column for each of the union's, of the same type.
type Branch struct {
	Input Node
	From  []expr.ColumnID
}

// Union is the rows of all its Branches, one after another: UNION ALL.
type Union struct {
	IDs      []expr.ColumnID
	Branches []Branch
}

// Recursive is a recursive CTE: the rows of Anchor, then those that Step makes
// of the last round's, until a round has none.
type Recursive struct {
	IDs          []expr.ColumnID
	Anchor, Step Branch
	Distinct     bool // drops a row that any round has had
}

// LastRound is the rows of the previous round of the enclosing Recursive whose first column is Of.
type LastRound struct {
	Of  expr.ColumnID
	IDs []expr.ColumnID // for each of the Recursive's
}

// Virtual is rows that are made when they are read, with a value for each of IDs.
type Virtual struct {
	Name string
	IDs  []expr.ColumnID
	Rows func(sought []types.Value) ([][]types.Value, error) // as in catalog.Virtual
}

// Columns implements Node.
func (u *Union) Columns() expr.ColumnSet { return expr.SetOf(u.IDs...) }

// Columns implements Node.
func (r *Recursive) Columns() expr.ColumnSet { return expr.SetOf(r.IDs...) }

// Columns implements Node.
func (l *LastRound) Columns() expr.ColumnSet { return expr.SetOf(l.IDs...) }

// Columns implements Node.
func (v *Virtual) Columns() expr.ColumnSet { return expr.SetOf(v.IDs...) }
