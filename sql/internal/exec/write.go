package exec

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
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
	// LastID is the AUTO_INCREMENT value, made or given, of the last row that an INSERT stored or
	// changed; or else what an assignment passed to LAST_INSERT_ID.
	LastID int64

	Seen      int64 // rows offered to an INSERT, or found by an UPDATE or a DELETE
	Unchanged int64 // rows given the values that they had
	Skipped   int64 // by IGNORE
	Displaced int64 // rows that REPLACE deleted or ON DUPLICATE KEY UPDATE changed
}

// Write runs a plan that writes to its end. After an error the caller must roll the statement back.
func (x *Executor) Write() (Effect, error) { return x.write() }

// mutation is the state of a write. Writes go a row at a time, as storage takes them.
type mutation struct {
	x      *Executor
	scope  table.Scope
	seen   int64 // rows so far, with the current one
	named  bool  // an assignment has called LAST_INSERT_ID(n)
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
		m.seen, m.named, m.effect = 0, false, Effect{}
		m.scope.Context, m.scope.Tx = x.ctx, x.tx
		m.scope.NoForeignKeys = x.env.Session != nil && x.env.Session.NoForeignKeyChecks
		err := run()
		m.scope.Context, m.scope.Tx, m.effect.Seen = nil, nil, m.seen
		if m.named && x.env.Session != nil {
			m.effect.LastID = int64(x.env.Session.LastInsertID)
		}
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
// in its place.
func (m *mutation) forgive(err error, ignore bool, start storage.Savepoint) error {
	broken := []sqlerr.Class{sqlerr.DuplicateEntry, sqlerr.CheckViolated, sqlerr.NoParentRow, sqlerr.RowReferenced}
	if ignore && slices.ContainsFunc(broken, func(c sqlerr.Class) bool { return c.Covers(err) }) {
		m.effect.Skipped++
		m.x.env.Session.Warn(err)
		return m.x.tx.RollbackTo(start)
	}
	return err
}

// noteRounding tells of a DECIMAL that has lost digits to a DECIMAL column.
func (m *mutation) noteRounding(column *catalog.Column, given, stored types.Value) {
	if given.Kind() != types.Decimal || column.Type.Kind != types.Decimal {
		return
	}
	if scale := given.Type().Scale; scale > column.Type.Scale && types.Compare(stored.Rescale(int(scale)), given, types.Binary) != 0 {
		m.x.env.Session.Note(sqlerr.Truncated.New("Data truncated for column '%s' at row %d", column.Name, m.seen))
	}
}

// assignment is a compiled SET of one column.
type assignment struct {
	id      expr.ColumnID
	column  int
	value   expr.Scalar
	namesID bool
}

func compileAssignments(row *logical.Scan, set []logical.Definition) (list []assignment) {
	for _, d := range set {
		list = append(list, assignment{d.ID, row.Position(d.ID), expr.CompileScalar(expr.Unrounded(d.Expr)), namesID(d.Expr)})
	}
	return list
}

func namesID(e *expr.Expr) bool {
	return e.Is("set-insert-id") || slices.ContainsFunc(e.Args, namesID)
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
		c.effect.Unchanged++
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
		c.noteRounding(&c.rules.Columns[a.column], v, c.after[a.column])
		c.x.env.Bind(a.id, c.after[a.column])
		c.named = c.named || a.namesID
	}
	return nil
}
