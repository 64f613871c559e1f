package exec

import (
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// builder is what an Executor needs to know while it turns nodes into operators.
type builder struct {
	loop       loop
	recursions map[expr.ColumnID]*recursion // by first column

	anyOrder []plan.Node // may yield their rows in any

	// Within a pipeline:
	staged   []plan.Node
	given    map[plan.Node]operator        // its source
	tables   map[*plan.HashJoin]*joinTable // made for the serial copy, and shared by the workers'
	inPieces bool                          // this is a worker's copy
}

// loop describes the operators above a node that open it again and again.
type loop struct {
	repeats bool
	// varying is the columns that they bind, and the first column of each recursion.
	varying expr.ColumnSet
}

func (x *Executor) build(node plan.Node) operator {
	if op, ok := x.given[node]; ok {
		return op
	}
	if x.isInvariant(node) && isWorthKeeping(node) {
		return x.newMaterialized(node).reader(x.buildWithin(loop{}, node))
	}
	if p := x.newPipeline(node); p != nil {
		return newGather(p, len(node.Props().Columns))
	}
	return x.profiled(node, x.newOperator(node))
}

func (x *Executor) newOperator(node plan.Node) operator {
	switch n := node.(type) {
	case *plan.Scan:
		return x.newScan(n)
	case *plan.Fetch:
		return x.newFetch(n, x.build(n.Input))
	case *plan.Lock:
		return x.newLock(n)
	case *plan.OneRow:
		return &oneRow{}
	case *plan.Virtual:
		return x.newVirtual(n)
	case *plan.Filter:
		return x.newFilter(n)
	case *plan.Compute:
		return x.newCompute(n)
	case *plan.HashJoin:
		return x.newHashJoin(n)
	case *plan.LookupJoin:
		return x.newLookupJoin(n)
	case *plan.Aggregate:
		return x.share(n, x.newAggregate(n))
	case *plan.Window:
		return x.newWindow(n)
	case *plan.Sort:
		return x.newSort(n)
	case *plan.Limit:
		return x.newLimit(n)
	case *plan.Union:
		return x.newUnion(n)
	case *plan.Recursive:
		return x.newRecursion(n)
	case *plan.LastRound:
		return x.newLastRound(n)
	}
	panic(fmt.Sprintf("exec: unknown node %T", node))
}

// buildRepeated builds a node that is opened once for each value of some more columns.
func (x *Executor) buildRepeated(n plan.Node, varying ...expr.ColumnID) operator {
	return x.buildWithin(loop{true, x.loop.varying.With(varying...)}, n)
}

func (x *Executor) buildWithin(l loop, n plan.Node) operator {
	l, x.loop = x.loop, l
	op := x.build(n)
	x.loop = l
	return op
}

// isInvariant reports whether n is in a loop, and yields the same rows each time round.
func (x *Executor) isInvariant(n plan.Node) bool {
	return x.loop.repeats && !plan.Any(n, func(n plan.Node) bool {
		if round, ok := n.(*plan.LastRound); ok {
			return x.loop.varying.Has(round.Source.Of)
		}
		_, locks := n.(*plan.Lock)
		return locks || slices.ContainsFunc(plan.Exprs(n), func(e *expr.Expr) bool { return e.Volatile() || e.Uses(x.loop.varying) })
	})
}

// isWorthKeeping reports whether computing n's rows again is dearer than reading a copy.
func isWorthKeeping(n plan.Node) bool {
	return plan.Any(n, func(n plan.Node) bool {
		switch n.(type) {
		case *plan.Scan, *plan.OneRow, *plan.Compute:
			return false
		}
		return true
	})
}

// position returns where a column is in the batches of n, or -1.
func position(n plan.Node, id expr.ColumnID) int { return slices.Index(n.Props().Columns, id) }

func (x *Executor) typesOf(columns []expr.ColumnID) []types.Type {
	all := make([]types.Type, len(columns))
	for i, id := range columns {
		all[i] = x.plan.Columns[id].Type
	}
	return all
}

func (x *Executor) newBatch(columns []expr.ColumnID) vector.Batch {
	return vector.Batch{Columns: newVectors(x.typesOf(columns))}
}

func newVectors(layout []types.Type) []*vector.Vector {
	vectors := make([]*vector.Vector, len(layout))
	for i, t := range layout {
		vectors[i] = vector.New(t)
	}
	return vectors
}
