package plan

import (
	"math"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/rewrite"
)

// minUnmatched is the least share of its rows that an anti join is taken to keep.
const minUnmatched = 0.05

// estimateJoins estimates what each dependent operand and each edge does to the number
// of rows. An edge's share is that of the rows its implied conditions have left.
func (g *graph) estimateJoins() {
	for _, o := range g.operands {
		if o.join != nil {
			o.growth = g.growth(o)
		}
	}
	for i := range g.edges {
		e := &g.edges[i]
		if e.operands.isSingle() { // on a marker or a padded row, of which samples say nothing
			e.share = 0.5
		} else {
			e.share = min(g.pairShare(e.condition)/max(e.share, 1/maxRows), 1)
		}
	}
}

// valuesOf returns how many values e has before any filter. A column that is not a table's is taken to be unique.
func (g *graph) valuesOf(e *expr.Expr) float64 {
	if n := g.distinctOf(e); n > 0 {
		return n
	}
	columns := expr.ColumnsOf(e)
	for _, o := range g.operands {
		if len(o.plans) > 0 && (o.columns.Overlaps(columns) || o.join != nil && o.node.Columns().Overlaps(columns)) {
			return max(o.plans[0].Props().rows, 1)
		}
	}
	return 1
}

// pairShare is the share of pairs that pass c. For an equality, the side with fewer values is taken to have no others.
func (g *graph) pairShare(c *expr.Expr) float64 {
	if c.Is("=") {
		return 1 / max(g.valuesOf(c.Args[0]), g.valuesOf(c.Args[1]))
	}
	return g.selectivity(c)
}

// classShare is the share of pairs from two sets that agree on a class.
func (g *graph) classShare(c *class, left, right operandSet) float64 {
	fewest := func(set operandSet) float64 {
		n := math.Inf(1)
		for _, m := range c.members {
			if m.operand.set.within(set) {
				n = min(n, g.valuesOf(m.column))
			}
		}
		return n
	}
	return 1 / max(c.share*max(fewest(left), fewest(right)), 1)
}

// keyCorrection undoes the assumption that the columns of a composite key are
// independent, when a join equates them all: the key has only as many values as
// its table has rows, and the other side is taken to refer to those.
func (g *graph) keyCorrection(equated []expr.ColumnID) float64 {
	correction, set := 1.0, expr.SetOf(equated...)
	for _, id := range equated {
		scan := g.origins[id]
		if scan == nil {
			continue
		}
		for _, key := range rewrite.Keys(scan) {
			if len(key) == 1 || key[0] != id || !expr.SetOf(key...).Within(set) {
				continue
			}
			combinations := 1.0
			for _, part := range key {
				combinations *= g.valuesOf(expr.Column(part, g.plan.Columns[part].Type, false))
			}
			correction = max(correction, combinations/g.tableRows(scan.Table))
		}
	}
	return correction
}

// equated appends the columns that c compares, if it is an equality.
func equated(columns []expr.ColumnID, c *expr.Expr) []expr.ColumnID {
	for i := range c.Args {
		if c.Is("=") && c.Compared(i) != nil {
			columns = append(columns, c.Compared(i).Column)
		}
	}
	return columns
}

// growth returns the rows that joining a dependent operand makes of each left row.
func (g *graph) growth(o *operand) float64 {
	matches, covered := 1.0, 1.0 // for each left row; the share of left values that the right has at all
	if o.perRow {
		matches = g.lookup(o, o.join.On, expr.ColumnSet{}).Props().rows
	} else {
		own := o.node.Columns()
		var columns []expr.ColumnID
		for _, c := range o.join.On {
			matches, columns = matches*g.pairShare(c), equated(columns, c)
			if column := rewrite.Pinned(c, own); column != nil {
				covered *= g.valuesOf(column) * g.pairShare(c)
			}
		}
		matches *= g.keyCorrection(columns) * o.plans[0].Props().rows / o.impliedShare
	}
	switch matched := min(matches, covered); o.join.Kind {
	case logical.Inner:
		return matches
	case logical.Left:
		return max(matches, 1)
	case logical.Semi:
		return matched
	case logical.Anti:
		return max(1-matched, minUnmatched)
	}
	return 1
}
