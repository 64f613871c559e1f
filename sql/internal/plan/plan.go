package plan

import (
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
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
	// PrimaryOnly keeps snapshot reads off secondary indexes.
	PrimaryOnly bool
}

// planner keeps the first error, which can only come from reading statistics, and carries on.
type planner struct {
	Options
	plan *Plan
	err  error
}

// New plans a statement whose tables are locked.
func New(statement *logical.Statement, o Options) (*Plan, error) {
	p := &planner{Options: o, plan: &Plan{Statement: statement}}
	if statement.Root == nil {
		return p.plan, nil
	}
	ids := make([]expr.ColumnID, len(statement.Outputs))
	for i, output := range statement.Outputs {
		ids[i] = output.ID
	}
	r := request{need: expr.SetOf(ids...)}
	p.plan.Body = p.node(statement.Root, r)
	if movesRows(statement.Write) {
		// Lock sees the statement's own changes, and could meet a row again at its new key.
		p.plan.Body = newSort(p.plan.Body, nil, r.need)
	}
	return p.plan, p.err
}

// Stale reports whether the data has changed size enough to plan again.
func (p *Plan) Stale() bool { return slices.ContainsFunc(p.statistics, (*catalog.Statistics).Stale) }

func movesRows(w logical.Write) bool {
	update, ok := w.(*logical.Update)
	return ok && slices.ContainsFunc(update.Set, func(set logical.Definition) bool {
		return slices.ContainsFunc(update.Target.Table.Primary().Parts, func(part catalog.Part) bool {
			return update.Target.IDs[part.Column] == set.ID
		})
	})
}

func (p *planner) node(node logical.Node, r request) Node {
	switch n := node.(type) {
	case *logical.Scan:
		return p.access(n, r)
	case *logical.OneRow:
		return newFilter(&OneRow{Properties{rows: 1, atMostOne: true}}, r.conditions)
	case *logical.Filter:
		r.conditions = slices.Concat(n.Conditions, r.conditions)
		return p.node(n.Input, r)
	case *logical.Compute:
		return p.compute(n, r)
	case *logical.Join:
		if isInner(n) {
			return p.innerJoins(n, r)
		}
		return p.outerJoin(n, r)
	case *logical.Union:
		return p.union(n, r)
	case *logical.Recursive:
		return p.recursive(n, r)
	case *logical.LastRound:
		return newFilter(&LastRound{generated(n.IDs, guessedRoundRows), n}, r.conditions)
	case *logical.Virtual:
		return newFilter(&Virtual{generated(n.IDs, guessedVirtualRows), n}, r.conditions)
	case *logical.Analytic:
		return p.analytic(n, r)
	case *logical.Aggregate:
		return p.aggregate(n, r)
	case *logical.Sort:
		return p.sort(n, r, nil)
	case *logical.Limit:
		return p.limit(n, r)
	}
	panic(fmt.Sprintf("plan: unknown node %T", node))
}

// split divides conditions into those on columns alone, and the rest.
func split(conditions []*expr.Expr, columns expr.ColumnSet) (within, rest []*expr.Expr) {
	for _, c := range conditions {
		if expr.ColumnsOf(c).Within(columns) {
			within = append(within, c)
		} else {
			rest = append(rest, c)
		}
	}
	return within, rest
}

func newFilter(input Node, conditions []*expr.Expr) Node {
	if len(conditions) == 0 {
		return input
	}
	n := &Filter{Properties: *input.Props(), Input: input, Conditions: conditions}
	n.rows *= selectivity(conditions...)
	return n
}

func (p *planner) compute(n *logical.Compute, r request) Node {
	pushed, kept := split(r.conditions, n.Input.Columns())
	r.conditions, r.need = pushed, r.need.Union(expr.ColumnsOf(kept...))
	var definitions []logical.Definition
	for _, d := range n.Definitions {
		if r.need.Has(d.ID) {
			definitions = append(definitions, d)
			r.need = r.need.Union(expr.ColumnsOf(d.Expr))
		}
	}
	input := p.node(n.Input, r)
	if len(definitions) == 0 {
		return newFilter(input, kept)
	}
	compute := &Compute{Properties: *input.Props(), Input: input, Definitions: definitions}
	compute.Columns = slices.Clone(compute.Columns)
	for _, d := range definitions {
		compute.Columns = append(compute.Columns, d.ID)
	}
	return newFilter(compute, kept)
}

func sortColumns(keys []logical.SortKey) (set expr.ColumnSet) {
	for _, key := range keys {
		set = set.With(key.Column)
	}
	return set
}

func (p *planner) sort(n *logical.Sort, r request, top *logical.Window) Node {
	want := goal{order: n.Keys}
	if top != nil {
		want.limit = r.limit
	}
	input := p.node(n.Input, request{r.conditions, r.need.Union(sortColumns(n.Keys)), want})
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
	return n
}

func (p *planner) limit(n *logical.Limit, r request) Node {
	const unknownCount = 10
	inner := request{need: r.need.Union(expr.ColumnsOf(r.conditions...)), goal: goal{limit: unknownCount}}
	if n.Count.Op == expr.OpConst && n.Offset.Op == expr.OpConst {
		inner.limit = max(n.Count.Value.Float()+n.Offset.Value.Float(), 1)
	}
	var input Node
	if sort, ok := n.Input.(*logical.Sort); ok {
		input = p.sort(sort, inner, &n.Window)
	} else {
		input = p.node(n.Input, inner)
	}
	limit := &Limit{Properties: *input.Props(), Input: input, Window: n.Window}
	limit.rows, limit.cost = min(limit.rows, inner.limit), inner.score(input)
	return newFilter(limit, r.conditions)
}
