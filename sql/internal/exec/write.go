package exec

import (
	"errors"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// Effect is what a write did.
type Effect struct {
	// Rows counts those inserted, changed or deleted, but not by a cascade. A row
	// that ON DUPLICATE KEY UPDATE changes counts twice.
	Rows    int64
	FirstID int64 // the first AUTO_INCREMENT value it made for a row that was stored, or zero
	// LastID is the AUTO_INCREMENT value, made or given, of the last row that an INSERT stored or changed.
	LastID int64
}

// Write runs a plan that writes to its end. After an error the caller must roll the statement back.
func (x *Executor) Write() (Effect, error) { return x.write() }

// mutation is the state of a write. Writes go a row at a time, as storage takes them.
type mutation struct {
	x      *Executor
	scope  table.Scope
	seen   int64 // rows so far, with the current one
	effect Effect
}

// buildWrite returns a function that carries a write out, or nil for a query.
func (x *Executor) buildWrite(write logical.Write) func() (Effect, error) {
	m := &mutation{x: x}
	var run func() error
	switch w := write.(type) {
	case nil:
		return nil
	case *logical.Insert:
		run = m.newInserter(w).run
	case *logical.Joined:
		run = m.joined(w)
	default:
		c := m.newChanger(w)
		// A cascade from an earlier row may have changed or deleted this one.
		_, deletes := w.(*logical.Delete)
		c.stale = deletes && len(c.rules.Children) > 0
		run = m.forEachRow(c.applyBound)
	}
	return func() (Effect, error) {
		m.seen, m.effect = 0, Effect{}
		m.scope.Context, m.scope.Tx = x.ctx, x.tx
		m.scope.NoForeignKeys = x.env.Session != nil && x.env.Session.NoForeignKeyChecks
		err := run()
		m.scope.Context, m.scope.Tx = nil, nil
		return m.effect, err
	}
}

// forEachRow returns a function that calls apply with the outputs bound to each
// row of the plan's body, or once if it has none.
func (m *mutation) forEachRow(apply func() error) func() error {
	x := m.x
	if x.root == nil {
		return apply
	}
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
	return func() error { return drain(x.root, applyAll) }
}

func (m *mutation) bindRow(names *logical.Scan, row []types.Value) {
	for c, id := range names.IDs {
		m.x.env.Bind(id, row[c])
	}
}

// forgive rolls back to start if IGNORE covers err, and otherwise returns it. A
// value that does not fit its column is not covered: MySQL would store another
// in its place, and Tacet has no warning to tell of that.
func (m *mutation) forgive(err error, ignore bool, start storage.Savepoint) error {
	broken := []sqlerr.Class{sqlerr.DuplicateEntry, sqlerr.CheckViolated, sqlerr.NoParentRow, sqlerr.RowReferenced}
	if ignore && slices.ContainsFunc(broken, func(c sqlerr.Class) bool { return c.Covers(err) }) {
		return m.x.tx.RollbackTo(start)
	}
	return err
}

// assignment is a compiled SET of one column.
type assignment struct {
	id     expr.ColumnID
	column int
	value  expr.Scalar
}

func compileAssignments(row *logical.Scan, set []logical.Definition) (list []assignment) {
	for _, d := range set {
		list = append(list, assignment{d.ID, row.Position(d.ID), expr.CompileScalar(d.Expr)})
	}
	return list
}

// changer applies an Update or a Delete.
type changer struct {
	*mutation
	rules  *table.Rules
	target *logical.Scan
	writer *table.Writer
	ignore bool
	stale  bool // the statement itself may have changed a row since it was read

	set, touch []assignment // none in a Delete
	row, after []types.Value
}

func (m *mutation) newChanger(write logical.Write) *changer {
	c := &changer{mutation: m}
	switch w := write.(type) {
	case *logical.Update:
		c.rules, c.ignore, c.target = w.Rules, w.Ignore, w.Target
		c.set, c.touch = compileAssignments(w.Target, w.Set), compileAssignments(w.Target, w.Touch)
	case *logical.Delete:
		c.rules, c.ignore, c.target = w.Rules, w.Ignore, w.Target
	}
	c.writer, c.row = table.NewWriter(&m.scope, c.rules), make([]types.Value, len(c.rules.Columns))
	return c
}

// applyBound changes the target's row among the bound outputs.
func (c *changer) applyBound() (err error) {
	c.seen++
	for _, output := range c.x.plan.Outputs {
		if at := c.target.Position(output.ID); at >= 0 {
			c.row[at] = c.x.env.Outer(output.ID)
		}
	}
	row := c.row
	if c.stale {
		if row, err = c.writer.Current(row); row == nil {
			return err
		}
	}
	start, changed := c.x.tx.Savepoint(), true
	if c.set == nil {
		err = c.writer.Delete(row)
	} else {
		changed, err = c.update(row)
	}
	if err != nil {
		return c.forgive(err, c.ignore, start)
	}
	if changed {
		c.effect.Rows++
	}
	return nil
}

// update applies the assignments to a locked row, whose columns are bound.
func (c *changer) update(row []types.Value) (changed bool, err error) {
	c.after = append(c.after[:0], row...)
	if err := c.assign(c.set); err != nil || slices.Equal(row, c.after) {
		return false, err
	}
	if err := c.assign(c.touch); err != nil {
		return false, err
	}
	return true, c.writer.Update(row, c.after)
}

func (c *changer) assign(list []assignment) error {
	for _, a := range list {
		v, err := a.value.Value(&c.x.env)
		if err != nil {
			return err
		}
		if c.after[a.column], err = table.Assign(&c.rules.Columns[a.column], v, c.seen); err != nil {
			return err
		}
		c.x.env.Bind(a.id, c.after[a.column])
	}
	return nil
}

// joinedWrite sorts the rows of a join by the primary key of each target, and
// then changes the target once for each key.
type joinedWrite struct {
	x        *Executor
	changers []*changer
	sorters  []spill.Sorter // one for each changer

	columns    []*vector.Vector // the outputs
	key, tuple []byte
}

func (m *mutation) joined(w *logical.Joined) func() error {
	j := &joinedWrite{x: m.x}
	for _, write := range w.Writes {
		c := m.newChanger(write)
		c.stale = true
		j.changers = append(j.changers, c)
		j.sorters = append(j.sorters, spill.Sorter{Space: m.x.config.Spill, Memory: m.x.config.WorkMem / 4 / int64(len(w.Writes))})
	}
	for _, output := range m.x.plan.Outputs {
		j.columns = append(j.columns, vector.New(m.x.plan.Columns[output.ID].Type))
	}
	collect := m.forEachRow(j.collect)
	return func() error {
		err := collect()
		for i, c := range j.changers {
			if err == nil {
				err = j.apply(c, &j.sorters[i])
			}
			err = errors.Join(err, j.sorters[i].Reset())
		}
		return err
	}
}

func (j *joinedWrite) collect() error {
	env := &j.x.env
	for i, output := range j.x.plan.Outputs {
		j.columns[i].Reset(1)
		j.columns[i].Set(0, env.Outer(output.ID))
	}
	j.tuple = codec.AppendTuple(j.tuple[:0], j.columns, 0)
	for i, c := range j.changers {
		primary := c.rules.Primary()
		if env.Outer(c.target.IDs[primary.Parts[0].Column]).IsNull() { // an outer join found no row
			continue
		}
		j.key = j.key[:0]
		for p, part := range primary.Parts {
			j.key = primary.Formats[p].Append(j.key, env.Outer(c.target.IDs[part.Column]))
		}
		if err := j.sorters[i].Add(j.key, j.tuple); err != nil {
			return err
		}
	}
	return nil
}

func (j *joinedWrite) apply(c *changer, sorter *spill.Sorter) error {
	if err := sorter.Sort(); err != nil {
		return err
	}
	for j.key = j.key[:0]; j.x.ctx.Err() == nil; {
		key, tuple, ok, err := sorter.Next()
		if !ok {
			return err
		}
		if slices.Equal(key, j.key) {
			continue
		}
		j.key = append(j.key[:0], key...)
		for _, column := range j.columns {
			column.Reset(1)
		}
		codec.DecodeTuple(tuple, j.columns, 0)
		for i, output := range j.x.plan.Outputs {
			j.x.env.Bind(output.ID, j.columns[i].Value(0))
		}
		if err := c.applyBound(); err != nil {
			return err
		}
	}
	return j.x.ctx.Err()
}
