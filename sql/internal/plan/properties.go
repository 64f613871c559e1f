package plan

import (
	"math"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// Properties describe the rows that a node yields.
type Properties struct {
	Columns []expr.ColumnID // the layout of its batches

	rows, cost float64 // estimates; the cost includes the inputs'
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
	// The plan must apply all conditions, and yield those of need that the node has.
	conditions []*expr.Expr
	need       expr.ColumnSet
	goal
}

// goal is what the consumer would like, and must otherwise arrange itself.
type goal struct {
	order []logical.SortKey
	group expr.ColumnSet
	limit float64 // if not zero, about how many rows will be read, in that order
}

// score is the cost of n to a consumer with goal g.
func (g goal) score(n Node) float64 {
	p := n.Props()
	score := p.cost
	if !p.sortedBy(g.order) {
		score += sortCost(p.rows)
	} else if g.limit > 0 && g.limit < p.rows {
		score = seekCost + (score-seekCost)*g.limit/p.rows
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

// Costs, in units of reading one row in sequence.
const (
	entryCost = 0.7 // an entry of a secondary index, which is shorter
	seekCost  = 8   // a descent of a tree
	buildCost = 2   // adding a row to a hash table
	probeCost = 0.5
	// overflowPenalty multiplies the cost of a hash table that may not fit in memory.
	overflowPenalty = 100
	// maxRows keeps the estimate of a large cross product finite.
	maxRows = 1e100
)

func sortCost(rows float64) float64 { return 1 + rows*(1+math.Log2(1+rows)/4) }

// selectivity guesses the fraction of rows that pass conditions.
func selectivity(conditions ...*expr.Expr) float64 {
	fraction := 1.0
	for _, c := range conditions {
		switch {
		case c.Is("=") || c.Is("isnull") || c.Is("like"):
			fraction *= 0.1
		case c.Is("<>"):
			fraction *= 0.9
		case c.Is("in"):
			fraction *= min(0.1*float64(len(c.Args)-1), 0.5)
		case c.Is("not"):
			fraction *= max(1-selectivity(c.Args...), 0.1)
		case c.Is("and"):
			fraction *= selectivity(c.Args...)
		case c.Is("or"):
			failing := 1.0
			for _, arg := range c.Args {
				failing *= 1 - selectivity(arg)
			}
			fraction *= 1 - failing
		default:
			fraction /= 3
		}
	}
	return fraction
}
