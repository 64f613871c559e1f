package ddl

import (
	"errors"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func (r Runner) scope() *table.Scope { return &table.Scope{Context: r.Context, Tx: r.Tx} }

// load fills a new table with the rows that feed passes to add, which converts them in place
// and numbers those with a NULL id. It enforces all constraints but the foreign keys.
func (r Runner) load(t *catalog.Table, feed func(add func(row []types.Value) error) error) (err error) {
	rules, _, err := bind.Rules(r.Schema, t)
	if err != nil {
		return err
	}
	scope := r.scope()
	scope.NoForeignKeys = true
	writer := table.NewWriter(scope, rules)
	loader := writer.NewLoader(r.Spill, r.WorkMem/2)
	defer func() { err = errors.Join(err, loader.Close()) }()
	var rows int64
	err = feed(func(row []types.Value) (err error) {
		rows++
		for c, v := range row {
			if row[c], err = writer.Assign(c, v, rows); err != nil {
				return err
			}
		}
		return loader.Add(row)
	})
	if err != nil {
		return err
	}
	return loader.Finish()
}

// copyRows loads the new table to from the rows of a locked one. values[c]
// computes column c, and refers to column i of from as ColumnID i.
func (r Runner) copyRows(from, to *catalog.Table, values []*expr.Expr) error {
	cells, row := make([]expr.Scalar, len(values)), make([]types.Value, len(values))
	for c, e := range values {
		cells[c] = expr.CompileScalar(e)
	}
	return r.load(to, func(add func([]types.Value) error) error {
		return r.scope().EachRow(from, func(old []types.Value) (err error) {
			for c, v := range old {
				r.Env.Bind(expr.ColumnID(c), v)
			}
			for c, cell := range cells {
				if row[c], err = cell.Value(r.Env); err != nil {
					return err
				}
			}
			return add(row)
		})
	})
}

// verify tests the rows of a locked table against its CHECK constraints and foreign keys.
func (r Runner) verify(t *catalog.Table) error {
	rules, parents, err := bind.Rules(r.Schema, t)
	if err != nil {
		return err
	}
	for _, parent := range parents {
		if err := r.Lock(parent); err != nil {
			return err
		}
	}
	return table.NewWriter(r.scope(), rules).Verify()
}
