package exec

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// semiJoin is a Semi, Anti or Mark join. It finds a verdict for each row of a
// left batch, from as few candidates as it can, and passes that batch on.
type semiJoin struct {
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

func newSemiJoin(s *joinShape, p pairs) *semiJoin {
	j := &semiJoin{pairs: p, anyWill: len(s.residual) == 0 && s.marker.Test == nil, verdicts: vector.New(types.Bool)}
	if s.kind == logical.Mark {
		j.verdicts = vector.New(p.x.plan.Columns[s.marker.ID].Type)
	}
	if s.marker.Test != nil {
		j.test = expr.Compile(s.marker.Test, s.paired())
	}
	for _, id := range s.columns {
		j.carried, j.out.Columns = append(j.carried, position(s.left, id)), append(j.out.Columns, j.verdicts)
	}
	return j
}

func (j *semiJoin) next() (*vector.Batch, error) {
	for j.left != nil {
		hopeful, err := j.advance()
		if j.left == nil || err != nil {
			return nil, err
		}
		if err := j.judge(hopeful); err != nil {
			return nil, err
		}
		if j.out.Rows = j.survivors(); len(j.out.Rows) == 0 {
			continue
		}
		for c, at := range j.carried {
			if at >= 0 {
				j.out.Columns[c] = j.batch.Columns[at]
			}
		}
		return &j.out, nil
	}
	return nil, nil
}

func (j *semiJoin) survivors() vector.Selection {
	if j.kind == logical.Mark {
		return j.batch.Rows
	}
	j.kept = j.kept[:0]
	for _, row := range j.batch.Rows {
		if (j.verdicts.Ints[row] != 0) == (j.kind == logical.Semi) {
			j.kept = append(j.kept, row)
		}
	}
	return j.kept
}

func (j *semiJoin) isSettled(row int) bool {
	return j.verdicts.Ints[row] != 0 || j.nullIsFinal && j.verdicts.Nulls[row]
}

// judge tests the candidates of many rows together. Only for a row with more
// than a few does it stop to see whether those have settled it.
func (j *semiJoin) judge(rows vector.Selection) (err error) {
	extent, few := j.batch.Rows.Extent(), 8
	j.verdicts.Reset(extent)
	clear(j.verdicts.Ints[:extent])
	if j.forget(); j.anyWill {
		few = 1
	}
	for _, row := range rows {
		if err := j.right.seek(row); err != nil {
			return err
		}
		for size, more := few, true; more && !j.isSettled(row); {
			if more, err = j.list(row, min(pace(&size), vector.MaxRows-len(j.rights))); err != nil {
				return err
			}
			if j.anyWill && len(j.rights) > 0 {
				j.verdicts.Ints[row] = 1
				j.forget()
			} else if more || len(j.rights) == vector.MaxRows || j.right.crowded() {
				if err := j.weigh(); err != nil {
					return err
				}
			}
		}
	}
	return j.weigh()
}

// weigh adds the listed pairs to the verdicts.
func (j *semiJoin) weigh() error {
	defer j.forget()
	passed, err := j.filter(vector.All(len(j.rights)))
	if len(passed) == 0 || err != nil {
		return err
	}
	var truth *vector.Vector
	if j.test != nil {
		if truth, err = j.test.Eval(&j.x.env, j.both.Columns, passed); err != nil {
			return err
		}
	}
	for _, i := range passed {
		switch row := j.lefts[i]; {
		case truth == nil || !truth.Nulls[i] && truth.Ints[i] != 0:
			j.verdicts.Ints[row], j.verdicts.Nulls[row] = 1, false
		case truth.Nulls[i] && j.verdicts.Ints[row] == 0:
			j.verdicts.SetNull(row)
		}
	}
	return nil
}
