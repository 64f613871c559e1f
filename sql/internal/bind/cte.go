package bind

import (
	"cmp"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// commonTable is a common table expression that is in scope.
type commonTable struct {
	syntax.CommonTable
	recursive bool
	home      environment // where it was written, which links to those before it
	used      bool
	// round is set in the entry by which a recursive one finds itself.
	round *round
}

// round is the rows that a recursive step reads.
type round struct {
	reference *syntax.Table // the one place that may name them
	of        expr.ColumnID
	shape     shape
}

func (c *commonTable) find(name syntax.TableName) *commonTable {
	for ; c != nil && name.Database == ""; c = c.home.commonTables {
		if c.Name == name.Name {
			return c
		}
	}
	return nil
}

// with brings a WITH clause, which may be absent, into scope until leave is called.
func (b *binder) with(with *syntax.With) (leave func()) {
	outer := b.commonTables
	if with != nil {
		if len(with.Tables) > maxSources {
			b.fail(sqlerr.TooManyTables.New("Too many common table expressions; a statement can use %d", maxSources))
		}
		for _, table := range with.Tables {
			b.commonTables = &commonTable{CommonTable: table, recursive: with.Recursive, home: b.environment}
		}
	}
	return func() { b.commonTables = outer }
}

// commonTable binds one use of c.
func (b *binder) commonTable(c *commonTable, reference *syntax.Table) result {
	if c.round != nil {
		return b.lastRound(c, reference)
	}
	before, usedBefore := b.volatiles, c.used
	r := b.expand(c)
	if c.used = true; usedBefore && b.volatiles > before { // all uses must see the same rows
		b.fail(sqlerr.Unsupported("a second use of a common table expression that calls RAND, UUID or their like"))
	}
	return r
}

func (b *binder) expand(c *commonTable) result {
	if !c.recursive {
		return b.within(c.home, c.Query)
	}
	self, here := *c, b.environment
	self.round = &round{}
	b.environment = c.home
	b.commonTables = &self
	defer func() { b.environment = here }()
	if q, ok := c.Query.(*syntax.Compound); ok {
		if first := slices.IndexFunc(q.Terms, func(t syntax.Term) bool { return b.selfReference(c.Name, t.Query) != nil }); first >= 0 {
			return b.recursion(&self, q, first)
		}
	}
	return b.nested(c.Query)
}

func (b *binder) lastRound(c *commonTable, reference *syntax.Table) result {
	if _, ok := c.Query.(*syntax.Compound); !ok {
		b.fail(sqlerr.RecursionNoUnion.New("Recursive Common Table Expression '%s' should contain a UNION", c.Name))
	} else if reference != c.round.reference {
		b.fail(sqlerr.RecursionNested.New("In recursive query block of Recursive Common Table Expression '%s', the recursive table must be referenced only once, and not in any subquery", c.Name))
	}
	outputs := b.newOutputs(c.round.shape)
	return result{node: &logical.LastRound{Of: c.round.of, IDs: idsOf(outputs)}, outputs: outputs}
}

// selfReference returns the first table called name in the FROM of a query block, or nil.
func (b *binder) selfReference(name string, query syntax.Query) *syntax.Table {
	var search func(source syntax.Source, weak bool) *syntax.Table
	search = func(source syntax.Source, weak bool) *syntax.Table {
		switch s := source.(type) {
		case *syntax.Join:
			return cmp.Or(search(s.Left, weak || s.Outer == syntax.Right), search(s.Right, weak || s.Outer == syntax.Left))
		case *syntax.Table:
			if s.Name != (syntax.TableName{Name: name}) {
				break
			}
			if weak {
				b.fail(sqlerr.RecursionJoined.New("In recursive query block of Recursive Common Table Expression '%s', the recursive table must not be in the right argument of a LEFT JOIN", name))
			}
			return s
		}
		return nil
	}
	if q, ok := query.(*syntax.Select); ok {
		return search(q.From, false)
	}
	return nil
}

// recursion binds the query of c, whose terms from first on read the last round.
func (b *binder) recursion(c *commonTable, q *syntax.Compound, first int) result {
	defer b.with(q.With)()
	if b.checkRecursion(c.Name, q, first); b.err != nil {
		return result{}
	}
	anchor := b.nested(&syntax.Compound{Terms: q.Terms[:first]})
	if b.err != nil {
		return result{}
	}
	columns := b.commonShape([]result{anchor})
	for _, column := range columns {
		column.expr.Type, column.expr.Nullable = widest(column.expr.Type), true
	}
	outputs := b.newOutputs(columns)
	node := &logical.Recursive{IDs: idsOf(outputs), Anchor: b.branch(columns, anchor), Distinct: q.Terms[len(q.Terms)-1].Distinct}
	c.round.of, c.round.shape = node.IDs[0], columns
	var steps []result
	for _, term := range q.Terms[first:] {
		c.round.reference = b.selfReference(c.Name, term.Query)
		step := b.nested(term.Query)
		if len(step.outputs) != len(outputs) {
			b.fail(errOperandWidths)
			return result{}
		}
		if summarizes(step.node) {
			b.fail(sqlerr.RecursionGrouped.New("Recursive Common Table Expression '%s' can contain neither aggregation nor window functions in recursive query block", c.Name))
		}
		steps = append(steps, step)
	}
	node.Step = b.branch(columns, b.union(columns, steps))
	return result{node: b.ordered(node, nil, q.Limit, &clause{}), outputs: outputs}
}

func (b *binder) checkRecursion(name string, q *syntax.Compound, first int) {
	if q.OrderBy != nil {
		b.fail(sqlerr.Unsupported("ORDER BY over the UNION of a recursive common table expression"))
	}
	for _, term := range q.Terms[first:] {
		if first == 0 || b.selfReference(name, term.Query) == nil {
			b.fail(sqlerr.RecursionNoAnchor.New("Recursive Common Table Expression '%s' should have one or more non-recursive query blocks followed by one or more recursive ones", name))
			return
		}
		switch step := term.Query.(*syntax.Select); {
		case term.Operator != syntax.Union:
			b.fail(sqlerr.RecursionNoUnion.New("Recursive Common Table Expression '%s' should contain a UNION", name))
		case step.Distinct || step.OrderBy != nil || step.Limit.Count != nil:
			b.fail(sqlerr.Unsupported("ORDER BY, LIMIT or DISTINCT in a recursive query block"))
		case term.Distinct && !q.Terms[len(q.Terms)-1].Distinct:
			b.fail(sqlerr.Unsupported("a recursive query block with UNION DISTINCT before one with UNION ALL"))
		}
	}
}

// widest lifts the limits of a type. The anchor alone decides a recursion's types,
// and a value that a step has made longer must not be cut to fit.
func widest(t types.Type) types.Type {
	switch {
	case t.Kind == types.Null:
		return types.VarChar
	case t.Kind.IsString():
		return types.StringOf(t.Collation)
	case t.Kind == types.Decimal:
		return types.DecimalOf(types.MaxPrecision, int(t.Scale))
	case t.Kind.IsNumber() && t.Variant != types.Year:
		return types.Type{Kind: t.Kind, Size: 8}
	}
	return t
}

// summarizes reports whether the last round passes through a grouping or a window on its way up to node.
func summarizes(node logical.Node) bool {
	var reads func(node logical.Node, summary bool) bool
	reads = func(node logical.Node, summary bool) bool {
		switch n := node.(type) {
		case *logical.LastRound:
			return summary
		case *logical.Aggregate:
			return reads(n.Input, true)
		case *logical.Window:
			return reads(n.Input, true)
		case *logical.Compute:
			return reads(n.Input, summary)
		case *logical.Filter:
			return reads(n.Input, summary)
		case *logical.Sort:
			return reads(n.Input, summary)
		case *logical.Join:
			return reads(n.Left, summary) || reads(n.Right, summary)
		}
		return false
	}
	return reads(node, false)
}
