package plan

import (
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/rewrite"
)

// maxOperands is the size of an operandSet. Joins beyond it form a graph of their own.
const maxOperands = 64

// operandSet has a bit for each of some operands of a graph.
type operandSet uint64

func (s operandSet) within(other operandSet) bool { return s&^other == 0 }

func (s operandSet) isSingle() bool { return bits.OnesCount64(uint64(s)) == 1 }

// graph is the inputs of adjacent joins, and the conditions between them.
//
// The inputs of inner joins may be joined in any order. The right input of any
// other join is a dependent operand: it keeps the join's kind and its own
// conditions, and may be attached to any set that has the operands it requires.
type graph struct {
	*planner
	request
	operands []*operand
	edges    []edge
	classes  []*class
	room     int // for further operands
}

// operand is an input of a join.
type operand struct {
	node      logical.Node
	set       operandSet
	columns   expr.ColumnSet // those it adds to a join
	neighbors operandSet     // those it shares a condition with

	// Of a dependent operand.
	join     *logical.Join
	requires operandSet
	uses     expr.ColumnSet // the columns that the join and node refer to
	perRow   bool           // it must run again for each left row

	// implied are conditions that its joins enforce anyway. They serve when it
	// is read on its own; a lookup does better without them.
	implied      []*expr.Expr
	impliedShare float64 // of a dependent operand: the share of its rows that they keep

	growth float64 // of a dependent operand: the rows it makes of each left row

	plans   []Node // on its own, as in partial
	lookups []lookup
}

// step returns the join of a dependent operand.
func (o *operand) step() step { return step{kind: o.join.Kind, on: o.join.On, marker: o.join.Marker} }

// edge is a condition that applies as soon as its operands are joined.
type edge struct {
	condition *expr.Expr
	columns   expr.ColumnSet
	operands  operandSet
	share     float64 // of the rows that it keeps
}

// joins plans the joins, and the filters among them, at the top of node.
func (p *planner) joins(node logical.Node, r request) Node {
	g := &graph{planner: p, request: r, room: maxOperands - 1}
	if p.Verbatim {
		g.room = 1
	}
	var conditions []*expr.Expr
	g.collect(node, &conditions)
	for _, c := range conditions {
		g.addCondition(c)
	}
	if !p.Verbatim {
		g.propagate()
	}
	g.planOperands()
	g.estimateJoins()
	if g.isSmall() && !p.hurried() {
		if best := g.exhaustive(); best != nil {
			return best
		}
	}
	return g.greedy()
}

// collect adds the operands under node, which it returns, and appends the conditions above them.
func (g *graph) collect(node logical.Node, conditions *[]*expr.Expr) operandSet {
	if f, ok := node.(*logical.Filter); ok && g.room > 0 && filtersJoin(f) {
		defer func() { *conditions = append(*conditions, f.Conditions...) }()
		node = f.Input
	}
	j, ok := node.(*logical.Join)
	if !ok || g.room == 0 {
		return g.add(&operand{node: node, columns: node.Columns()})
	}
	g.room--
	left, free := g.collect(j.Left, conditions), logical.UsesBelow(j.Right)
	correlated := g.operandsOf(free)&left != 0
	if j.Kind == logical.Inner && !correlated {
		both := left | g.collect(j.Right, conditions)
		*conditions = append(*conditions, j.On...)
		return both
	}
	o := &operand{node: j.Right, join: j, uses: free.Union(logical.Uses(j)), impliedShare: 1}
	// A derived table is computed once even if it is volatile; a subquery in an expression is not.
	o.requires, o.perRow = g.operandsOf(o.uses)&left, correlated || j.Kind != logical.Left && rewrite.Volatile(j.Right)
	switch j.Kind {
	case logical.Semi, logical.Anti:
	case logical.Mark:
		o.columns = expr.SetOf(j.Marker.ID)
	default:
		o.columns = j.Right.Columns()
	}
	if j.Kind == logical.Single || rewrite.Fallible(j.Right) || rewrite.Volatile(j.Right) {
		o.requires = left // it must not fail for a row that the other joins drop
	}
	return left | g.add(o)
}

func filtersJoin(f *logical.Filter) bool {
	_, ok := f.Input.(*logical.Join)
	return ok && !slices.ContainsFunc(f.Conditions, (*expr.Expr).Volatile)
}

func (g *graph) add(o *operand) operandSet {
	o.set = 1 << len(g.operands)
	g.operands = append(g.operands, o)
	return o.set
}

// operandsOf returns the operands that yield any of columns.
func (g *graph) operandsOf(columns expr.ColumnSet) (set operandSet) {
	for _, o := range g.operands {
		if o.columns.Overlaps(columns) {
			set |= o.set
		}
	}
	return set
}

// each yields the operands in set.
func (g *graph) each(set operandSet) func(func(*operand) bool) {
	return func(yield func(*operand) bool) {
		for rest := set; rest != 0 && yield(g.first(rest)); {
			rest &= rest - 1
		}
	}
}

func (g *graph) first(set operandSet) *operand { return g.operands[bits.TrailingZeros64(uint64(set))] }

func (g *graph) connect(set operandSet) {
	for o := range g.each(set) {
		o.neighbors |= set
	}
}

func (g *graph) addCondition(c *expr.Expr) {
	columns := expr.ColumnsOf(c)
	set := max(g.operandsOf(columns), 1) // a condition on none may as well go to the first
	if o := g.first(set); set.isSingle() && o.join == nil {
		o.node = rewrite.Push(o.node, []*expr.Expr{c})
		return
	}
	if g.connect(set); g.Verbatim || !g.addEquality(c) {
		g.edges = append(g.edges, edge{condition: c, columns: columns, operands: set, share: 1})
	}
}

// needOf returns the columns that a join of set must yield.
func (g *graph) needOf(set operandSet) expr.ColumnSet {
	var members []expr.ColumnID
	for _, c := range g.classes {
		if !c.pinned && !c.operands.within(set) {
			for _, m := range c.members {
				members = append(members, m.column.Column)
			}
		}
	}
	need := g.need.With(members...)
	for _, e := range g.edges {
		if !e.operands.within(set) {
			need = need.Union(e.columns)
		}
	}
	for _, o := range g.operands {
		if o.join != nil && !o.set.within(set) {
			need = need.Union(o.uses)
		}
	}
	return need
}

func (g *graph) planOperands() {
	need, independent := g.needOf(0), 0
	for _, o := range g.operands {
		if o.join == nil {
			independent++
		}
	}
	for _, o := range g.operands {
		if o.perRow {
			continue
		}
		node, r := rewrite.Push(o.node, o.implied), request{need: need}
		if o.join == nil && independent == 1 { // joins keep its order, which may serve the goal
			r.goal = g.goal
		} else if o.join != nil && o.step().stopsAtFirst() && len(o.join.On) == 0 {
			r.limit = 1
		}
		o.plans = []Node{g.node(node, r)}
		if scan, _ := asScan(node); scan != nil && o.join == nil && independent > 1 && g.hasPreference() {
			o.plans = append(o.plans, g.node(node, request{need, g.goal}))
		}
	}
}
