package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// Properties describe the rows that a node yields.
type Properties struct {
	Columns []expr.ColumnID // the layout of its batches

	rows, cost float64 // estimates; the cost includes the inputs'
	startup    float64 // the part of cost that comes before the first row
	misses     float64 // the random reads in cost, since the last hash join
	order      []logical.SortKey
	fixed      expr.ColumnSet // columns with one value in all rows
	atMostOne  bool
}

// Props returns p, so that every node that embeds Properties has them.
func (p *Properties) Props() *Properties { return p }

// Rows returns the estimated number of rows.
func (p *Properties) Rows() float64 { return p.rows }

// sortedBy reports whether the rows are in the order of keys.
func (p *Properties) sortedBy(keys []logical.SortKey) bool {
	if p.atMostOne {
		return true
	}
	have, want := p.varying(p.order), p.varying(keys)
	return len(want) <= len(have) && slices.Equal(have[:len(want)], want)
}

// leadsWith reports whether the rows are in order of a column, one way or the other.
func (p *Properties) leadsWith(id expr.ColumnID) bool {
	at := slices.IndexFunc(p.order, func(key logical.SortKey) bool { return !p.fixed.Has(key.Column) })
	return at >= 0 && p.order[at].Column == id
}

// varying drops the keys that cannot affect an order.
func (p *Properties) varying(keys []logical.SortKey) (kept []logical.SortKey) {
	settled := p.fixed
	for _, key := range keys {
		if !settled.Has(key.Column) {
			kept, settled = append(kept, key), settled.With(key.Column)
		}
	}
	return kept
}

// clustering returns the longest prefix of the order that lies within group,
// and whether that makes the rows of each group adjacent.
func (p *Properties) clustering(group expr.ColumnSet) (prefix []logical.SortKey, complete bool) {
	covered := p.fixed
	for _, key := range p.varying(p.order) {
		if !group.Has(key.Column) {
			break
		}
		prefix, covered = append(prefix, key), covered.With(key.Column)
	}
	return prefix, p.atMostOne || group.Within(covered)
}

// request is what a consumer asks of a node.
type request struct {
	need expr.ColumnSet // the plan must yield those of them that the node has
	goal
}

// goal is what the consumer would like, and must otherwise arrange itself.
type goal struct {
	order []logical.SortKey
	group expr.ColumnSet
	limit float64 // if not zero, about how many rows will be read, in that order
}

func (g goal) hasPreference() bool { return len(g.order) > 0 || !g.group.IsEmpty() || g.limit > 0 }

// score is the cost of n to a consumer with goal g.
func (g goal) score(n Node) float64 {
	p := n.Props()
	score := p.cost
	if !p.sortedBy(g.order) {
		score += sortCost(p.rows)
	} else if g.limit > 0 && limitCaution*g.limit < p.rows {
		score = p.startup + (score-p.startup)*limitCaution*g.limit/p.rows
	}
	if _, complete := p.clustering(g.group); !complete {
		score += p.rows * probeCost
	}
	return score
}

// cheaper returns the better of two plans for g, and a on a tie. a may be nil.
func (g goal) cheaper(a, b Node) Node {
	if a == nil || g.score(b) < g.score(a) {
		return b
	}
	return a
}
