package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// deferred is an operator that adds columns to each row, and has no place in the tree yet.
type deferred struct {
	columns  []expr.ColumnID
	operands []*expr.Expr // what it needs of each row
	// place adds the operator, given the operands as they are to be computed there.
	place func(s *stage, operands []*expr.Expr)

	fallible  bool       // a subquery that fails if it has a second row
	guard     *expr.Expr // if not nil, the rows for which it is needed at all
	ungrouped bool       // its operands need not be the same throughout a group
}

// waitlist is the deferred operators of a block. Each reads only those before it.
type waitlist []*deferred

// find returns the position of the operator whose column e is, or -1.
func (w waitlist) find(e *expr.Expr) int {
	if e.Op != expr.OpColumn {
		return -1
	}
	return slices.IndexFunc(w, func(d *deferred) bool { return slices.Contains(d.columns, e.Column) })
}

// reads returns the columns that exprs refer to, directly or through a deferred operator.
func (w waitlist) reads(exprs ...*expr.Expr) expr.ColumnSet {
	columns := expr.ColumnsOf(exprs...)
	for _, d := range slices.Backward(w) {
		if slices.ContainsFunc(d.columns, columns.Has) {
			if columns = columns.Union(expr.ColumnsOf(d.operands...)); d.guard != nil {
				columns = columns.Union(expr.ColumnsOf(d.guard))
			}
		}
	}
	return columns
}

// split separates the conditions that need no deferred operator from the rest.
func (w waitlist) split(conditions []*expr.Expr) (plain, rest []*expr.Expr) {
	var awaited expr.ColumnSet
	for _, d := range w {
		awaited = awaited.With(d.columns...)
	}
	for _, c := range conditions {
		if c.Uses(awaited) {
			rest = append(rest, c)
		} else {
			plain = append(plain, c)
		}
	}
	return plain, rest
}

// postpone returns a column that will hold e, computed once for each row.
func (b *binder) postpone(w *waitlist, e *expr.Expr, name string) *expr.Expr {
	ref := b.newColumnFor(name, e)
	id := ref.Column
	b.spend(len(*w) / lookupsPerTerm)
	*w = append(*w, &deferred{columns: []expr.ColumnID{id}, operands: []*expr.Expr{e}, place: func(s *stage, operands []*expr.Expr) {
		s.define(id, operands[0])
	}})
	ref.Nullable = true // as a key is under ROLLUP
	return ref
}

// stage stacks operators on node. An expression must pass through prepare before one of them uses it.
type stage struct {
	b            *binder
	node         logical.Node
	dependencies []dependency
	grouping     *grouping // the last below node, if any

	// What it has added since that grouping.
	definitions []logical.Definition
	compute     *logical.Compute
	windows     []*logical.Window
}

func (b *binder) stage(input logical.Node) *stage { return &stage{b: b, node: input} }

// prepare places the deferred operators that e reads, and returns e in terms of node's columns.
func (s *stage) prepare(e *expr.Expr) *expr.Expr { return s.rewrite(e, false) }

func (s *stage) prepareAll(exprs []*expr.Expr) []*expr.Expr {
	prepared := make([]*expr.Expr, len(exprs))
	for i, e := range exprs {
		prepared[i] = s.prepare(e)
	}
	return prepared
}

func (s *stage) rewrite(e *expr.Expr, ungrouped bool) *expr.Expr {
	lookups := len(s.b.waiting)
	if s.grouping != nil {
		lookups += len(s.grouping.keys)
	} else if lookups == 0 {
		return e
	}
	nullable := false
	e = e.Replace(func(e *expr.Expr) *expr.Expr {
		if s.b.spend(lookups / lookupsPerTerm); s.b.err != nil {
			return e
		}
		if at := s.b.waiting.find(e); at >= 0 {
			s.place(at)
			return e
		}
		if s.grouping == nil {
			return nil
		}
		ref := s.grouping.find(e, ungrouped)
		nullable = nullable || ref != nil && ref.Nullable && !e.Nullable
		return ref
	})
	if nullable && s.b.err == nil {
		e.Nullable = true // of a copy, since a part of it was replaced
	}
	return e
}

func (s *stage) place(at int) {
	d := s.b.waiting[at]
	s.b.waiting = slices.Delete(s.b.waiting, at, at+1)
	operands := make([]*expr.Expr, len(d.operands))
	for i, operand := range d.operands {
		operands[i] = s.rewrite(operand, d.ungrouped)
	}
	if d.guard != nil {
		d.guard = s.prepare(d.guard)
	}
	d.place(s, operands)
}

// filter tests the conditions without subqueries first, and each other one as soon as it can.
func (s *stage) filter(conditions []*expr.Expr) {
	plain, rest := s.b.waiting.split(conditions)
	if len(plain) > 0 {
		s.node = &logical.Filter{Input: s.node, Conditions: s.prepareAll(plain)}
	}
	for _, c := range rest {
		c = s.prepare(c)
		s.node = &logical.Filter{Input: s.node, Conditions: []*expr.Expr{c}}
	}
}

// column returns a column of node that holds the prepared e. Without a name, a new one is called by its text.
func (s *stage) column(e *expr.Expr, name string) expr.ColumnID {
	if e.Op == expr.OpColumn && (len(s.b.enclosing) == 0 || s.node.Columns().Has(e.Column)) {
		return e.Column
	}
	if at := slices.IndexFunc(s.definitions, func(d logical.Definition) bool { return d.Expr.Equal(e) }); at >= 0 && !e.Volatile() {
		return s.definitions[at].ID
	}
	if name == "" {
		name = abbreviate(e.Format(s.b.columnName))
	}
	id := s.b.newColumnFor(name, e).Column
	s.define(id, e)
	return id
}

func abbreviate(name string) string { return name[:types.RuneOffset(name, 80)] }

func (s *stage) define(id expr.ColumnID, e *expr.Expr) {
	reads := expr.ColumnsOf(e)
	if s.node != s.compute || slices.ContainsFunc(s.compute.Definitions, func(d logical.Definition) bool { return reads.Has(d.ID) }) {
		s.compute = &logical.Compute{Input: s.node}
		s.node = s.compute
	}
	definition := logical.Definition{ID: id, Expr: e}
	s.compute.Definitions = append(s.compute.Definitions, definition)
	s.definitions = append(s.definitions, definition)
	if !e.Volatile() {
		s.dependencies = append(s.dependencies, dependency{from: columnsOf(e), to: []expr.ColumnID{id}})
	}
}

// sortKeys leaves out constants, which order nothing.
func (s *stage) sortKeys(order []*expr.Expr, items []syntax.OrderItem) (keys []logical.SortKey) {
	for i, e := range order {
		if e.Op != expr.OpConst && e.Op != expr.OpParam {
			keys = append(keys, logical.SortKey{Column: s.column(e, ""), Desc: items[i].Desc})
		}
	}
	return keys
}

func (s *stage) sort(order []*expr.Expr, items []syntax.OrderItem) {
	if keys := s.sortKeys(order, items); len(keys) > 0 {
		s.node = &logical.Sort{Input: s.node, Keys: keys}
	}
}

func (s *stage) limit(limit syntax.Limit) {
	if limit.Count == nil {
		return
	}
	in := &clause{name: "limit clause"}
	window := logical.Slice{Count: s.b.untyped(limit.Count, in), Offset: integer(0)}
	if limit.Offset != nil {
		window.Offset = s.b.untyped(limit.Offset, in)
	}
	s.node = &logical.Limit{Input: s.node, Slice: window}
}
