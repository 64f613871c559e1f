package sql

import (
	"cmp"
	"strconv"

	"github.com/tacetdb/tacet/sql/internal/exec"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// Result is the outcome of a statement. Rows are computed as they are read;
// the statement ends when Next returns false or at Close. Until then its
// session runs no other. A statement without rows has ended when Run returns.
type Result struct {
	columns []Column
	effect  exec.Effect
	err     error
	// For Info:
	syntax   syntax.Statement
	warnings int
	changed  int64

	vectors []*vector.Vector
	rest    vector.Selection // the rows of vectors after the current one
	row     int

	// While the statement runs:
	session  *Session
	start    storage.Savepoint
	variant  *variant
	executor *exec.Executor
}

// textResult returns strings, which cells lists row by row.
func textResult(names, cells []string) *Result {
	r, rows := &Result{}, len(cells)/len(names)
	for _, name := range names {
		column := vector.New(types.VarChar)
		column.Reset(rows)
		r.columns, r.vectors = append(r.columns, newColumn(name, column.Type, false)), append(r.vectors, column)
	}
	for row := range rows {
		for c, column := range r.vectors {
			column.Strings[row] = cells[row*len(names)+c]
		}
		r.rest = append(r.rest, row)
	}
	return r
}

// Columns returns the columns, or none for a statement without rows. The caller must not change them.
func (r *Result) Columns() []Column { return r.columns }

// Next moves to the next row. It returns false at the end or on an error: see Err.
func (r *Result) Next() bool {
	if len(r.rest) == 0 {
		if r.fill(); len(r.rest) == 0 {
			return false
		}
	}
	r.row, r.rest = r.rest[0], r.rest[1:]
	return true
}

// Value returns column i, from zero, of the current row, and panics if there is
// none. The value stays valid after Next and Close.
func (r *Result) Value(i int) Value { return Value{r.vectors[i].Value(r.row)} }

// AppendText appends what Value(i).String() would give, but nothing for NULL, without allocating a string.
func (r *Result) AppendText(dst []byte, i int) (_ []byte, null bool) {
	v := r.vectors[i].Value(r.row)
	if v.IsNull() {
		return dst, true
	}
	return v.Append(dst), false
}

// Info returns MySQL's summary of an UPDATE, a LOAD DATA or an INSERT of several rows, and otherwise "".
func (r *Result) Info() string {
	e, warnings := r.effect, "  Warnings: "+strconv.Itoa(r.warnings)
	n := func(count int64) string { return strconv.FormatInt(count, 10) }
	switch stmt := r.syntax.(type) {
	case *syntax.Update:
		return "Rows matched: " + n(e.Seen) + "  Changed: " + n(r.changed) + warnings
	case *syntax.Load:
		return "Records: " + n(e.Seen) + "  Deleted: " + n(e.Displaced) + "  Skipped: " + n(e.Skipped) + warnings
	case *syntax.Insert:
		if len(stmt.Rows) != 1 || e.Seen > 1 {
			return "Records: " + n(e.Seen) + "  Duplicates: " + n(e.Displaced+e.Skipped) + warnings
		}
	}
	return ""
}

// Err returns the error that ended the rows, if any.
func (r *Result) Err() error { return r.err }

// RowsAffected returns the rows inserted, deleted, or changed to other values. See also Client.FoundRows.
func (r *Result) RowsAffected() int64 { return r.effect.Rows }

// LastInsertID returns the first AUTO_INCREMENT value that the statement
// made, or else the last that an INSERT was given, or zero.
func (r *Result) LastInsertID() int64 { return cmp.Or(r.effect.FirstID, r.effect.LastID) }

// Close ends the statement and returns Err. FOR UPDATE first locks the rows
// that were not read. Closing again does nothing.
func (r *Result) Close() error {
	for r.executor != nil && r.executor.Locks() {
		r.fill()
	}
	if r.session != nil {
		r.finish(nil)
	}
	r.rest = nil
	return r.err
}

// fill takes the next batch, or ends the statement.
func (r *Result) fill() {
	if r.session == nil {
		return
	}
	if b, err := r.nextBatch(); b == nil || err != nil {
		r.finish(err)
	} else {
		r.vectors, r.rest = b.Columns, b.Rows
		r.session.counters.rowsSent.Add(int64(len(b.Rows)))
	}
}

func (r *Result) nextBatch() (_ *vector.Batch, err error) {
	defer contain(&err)
	return r.executor.Next()
}

// keptArgs bounds the room for arguments that an idle session holds.
const keptArgs = 1 << 10

// finish ends the statement with an outcome.
func (r *Result) finish(outcome error) {
	if err := r.release(outcome == nil); outcome == nil {
		outcome = err
	}
	s := r.session
	if clear(s.args); cap(s.args) > keptArgs {
		s.args = nil
	}
	if r.changed, r.warnings = r.effect.Rows, int(s.facts.Diagnostics.Count()); s.facts.FoundRows {
		r.effect.Rows += r.effect.Unchanged
	}
	r.session, r.vectors, r.rest, s.open = nil, nil, nil, nil
	rowCount := r.effect.Rows
	if len(r.columns) > 0 {
		rowCount = -1
	}
	if r.err = s.conclude(rowCount, s.endStatement(r.start, outcome)); r.err == nil && r.effect.FirstID != 0 {
		s.facts.LastInsertID = uint64(r.effect.FirstID)
	}
}

// release gives the executor up. One that failed may be in any state, and is not reused.
func (r *Result) release(reuse bool) error {
	x := r.executor
	if r.executor = nil; x == nil {
		return nil
	}
	err := x.Finish()
	if reuse && err == nil {
		r.variant.executors.Put(x)
	}
	return err
}
