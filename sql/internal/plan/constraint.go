package plan

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/types"
)

const (
	// maxProduct bounds the ranges made by multiplying lists out. One list may be longer.
	maxProduct = 4096
	// maxNestedProduct does so within a condition, which keeps a tree of ANDs and ORs near its size.
	maxNestedProduct = 64
	// maxTerms bounds the terms that multiplying copies into each of them.
	maxTerms = 64
	// maxBoundRune is the least character whose successor is not one.
	maxBoundRune = 0xD7FF
)

// term bounds a column of a table by a value from outside the table.
type term struct {
	keyrange.Bound
	column int
	source int // the position of the condition it comes from
}

// constraint is what a condition says about a table that an index could use:
// a row that passes satisfies all terms of one of the alternatives.
type constraint struct {
	alternatives [][]term
	exact        bool // and the converse holds too
}

// unconstrained has one alternative, which every row satisfies.
var unconstrained = constraint{alternatives: [][]term{nil}}

// analyzer finds the constraint of one condition.
type analyzer struct {
	scan    *logical.Scan
	columns expr.ColumnSet
	source  int
}

func constraintsOf(scan *logical.Scan, conditions []*expr.Expr) []constraint {
	constraints, columns := make([]constraint, len(conditions)), scan.Columns()
	for i, c := range conditions {
		constraints[i] = analyzer{scan, columns, i}.constraint(c)
	}
	return constraints
}

func (a analyzer) constraint(e *expr.Expr) constraint {
	switch relation := e.Relation(); {
	case e.Is("and"):
		all := constraint{alternatives: [][]term{nil}, exact: true}
		for _, arg := range e.Args {
			c := a.constraint(arg)
			product, ok := multiply(all.alternatives, c.alternatives, maxNestedProduct)
			all = constraint{product, all.exact && c.exact && ok}
		}
		return all
	case e.Is("or"):
		either := constraint{exact: true}
		for _, arg := range e.Args {
			c := a.constraint(arg)
			if len(c.alternatives[0]) == 0 {
				return unconstrained
			}
			either = constraint{append(either.alternatives, c.alternatives...), either.exact && c.exact}
		}
		return either
	case e.Is("in"):
		return a.compare(e, e.Args[0], expr.Equal, e.Args[1:]...)
	case e.Is("like"):
		return a.like(e.Args[0], e.Args[1], e.Args[2])
	case e.Is("isnull"):
		return a.compare(nil, e.Args[0], expr.Equal, nil)
	case e.Is("not") && e.Args[0].Is("isnull"):
		return a.compare(nil, e.Args[0].Args[0], expr.Greater, nil)
	case relation == 0 || relation == expr.Less|expr.Greater:
		return unconstrained
	case e.Args[0].Uses(a.columns):
		return a.compare(e, e.Args[0], relation, e.Args[1])
	default:
		return a.compare(e, e.Args[1], relation.Mirror(), e.Args[0])
	}
}

// compare is the constraint that subject stands in relation to one of values, as call compares them.
func (a analyzer) compare(call, subject *expr.Expr, relation expr.Relation, values ...*expr.Expr) constraint {
	subject = expr.Unwidened(subject)
	if subject.Op != expr.OpColumn || !a.columns.Has(subject.Column) ||
		call != nil && call.ComparedAs().Collation != subject.Type.Collation {
		return unconstrained
	}
	c := constraint{exact: true}
	for _, value := range values {
		if value != nil && (value.Uses(a.columns) || value.Volatile()) {
			return unconstrained
		}
		bound := keyrange.Bound{Relation: relation, Value: value}
		c.alternatives = append(c.alternatives, []term{{bound, a.scan.Position(subject.Column), a.source}})
	}
	return c
}

// like bounds subject by the characters before the first wildcard. The bounds
// are a little wide, since under padding 'ab\t' sorts before 'ab'.
func (a analyzer) like(subject, pattern, escape *expr.Expr) constraint {
	byCodePoint := func(e *expr.Expr) bool { return e.Type.Kind.IsString() && e.Type.Collation.ByCodePoint() }
	if subject.Op != expr.OpColumn || pattern.Op != expr.OpConst || escape.Op != expr.OpConst ||
		pattern.Value.IsNull() || !byCodePoint(subject) || !byCodePoint(pattern) {
		return unconstrained
	}
	prefix := pattern.Value.String()
	if end := strings.IndexAny(prefix, "%_"+escape.Value.String()); end >= 0 {
		prefix = prefix[:end]
	}
	prefix = strings.TrimRightFunc(prefix, func(r rune) bool { return r <= '!' || r >= maxBoundRune })
	last, size := utf8.DecodeLastRuneInString(prefix)
	if size == 0 || !utf8.ValidString(prefix) {
		return unconstrained
	}
	side := func(relation expr.Relation, tail string) [][]term {
		value := expr.Const(types.FromRaw(subject.Type, 0, prefix[:len(prefix)-size]+tail))
		return a.compare(nil, subject, relation, value).alternatives
	}
	both, _ := multiply(side(expr.Greater, string(last-1)+"~"), side(expr.Less, string(last+1)), 1)
	return constraint{alternatives: both}
}

// multiply returns the alternatives of a AND b, or just a if they are too many.
func multiply(a, b [][]term, limit int) (product [][]term, ok bool) {
	if len(a) > 1 && len(b) > 1 && len(a)*len(b) > limit || len(a[0])+len(b[0]) > maxTerms {
		return a, false
	}
	for _, x := range a {
		for _, y := range b {
			product = append(product, slices.Concat(x, y))
		}
	}
	return product, true
}

// fixedColumns returns the columns that constraints allow only one value.
func fixedColumns(scan *logical.Scan, constraints []constraint) (fixed expr.ColumnSet) {
	for _, c := range constraints {
		for _, t := range c.alternatives[0] {
			if len(c.alternatives) == 1 && t.Relation == expr.Equal {
				fixed = fixed.With(scan.IDs[t.column])
			}
		}
	}
	return fixed
}

// match is the ranges of an index that some constraints allow.
type match struct {
	ranges   []keyrange.Range
	rows     float64
	enforced []bool // for each condition, whether every entry in the ranges passes it
}

// matchIndex takes every constraint that has no alternatives. It takes a list
// only if that narrows the scan, trying those on earlier parts first.
func matchIndex(index *catalog.Index, sizes func(parts int) float64, constraints []constraint) match {
	chosen, enforced := [][]term{nil}, make([]bool, len(constraints))
	var lists []int
	for i, c := range constraints {
		if len(c.alternatives) == 1 {
			chosen[0], enforced[i] = append(chosen[0], c.alternatives[0]...), c.exact
		} else if firstPart(index, c) < len(index.Parts) {
			lists = append(lists, i)
		}
	}
	slices.SortStableFunc(lists, func(a, b int) int {
		return cmp.Compare(firstPart(index, constraints[a]), firstPart(index, constraints[b]))
	})
	best := newMatch(index, sizes, chosen, enforced)
	for _, i := range lists {
		product, ok := multiply(chosen, constraints[i].alternatives, maxProduct)
		if !ok {
			continue
		}
		enforced[i] = constraints[i].exact
		// On a table too small to tell, prefer what will still be right when it has grown.
		if m := newMatch(index, sizes, product, enforced); m.rows < best.rows || m.isPoints(index) && !best.isPoints(index) {
			best, chosen = m, product
		} else {
			enforced[i] = false
		}
	}
	return best
}

func (m match) isPoints(index *catalog.Index) bool {
	return !slices.ContainsFunc(m.ranges, func(r keyrange.Range) bool { return !r.IsPoint(index) })
}

// firstPart returns the earliest part of index that c's first alternative bounds.
func firstPart(index *catalog.Index, c constraint) int {
	for i, part := range index.Parts {
		if slices.ContainsFunc(c.alternatives[0], func(t term) bool { return t.column == part.Column }) {
			return i
		}
	}
	return len(index.Parts)
}

// The fraction of its prefix that a range of unknown bounds is taken to select.
const (
	halfOpenFraction = 0.33
	closedFraction   = 0.005
	// A closed range is most often a window, such as the last few orders, which does not grow with its table.
	closedRows = 250
)

func newMatch(index *catalog.Index, sizes func(parts int) float64, alternatives [][]term, taken []bool) match {
	m := match{enforced: slices.Clone(taken)}
	for _, terms := range alternatives {
		r, unused := newRange(index, terms)
		for _, t := range unused {
			m.enforced[t.source] = false
		}
		rows := sizes(len(r.Equal))
		if len(r.Next) > 1 {
			rows = 1 / (1/(rows*closedFraction) + 1.0/closedRows)
		} else if len(r.Next) == 1 && r.Next[0].Value != nil {
			rows *= halfOpenFraction
		}
		m.ranges, m.rows = append(m.ranges, r), m.rows+rows
	}
	return m
}

// newRange takes an equality for as many leading parts as have one, then all bounds on the next.
func newRange(index *catalog.Index, terms []term) (r keyrange.Range, unused []term) {
	parts := index.Parts
	if index.Unique {
		parts = parts[:index.Declared] // the others may not be in the key
	}
	unused = slices.Clone(terms)
	for _, part := range parts {
		at := slices.IndexFunc(unused, func(t term) bool { return t.column == part.Column && t.Relation == expr.Equal })
		if at < 0 && part.Prefix > 0 { // a prefix keeps equality, but not order
			return r, unused
		} else if at < 0 {
			for _, t := range unused {
				if t.column == part.Column {
					r.Next = append(r.Next, t.Bound)
				}
			}
			return r, slices.DeleteFunc(unused, func(t term) bool { return t.column == part.Column })
		}
		r.Equal = append(r.Equal, unused[at].Bound)
		if part.Prefix == 0 { // otherwise the row must still be tested
			unused = slices.Delete(unused, at, at+1)
		}
	}
	return r, unused
}
