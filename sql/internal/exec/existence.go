package exec

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// existence is a Semi, Anti or Mark join. It finds a verdict for each row of a
// left batch, from as few candidates as it can, and passes that batch on.
type existence struct {
	pairs
	test expr.Evaluator // or nil
	// anyWill says that the first candidate settles a row, and needs no look.
	anyWill bool
	// nullIsFinal says that the method lists any pair whose test is true before those where it is NULL.
	nullIsFinal bool

	verdicts *vector.Vector // by left row
	carried  []int          // where each output column is in the left batch; -1 is the marker
	kept     vector.Selection
	out      vector.Batch
}

func newExistence(s *joinShape, p pairs) *existence {
	e := &existence{pairs: p, anyWill: len(s.residual) == 0 && s.marker.Test == nil, verdicts: vector.New(types.Bool)}
	if s.kind == logical.Mark {
		e.verdicts = vector.New(p.x.plan.Columns[s.marker.ID].Type)
	}
	if s.marker.Test != nil {
		e.test = expr.Compile(s.marker.Test, s.paired())
	}
	for _, id := range s.columns {
		e.carried, e.out.Columns = append(e.carried, position(s.left, id)), append(e.out.Columns, e.verdicts)
	}
	return e
}

func (e *existence) next() (*vector.Batch, error) {
	for e.left != nil {
		hopeful, err := e.advance()
		if e.left == nil || err != nil {
			return nil, err
		}
		if err := e.judge(hopeful); err != nil {
			return nil, err
		}
		if e.out.Rows = e.survivors(); len(e.out.Rows) == 0 {
			continue
		}
		for c, at := range e.carried {
			if at >= 0 {
				e.out.Columns[c] = e.batch.Columns[at]
			}
		}
		return &e.out, nil
	}
	return nil, nil
}

func (e *existence) survivors() vector.Selection {
	if e.kind == logical.Mark {
		return e.batch.Rows
	}
	e.kept = e.kept[:0]
	for _, row := range e.batch.Rows {
		if (e.verdicts.Ints[row] != 0) == (e.kind == logical.Semi) {
			e.kept = append(e.kept, row)
		}
	}
	return e.kept
}

func (e *existence) isSettled(row int) bool {
	return e.verdicts.Ints[row] != 0 || e.nullIsFinal && e.verdicts.Nulls[row]
}

// judge tests the candidates of many rows together. Only for a row with more
// than a few does it stop to see whether those have settled it.
func (e *existence) judge(rows vector.Selection) (err error) {
	extent, few := e.batch.Rows.Extent(), 8
	e.verdicts.Reset(extent)
	clear(e.verdicts.Ints[:extent])
	if e.forget(); e.anyWill {
		few = 1
	}
	for _, row := range rows {
		if err := e.right.seek(row); err != nil {
			return err
		}
		for size, more := few, true; more && !e.isSettled(row); {
			if more, err = e.list(row, min(pace(&size), vector.MaxRows-len(e.rights))); err != nil {
				return err
			}
			if e.anyWill && len(e.rights) > 0 {
				e.verdicts.Ints[row] = 1
				e.forget()
			} else if more || len(e.rights) == vector.MaxRows || e.right.crowded() {
				if err := e.weigh(); err != nil {
					return err
				}
			}
		}
	}
	return e.weigh()
}

// weigh adds the listed pairs to the verdicts.
func (e *existence) weigh() error {
	defer e.forget()
	passed, err := e.filter(vector.All(len(e.rights)))
	if len(passed) == 0 || err != nil {
		return err
	}
	var truth *vector.Vector
	if e.test != nil {
		if truth, err = e.test.Eval(&e.x.env, e.both.Columns, passed); err != nil {
			return err
		}
	}
	for _, i := range passed {
		switch row := e.lefts[i]; {
		case truth == nil || !truth.Nulls[i] && truth.Ints[i] != 0:
			e.verdicts.Ints[row], e.verdicts.Nulls[row] = 1, false
		case truth.Nulls[i] && e.verdicts.Ints[row] == 0:
			e.verdicts.SetNull(row)
		}
	}
	return nil
}
