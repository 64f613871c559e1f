package plan

import (
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/rewrite"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Plan is a statement with the way to compute its rows.
type Plan struct {
	*logical.Statement
	Body Node // computes the statement's Root; nil if it has none

	statistics []*catalog.Statistics
}

// Options are the circumstances of planning.
type Options struct {
	Catalog *catalog.Catalog
	WorkMem int64
	// PoolPages is the size of the buffer pool. Zero means that everything fits.
	PoolPages int64
	// PrimaryOnly keeps snapshot reads off secondary indexes, and from relying on their uniqueness.
	PrimaryOnly bool
	// Verbatim runs the tree as it is written, as the reference for tests of the rewrites.
	Verbatim bool
}

// planner keeps the first error, which can only come from reading statistics, and carries on.
type planner struct {
	Options
	estimator
	plan   *Plan
	effort int // the nodes and joins tried
	err    error
}

const (
	// maxEffort ends the search for better plans. Trying subqueries both ways takes time exponential in their depth.
	maxEffort = 20000
	// sampleWorth is how many times more than a sample a plan must cost, for the sample to be taken.
	sampleWorth = 2
)

func (p *planner) hurried() bool { return p.effort > maxEffort }

// New plans a statement whose tables are locked.
func New(statement *logical.Statement, o Options) (*Plan, error) {
	if statement.Root == nil {
		return &Plan{Statement: statement}, nil
	}
	if statement.Write != nil {
		statement = keepWriteOrder(statement)
	} else if o.PrimaryOnly {
		hideIndexes(statement.Root)
	}
	if !o.Verbatim {
		statement = rewrite.Statement(statement)
	}
	p, sampled := attempt(statement, o), false
	for _, t := range p.wanted {
		if p.err == nil && p.plan.Body.Props().cost > sampleWorth*p.sampleCost(t) {
			p.err, sampled = o.Catalog.TakeSample(t), true
		}
	}
	if sampled && p.err == nil {
		p = attempt(statement, o)
	}
	return p.plan, p.err
}

// hideIndexes leaves the scans of the snapshot with tables that have only a primary key.
func hideIndexes(root logical.Node) {
	logical.Any(root, func(node logical.Node) bool {
		if scan, ok := node.(*logical.Scan); ok && !scan.Lock {
			scan.Table = scan.Table.Clone()
			scan.Table.Indexes = scan.Table.Indexes[:1]
		}
		return false
	})
}

// attempt plans a statement with the samples that there are.
func attempt(statement *logical.Statement, o Options) *planner {
	p := &planner{Options: o, estimator: newEstimator(statement), plan: &Plan{Statement: statement}}
	ids := make([]expr.ColumnID, len(statement.Outputs))
	for i, output := range statement.Outputs {
		ids[i] = output.ID
	}
	r := request{need: expr.SetOf(ids...)}
	p.plan.Body = p.node(statement.Root, r)
	if meetsOwnChanges(statement.Write, p.plan.Body) {
		p.plan.Body = newSort(p.plan.Body, nil, r.need)
	}
	return p
}

// Stale reports whether the data has changed size enough to plan again.
func (p *Plan) Stale() bool { return slices.ContainsFunc(p.statistics, (*catalog.Statistics).Stale) }

func (p *planner) node(node logical.Node, r request) Node {
	p.effort++
	switch n := node.(type) {
	case *logical.Scan:
		return p.access(n, nil, r)
	case *logical.OneRow:
		return &OneRow{Properties{rows: 1, atMostOne: true}}
	case *logical.Filter:
		return p.filter(n, r)
	case *logical.Compute:
		return p.compute(n, r)
	case *logical.Join:
		return p.joins(n, r)
	case *logical.Union:
		return p.union(n, r)
	case *logical.Recursive:
		return p.recursive(n)
	case *logical.LastRound:
		return &LastRound{generated(n.IDs, guessedRoundRows), n}
	case *logical.Virtual:
		return &Virtual{generated(n.IDs, guessedVirtualRows), n, map[int]*expr.Expr{}}
	case *logical.Window:
		return p.window(n, r)
	case *logical.Aggregate:
		return p.aggregate(n, r)
	case *logical.Sort:
		return p.sort(n, r, nil)
	case *logical.Limit:
		return p.limit(n, r)
	}
	panic(fmt.Sprintf("plan: unknown node %T", node))
}

func (p *planner) filter(n *logical.Filter, r request) Node {
	if scan, conditions := asScan(n); scan != nil {
		return p.access(scan, conditions, r)
	}
	if filtersJoin(n) {
		return p.joins(n, r)
	}
	input, conditions := n.Input, n.Conditions
	if volatile, stable := rewrite.Split(conditions, (*expr.Expr).Volatile); volatile != nil && stable != nil {
		input, conditions = &logical.Filter{Input: input, Conditions: stable}, volatile
	}
	r.need = r.need.Union(expr.ColumnsOf(conditions...))
	planned := p.node(input, r)
	if virtual, ok := planned.(*Virtual); ok {
		virtual.seek(conditions)
	}
	return p.newFilter(planned, conditions)
}

// seek notes the texts that conditions, which are still to be tested, equate columns with.
func (n *Virtual) seek(conditions []*expr.Expr) {
	for _, c := range conditions {
		for side := 0; side < 2 && c.Relation() == expr.Equal; side++ {
			column, value := c.Args[side], c.Args[1-side]
			if at := slices.Index(n.Source.IDs, column.Column); at >= 0 && column.Op == expr.OpColumn &&
				(value.Op == expr.OpConst || value.Op == expr.OpParam) && value.Type.Kind == types.Text &&
				c.ComparedAs().Collation == column.Type.Collation {
				n.Sought[at] = value
			}
		}
	}
}

func (p *planner) newFilter(input Node, conditions []*expr.Expr) Node {
	if len(conditions) == 0 {
		return input
	}
	n := &Filter{Properties: *input.Props(), Input: input, Conditions: conditions}
	if !n.atMostOne { // a point query is not worth any statistics
		n.rows *= p.selectivity(conditions...)
	}
	return n
}

func (p *planner) compute(n *logical.Compute, r request) Node {
	used := &logical.Compute{Definitions: slices.DeleteFunc(slices.Clone(n.Definitions), func(d logical.Definition) bool { return !r.need.Has(d.ID) })}
	r.need = r.need.Union(logical.Uses(used))
	input := p.node(n.Input, r)
	if len(used.Definitions) == 0 {
		return input
	}
	compute := &Compute{Properties: *input.Props(), Input: input, Definitions: used.Definitions}
	compute.Columns = slices.Clone(compute.Columns)
	for _, d := range used.Definitions {
		compute.Columns = append(compute.Columns, d.ID)
	}
	return compute
}

func (p *planner) sort(n *logical.Sort, r request, top *logical.Slice) Node {
	want := goal{order: n.Keys}
	if top != nil {
		want.limit = r.limit
	}
	input := p.node(n.Input, request{r.need.Union(logical.SortColumns(n.Keys)), want})
	if input.Props().sortedBy(n.Keys) {
		return input
	}
	sort := newSort(input, n.Keys, r.need)
	sort.Top = top
	return sort
}

func newSort(input Node, keys []logical.SortKey, need expr.ColumnSet) *Sort {
	n := &Sort{Properties: *input.Props(), Input: input, Keys: keys}
	n.Columns, n.order = need.Filter(n.Columns), keys
	n.cost += sortCost(n.rows)
	n.startup = n.cost
	return n
}

func (p *planner) limit(n *logical.Limit, r request) Node {
	const unknownCount = 10
	r.goal = goal{limit: unknownCount}
	if n.Count.Op == expr.OpConst && n.Offset.Op == expr.OpConst {
		r.limit = max(n.Count.Value.Float()+n.Offset.Value.Float(), 1)
	}
	if sort, ok := n.Input.(*logical.Sort); ok {
		return newLimit(p.sort(sort, r, &n.Slice), n.Slice, r.goal)
	}
	return newLimit(p.node(n.Input, r), n.Slice, r.goal)
}

var firstRow = logical.Slice{Count: expr.Const(types.NewInt(1)), Offset: expr.Const(types.NewInt(0))}

func newLimit(input Node, slice logical.Slice, g goal) *Limit {
	n := &Limit{Properties: *input.Props(), Input: input, Slice: slice}
	n.rows, n.cost = min(n.rows, g.limit), g.score(input)
	n.atMostOne = n.atMostOne || slice.Count.Op == expr.OpConst && slice.Count.Value.Float() <= 1
	return n
}
