package exec

import (
	"errors"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// reversedJoin is a Left, Semi or Anti join that loads its left input. It runs an
// inner join of the right rows with that table and notes which of its rows were
// matched; at the end it yields those that were, or were not. If the left rows
// do not fit in memory after all, it starts again as the ordinary join.
type reversedJoin struct {
	*hashing
	kind     logical.JoinKind
	inner    join
	ordinary operator
	// wholeChains says that the rows of a key are all matched together, and that no pair is wanted.
	wholeChains bool
	carried     []int // where each output column is in the table, or -1

	givenUp bool
	matched []bool // by row of the table
	swept   int    // rows of the table
	picked  vector.Selection
	out     vector.Batch
}

func (x *Executor) newReversedJoin(n *plan.HashJoin, s *joinShape, left, right operator, ordinary operator) operator {
	stored := expr.SetOf(s.paired()...).With(n.Columns...).Filter(n.Left.Props().Columns)
	r := &reversedJoin{kind: n.Kind, ordinary: ordinary, out: x.newBatch(n.Columns)}
	r.wholeChains = n.Kind != logical.Left && len(n.Residual) == 0
	r.hashing = &hashing{shared: true, key: x.newJoinKey(n.Right, 1, n.Keys, nil)}
	r.table = x.newJoinTable(n.Left, left, stored, x.newJoinKey(n.Left, 0, n.Keys, nil))
	r.table.keepsAll = true
	x.pushRuntimeFilters(r.table, n.Right, n.Keys, 1, true)
	swapped := &joinShape{kind: logical.Inner, left: n.Right, right: n.Left, residual: n.Residual}
	if n.Kind == logical.Left {
		swapped.columns = n.Columns
	}
	r.inner.pairs = x.newPairs(swapped, right, r, stored)
	r.inner.out.Columns = r.inner.both.Columns[:len(swapped.columns)]
	for _, id := range n.Columns {
		r.carried = append(r.carried, slices.Index(stored, id))
	}
	return r
}

func (r *reversedJoin) open() error {
	err := r.table.load()
	if r.givenUp = errors.Is(err, errTooLarge); r.givenUp {
		return errors.Join(r.table.release(), r.ordinary.open())
	}
	if err != nil {
		return err
	}
	r.matched, r.swept = append(r.matched[:0], make([]bool, r.table.rows.rows)...), nullRow+1
	return r.inner.open()
}

// begin and matches make r the method of the inner join, which leaves out rows that need no other match.
func (r *reversedJoin) begin(right operator, needsMatch bool) (operator, matcher, error) {
	right, _, err := r.hashing.begin(right, needsMatch)
	return right, r, err
}

func (r *reversedJoin) matches(dst vector.Selection, room int) (vector.Selection, bool, error) {
	if r.wholeChains {
		for at := r.at; at != nullRow && !r.matched[at]; at = r.table.next[at] {
			r.matched[at] = true
		}
		return dst, false, nil
	}
	for r.kind != logical.Left && r.at != nullRow && r.matched[r.at] {
		r.at = r.table.next[r.at]
	}
	return r.hashing.matches(dst, room)
}

func (r *reversedJoin) next() (*vector.Batch, error) {
	if r.givenUp {
		return r.ordinary.next()
	}
	for {
		b, err := r.inner.next()
		if err != nil {
			return nil, err
		}
		if b == nil {
			return r.sweep()
		}
		for _, pair := range b.Rows {
			r.matched[r.inner.rights[pair]] = true
		}
		if r.kind == logical.Left {
			return b, nil
		}
	}
}

func (r *reversedJoin) sweep() (*vector.Batch, error) {
	for r.picked = r.picked[:0]; r.swept < len(r.matched) && len(r.picked) < vector.MaxRows; r.swept++ {
		if r.matched[r.swept] == (r.kind == logical.Semi) {
			r.picked = append(r.picked, r.swept)
		}
	}
	if len(r.picked) == 0 {
		return nil, r.table.release()
	}
	r.out.Reset(len(r.picked))
	for c, at := range r.carried {
		if at >= 0 {
			r.out.Columns[c].Gather(0, r.table.rows.columns[at], r.picked)
			continue
		}
		for i := range r.picked {
			r.out.Columns[c].SetNull(i)
		}
	}
	r.out.Rows = vector.All(len(r.picked))
	return &r.out, nil
}
