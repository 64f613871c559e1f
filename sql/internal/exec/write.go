package exec

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// Effect is what a write did.
type Effect struct {
	Rows    int64 // inserted, changed or deleted
	FirstID int64 // the first AUTO_INCREMENT value it made, or zero
}

// Write runs a plan that writes to its end. After an error the caller must roll the statement back.
func (x *Executor) Write() (Effect, error) { return x.write() }

// mutation is the state of a write. Writes go a row at a time, as storage takes them.
type mutation struct {
	x      *Executor
	table  *catalog.Table
	writer *table.Writer
	row    []types.Value
	seen   int64 // rows so far, with the current one
	effect Effect
}

// buildWrite returns a function that applies w to each row of the plan's body, or once if it has none.
func (x *Executor) buildWrite(write logical.Write) func() (Effect, error) {
	m := &mutation{x: x}
	var apply func() error
	switch w := write.(type) {
	case *logical.Insert:
		m.table, apply = w.Table, m.inserter(w)
	case *logical.Update:
		m.table, apply = w.Target.Table, m.updater(w)
	case *logical.Delete:
		m.table, apply = w.Target.Table, m.deleter(w)
	default:
		return nil
	}
	m.writer, m.row = table.NewWriter(m.table), make([]types.Value, len(m.table.Columns))
	applyAll := func(b *vector.Batch) error {
		for _, row := range b.Rows {
			for i, output := range x.plan.Outputs {
				x.env.Bind(output.ID, b.Columns[x.outputs[i]].Value(row))
			}
			if err := apply(); err != nil {
				return err
			}
		}
		return nil
	}
	return func() (_ Effect, err error) {
		if m.seen, m.effect = 0, (Effect{}); x.root == nil {
			err = apply()
		} else {
			err = drain(x.root, applyAll)
		}
		return m.effect, err
	}
}

func (m *mutation) inserter(w *logical.Insert) func() error {
	var cells []expr.Scalar
	for _, row := range w.Rows {
		for _, e := range row {
			cells = append(cells, expr.CompileScalar(e))
		}
	}
	return func() error {
		for row := range slices.Chunk(cells, len(m.row)) {
			if err := m.insert(row); err != nil {
				return err
			}
		}
		return nil
	}
}

func (m *mutation) insert(cells []expr.Scalar) error {
	if err := m.x.ctx.Err(); err != nil {
		return err
	}
	m.seen++
	for c, cell := range cells {
		column := &m.table.Columns[c]
		v, err := cell.Value(&m.x.env)
		if err != nil {
			return err
		}
		if column.AutoIncrement && asksForID(v, column.Type) {
			if v = m.writer.NextID(); m.effect.FirstID == 0 && !column.Hidden {
				m.effect.FirstID = v.Int()
			}
		}
		if m.row[c], err = table.Assign(column, v, m.seen); err != nil {
			return err
		}
	}
	m.effect.Rows++
	return m.writer.Insert(m.x.ctx, m.x.tx, m.row)
}

// asksForID reports whether v is NULL or zero.
func asksForID(v types.Value, t types.Type) bool {
	id, loss := types.Convert(v, t)
	return loss == types.Intact && id.Int() == 0
}

func (m *mutation) updater(w *logical.Update) func() error {
	values := make([]expr.Scalar, len(w.Set))
	for i, set := range w.Set {
		values[i] = expr.CompileScalar(set.Expr)
	}
	var after []types.Value
	return func() error {
		m.load(w.Target)
		after = append(after[:0], m.row...)
		for i, set := range w.Set {
			v, err := values[i].Value(&m.x.env)
			if err != nil {
				return err
			}
			c := w.Target.Position(set.ID)
			if after[c], err = table.Assign(&m.table.Columns[c], v, m.seen); err != nil {
				return err
			}
			m.x.env.Bind(set.ID, after[c])
		}
		if slices.Equal(m.row, after) {
			return nil
		}
		m.effect.Rows++
		return m.writer.Update(m.x.ctx, m.x.tx, m.row, after)
	}
}

func (m *mutation) deleter(w *logical.Delete) func() error {
	return func() error {
		m.load(w.Target)
		m.effect.Rows++
		return m.writer.Delete(m.x.ctx, m.x.tx, m.row)
	}
}

// load copies the bound columns of target into row.
func (m *mutation) load(target *logical.Scan) {
	m.seen++
	for _, output := range m.x.plan.Outputs {
		m.row[target.Position(output.ID)] = m.x.env.Outer(output.ID)
	}
}
