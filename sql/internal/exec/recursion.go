package exec

import (
	"errors"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// maxRounds is MySQL's cte_max_recursion_depth.
const maxRounds = 1000

// recursion is semi-naive evaluation. It computes a round only when the rows of
// the one before are used up, so a LIMIT can end a recursion that has no end.
type recursion struct {
	x            *Executor
	anchor, step branch
	last, fresh  *spool
	reader       spoolReader // of last
	rounds       int

	distinct *distinct // or nil
	key      keyEncoder
}

func (x *Executor) newRecursion(n *plan.Recursive) operator {
	layout, name := x.typesOf(n.Source.IDs), n.Source.IDs[0]
	r := &recursion{x: x, last: x.newSpool(n, layout), fresh: x.newSpool(n, layout)}
	if x.recursions == nil {
		x.recursions = map[expr.ColumnID]*recursion{}
	}
	x.recursions[name] = r
	r.anchor = branch{x.build(n.Anchor.Input), project(n.Anchor.Input, n.Anchor.From)}
	r.step = branch{x.buildRepeated(n.Step.Input, name), project(n.Step.Input, n.Step.From)}
	if n.Source.Distinct {
		r.distinct = x.newDistinct(n, layout)
		for i, t := range layout {
			r.key.add(i, codec.Part{Type: t})
		}
	}
	return r
}

func (r *recursion) open() error {
	if r.rounds = 0; r.distinct != nil {
		if err := r.distinct.release(); err != nil {
			return err
		}
	}
	return r.round(&r.anchor)
}

func (r *recursion) next() (*vector.Batch, error) {
	for {
		if b, err := r.reader.next(); b != nil || err != nil || r.last.rows == 0 {
			return b, err
		}
		if r.rounds++; r.rounds > maxRounds {
			return nil, sqlerr.RecursionDepth.New("Recursive query aborted after %d iterations", r.rounds)
		}
		if err := r.round(&r.step); err != nil {
			return nil, err
		}
	}
}

func (r *recursion) round(input operator) error {
	if err := r.x.ctx.Err(); err != nil {
		return err
	}
	err := run(input, r.add)
	if err == nil && r.distinct != nil {
		err = r.distinct.settle(func(_ []byte, row *vector.Batch) error { return r.fresh.append(row) })
	}
	r.last, r.fresh = r.fresh, r.last
	r.reader.spool = r.last
	return errors.Join(err, r.fresh.release(), r.reader.open())
}

func (r *recursion) add(b *vector.Batch) (err error) {
	kept := *b
	if r.distinct != nil {
		kept.Rows, err = r.distinct.drop(b.Columns, b.Rows, func(dst []byte, row int) []byte { return r.key.append(dst, b.Columns, row) })
	}
	if err != nil {
		return err
	}
	return r.fresh.append(&kept)
}

type lastRound struct {
	spoolReader
	of *recursion
}

func (x *Executor) newLastRound(n *plan.LastRound) operator {
	return &lastRound{of: x.recursions[n.Source.Of]}
}

func (l *lastRound) open() error {
	l.spool = l.of.last
	return l.spoolReader.open()
}
