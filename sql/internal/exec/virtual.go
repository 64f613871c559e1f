package exec

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

type virtual struct {
	env  *expr.Env
	node *plan.Virtual
	rows [][]types.Value
	out  vector.Batch
}

func (x *Executor) newVirtual(n *plan.Virtual) operator {
	v := &virtual{env: &x.env, node: n, out: x.newBatch(n.Columns)}
	x.resources = append(x.resources, v)
	return v
}

func (v *virtual) open() (err error) {
	sought := make([]types.Value, len(v.node.Source.IDs))
	for at, e := range v.node.Sought {
		value := expr.CompileScalar(e)
		if sought[at], err = value.Value(v.env); err != nil {
			return err
		}
	}
	v.rows, err = v.node.Source.Rows(sought)
	return err
}

func (v *virtual) next() (*vector.Batch, error) {
	n := min(len(v.rows), vector.MaxRows)
	if n == 0 {
		return nil, nil
	}
	v.out.Reset(n)
	for c, id := range v.node.Columns {
		at := slices.Index(v.node.Source.IDs, id)
		for i, row := range v.rows[:n] {
			v.out.Columns[c].Set(i, row[at])
		}
	}
	v.rows, v.out.Rows = v.rows[n:], vector.All(n)
	return &v.out, nil
}

func (v *virtual) release() error {
	v.rows = nil
	return nil
}
