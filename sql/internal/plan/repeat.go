package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// Repeats reports whether b is a again, but for the ids of its columns. Each use of a
// view or common table expression is bound alike, so those differ by one amount.
func Repeats(a, b Node) bool {
	first, second := a.Props().Columns, b.Props().Columns
	return len(first) > 0 && len(second) > 0 && shift(second[0]-first[0]).nodes(a, b)
}

// shift compares a thing with another whose column ids are greater by so much.
type shift expr.ColumnID

func (s shift) id(a, b expr.ColumnID) bool { return a+expr.ColumnID(s) == b }

func (s shift) ids(a, b []expr.ColumnID) bool { return slices.EqualFunc(a, b, s.id) }

func (s shift) expr(a, b *expr.Expr) bool {
	if a == nil || b == nil {
		return a == b
	}
	return !a.Volatile() && b.Equal(a.Replace(func(e *expr.Expr) *expr.Expr {
		if e.Op != expr.OpColumn {
			return nil
		}
		return expr.Column(e.Column+expr.ColumnID(s), e.Type, e.Nullable)
	}))
}

func (s shift) exprs(a, b []*expr.Expr) bool { return slices.EqualFunc(a, b, s.expr) }

func (s shift) bounds(a, b []keyrange.Bound) bool {
	return slices.EqualFunc(a, b, func(a, b keyrange.Bound) bool { return a.Relation == b.Relation && s.expr(a.Value, b.Value) })
}

func (s shift) sources(a, b *logical.Scan) bool { return a.Table == b.Table && s.ids(a.IDs, b.IDs) }

func (s shift) measures(a, b logical.Measure) bool {
	call := *a.Call
	call.Args = b.Call.Args
	return s.id(a.ID, b.ID) && !call.Collects() && call.Equal(b.Call) && s.exprs(a.Call.Args, b.Call.Args)
}

func (s shift) nodes(a, b Node) bool {
	return s.ids(a.Props().Columns, b.Props().Columns) && s.operators(a, b) && slices.EqualFunc(Inputs(a), Inputs(b), s.nodes)
}

// operators knows only the common kinds, and takes any others to differ.
func (s shift) operators(first, second Node) bool {
	switch a := first.(type) {
	case *Scan:
		b, ok := second.(*Scan)
		return ok && s.sources(a.Source, b.Source) && a.Index == b.Index && a.Reverse == b.Reverse && a.Latest == b.Latest &&
			slices.EqualFunc(a.Ranges, b.Ranges, func(a, b keyrange.Range) bool { return s.bounds(a.Equal, b.Equal) && s.bounds(a.Next, b.Next) })
	case *Fetch:
		b, ok := second.(*Fetch)
		return ok && s.sources(a.Source, b.Source)
	case *Filter:
		b, ok := second.(*Filter)
		return ok && s.exprs(a.Conditions, b.Conditions)
	case *Compute:
		b, ok := second.(*Compute)
		return ok && slices.EqualFunc(a.Definitions, b.Definitions, func(a, b logical.Definition) bool { return s.expr(a.Expr, b.Expr) })
	case *HashJoin:
		b, ok := second.(*HashJoin)
		return ok && a.Kind == b.Kind && a.BuildLeft == b.BuildLeft && s.exprs(a.Keys, b.Keys) &&
			s.exprs(a.Residual, b.Residual) && s.expr(a.Marker.Test, b.Marker.Test)
	case *LookupJoin:
		b, ok := second.(*LookupJoin)
		return ok && a.Kind == b.Kind && s.exprs(a.Residual, b.Residual) && s.expr(a.Marker.Test, b.Marker.Test)
	case *Aggregate:
		b, ok := second.(*Aggregate)
		return ok && a.Clustered == b.Clustered && s.ids(a.Keys, b.Keys) && slices.EqualFunc(a.Measures, b.Measures, s.measures)
	}
	return false
}
