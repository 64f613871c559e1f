package exec

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// matcher finds the right rows that may pair with a left row. It keeps them in
// the join's rowStore, whose row nullRow is all NULL.
type matcher interface {
	open() error
	// prepare is called for each batch of left rows, and recycle before each batch of output.
	prepare(left *vector.Batch) error
	recycle()
	// seek starts on a row of the prepared batch.
	seek(row int) error
	// matches appends at most room of its matches, and reports whether it may have more.
	matches(dst vector.Selection, room int) (_ vector.Selection, more bool, _ error)
}

const nullRow = 0

// join is every kind of join by every method, and keeps the order of its left
// input. It lists candidate pairs, gathers their columns, and filters them.
//
// For an outer join, each left row's candidates end with a pair of it and
// nullRow. That pair stays only if none of the others did.
type join struct {
	x        *Executor
	kind     logical.JoinKind
	left     rowCursor
	right    matcher
	store    *rowStore
	sources  []columnSource // of each output column
	residual *expr.Filter

	more                bool // the current left row may have more candidates
	matched             bool // one of its candidates has passed
	done                bool // with the left input
	size                int
	lefts, rights, real vector.Selection
	out                 vector.Batch
}

type columnSource struct {
	isLeft bool
	at     int
}

func (x *Executor) newJoin(n plan.Node, kind logical.JoinKind, left, right plan.Node, residual []*expr.Expr) *join {
	columns := n.Props().Columns
	j := &join{
		x: x, kind: kind, left: rowCursor{input: x.build(left)},
		store:    &rowStore{columns: x.newBatch(right.Props().Columns).Columns},
		residual: expr.CompileFilter(residual, columns),
		out:      x.newBatch(columns),
	}
	for _, id := range columns {
		source := columnSource{true, position(left, id)}
		if source.at < 0 {
			source = columnSource{false, position(right, id)}
		}
		j.sources = append(j.sources, source)
	}
	return j
}

func (j *join) open() error {
	j.more, j.matched, j.done, j.size = false, false, false, 1
	if err := j.right.open(); err != nil {
		return err
	}
	return j.left.open()
}

func (j *join) next() (*vector.Batch, error) {
	for !j.done {
		if err := j.x.ctx.Err(); err != nil {
			return nil, err
		}
		if err := j.listCandidates(pace(&j.size)); err != nil {
			return nil, err
		}
		if len(j.lefts) == 0 {
			continue
		}
		j.out.Reset(len(j.lefts))
		for c, source := range j.sources {
			if source.isLeft {
				j.out.Columns[c].Gather(0, j.left.batch.Columns[source.at], j.lefts)
			} else {
				j.out.Columns[c].Gather(0, j.store.columns[source.at], j.rights)
			}
		}
		if err := j.selectPairs(); err != nil {
			return nil, err
		}
		if len(j.out.Rows) > 0 {
			return &j.out, nil
		}
	}
	return nil, nil
}

// listCandidates fills lefts and rights with up to size pairs, from one batch of left rows.
func (j *join) listCandidates(size int) (err error) {
	j.lefts, j.rights = j.lefts[:0], j.rights[:0]
	j.right.recycle()
	size = min(size, vector.MaxRows-1) // leaves room for a closing nullRow
	for len(j.rights) < size {
		if !j.more {
			if len(j.left.rest) == 0 && len(j.lefts) > 0 {
				return nil
			}
			if err := j.advanceLeft(); err != nil || j.done {
				return err
			}
		}
		if j.rights, j.more, err = j.right.matches(j.rights, size-len(j.rights)); err != nil {
			return err
		}
		if !j.more && j.kind != logical.Inner {
			j.rights = append(j.rights, nullRow)
		}
		for len(j.lefts) < len(j.rights) {
			j.lefts = append(j.lefts, j.left.row)
		}
	}
	return nil
}

func (j *join) advanceLeft() error {
	startsBatch := len(j.left.rest) == 0
	ok, err := j.left.advance()
	if j.done = !ok; j.done {
		return err
	}
	if startsBatch {
		if err := j.right.prepare(j.left.batch); err != nil {
			return err
		}
	}
	return j.right.seek(j.left.row)
}

func (j *join) selectPairs() (err error) {
	if j.kind == logical.Inner {
		j.out.Rows, err = j.residual.Select(&j.x.env, j.out.Columns, vector.All(len(j.rights)))
		return err
	}
	j.real = j.real[:0]
	for i, right := range j.rights {
		if right != nullRow {
			j.real = append(j.real, i)
		}
	}
	passed, err := j.residual.Select(&j.x.env, j.out.Columns, j.real)
	j.out.Rows = j.out.Rows[:0]
	for i, right := range j.rights {
		switch {
		case right == nullRow:
			if !j.matched {
				j.out.Rows = append(j.out.Rows, i)
			}
			j.matched = false
		case len(passed) > 0 && passed[0] == i:
			j.out.Rows, passed, j.matched = append(j.out.Rows, i), passed[1:], true
		}
	}
	return err
}
