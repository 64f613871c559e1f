package table

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Scope is what the writers of one statement share. Its fields may change between statements.
type Scope struct {
	Context context.Context
	Tx      *storage.Tx
	// NoForeignKeys turns off both the checks and the actions of foreign keys.
	NoForeignKeys bool

	cascades map[cascadeLevel]*Writer
}

// Writer changes the rows of a table. A row has a value for every column, each
// made by Assign. After an error the caller must roll back to before the call.
type Writer struct {
	scope *Scope
	rules *Rules

	counted    []int // the AutoIncrement columns
	conditions []expr.Scalar
	env        expr.Env

	before, after entry
	reader        rowReader
	key           []byte
	cascade
}

// NewWriter returns a writer for one goroutine.
func NewWriter(scope *Scope, rules *Rules) *Writer {
	w := &Writer{scope: scope, rules: rules, reader: rowReader{table: rules.Table}}
	w.env.Strict = true
	for c, column := range rules.Columns {
		if column.AutoIncrement {
			w.counted = append(w.counted, c)
		}
	}
	for _, condition := range rules.Conditions {
		w.conditions = append(w.conditions, expr.CompileScalar(condition.Test))
	}
	return w
}

// Assign is the function Assign for column c of a new row, in which NULL asks an
// AutoIncrement column for its next id. An id is not given back on rollback.
func (w *Writer) Assign(c int, v types.Value, row int64) (types.Value, error) {
	column := &w.rules.Columns[c]
	if column.AutoIncrement && v.IsNull() {
		v = types.NewUint(w.ReserveIDs(c, 1).Next())
	}
	return Assign(column, v, row)
}

// admit tests a row that is about to be stored, and keeps the next id above any that it brings along.
func (w *Writer) admit(row []types.Value) error {
	if err := w.test(row); err != nil {
		return err
	}
	for _, c := range w.counted {
		for id, counter := uint64(row[c].Int()), w.rules.CounterOf(c); row[c].Sign() > 0; {
			if last := counter.Load(); last >= id || counter.CompareAndSwap(last, id) {
				break
			}
		}
	}
	return nil
}

// test enforces the CHECK constraints, which NULL satisfies.
func (w *Writer) test(row []types.Value) error {
	if len(w.conditions) == 0 {
		return nil
	}
	for c, v := range row {
		w.env.Bind(expr.ColumnID(c), v)
	}
	for i, condition := range w.conditions {
		truth, err := condition.Value(&w.env)
		if err != nil {
			return err
		}
		if !truth.IsNull() && truth.Int() == 0 {
			return sqlerr.CheckViolated.New("Check constraint '%s' is violated.", w.rules.Conditions[i].Name)
		}
	}
	return nil
}

// Insert adds a row.
func (w *Writer) Insert(row []types.Value) error {
	taken, err := w.insert(row)
	if taken != nil {
		return duplicate(w.rules.Table, taken, row)
	}
	return err
}

// insert stops at the first index in which the row's key is taken, and leaves that key in w.after.
func (w *Writer) insert(row []types.Value) (taken *catalog.Index, err error) {
	if err := w.admit(row); err != nil {
		return nil, err
	}
	for _, index := range w.rules.Indexes {
		w.after.Encode(w.rules.Table, index, row)
		if err := w.scope.Tx.Insert(w.scope.Context, index.Tree, w.after.Key(), w.after.Value()); errors.Is(err, storage.ErrDuplicate) {
			return index, nil
		} else if err != nil {
			return nil, err
		}
	}
	return nil, w.lockParents(nil, row)
}

// Update replaces a row that the transaction has locked.
func (w *Writer) Update(before, after []types.Value) error {
	taken, err := w.update(before, after)
	if taken != nil {
		return duplicate(w.rules.Table, taken, after)
	}
	return err
}

func (w *Writer) update(before, after []types.Value) (taken *catalog.Index, err error) {
	if err := w.admit(after); err != nil {
		return nil, err
	}
	ctx, tx, t := w.scope.Context, w.scope.Tx, w.rules.Table
	for _, index := range t.Indexes {
		keyChanged := differ(index.Parts, before, after)
		if !keyChanged && index != t.Primary() {
			continue
		}
		w.after.Encode(t, index, after)
		if keyChanged {
			w.before.encodeParts(index, before)
		}
		if !keyChanged || bytes.Equal(w.before.Key(), w.after.Key()) {
			err = tx.Update(ctx, index.Tree, w.after.Key(), w.after.Value())
		} else if err = tx.Delete(ctx, index.Tree, w.before.Key()); err == nil {
			err = tx.Insert(ctx, index.Tree, w.after.Key(), w.after.Value())
		}
		if errors.Is(err, storage.ErrDuplicate) {
			return index, nil
		} else if err != nil {
			return nil, err
		}
	}
	if err := w.settleChildren(before, after); err != nil {
		return nil, err
	}
	return nil, w.lockParents(before, after)
}

func differ(parts []catalog.Part, a, b []types.Value) bool {
	return slices.ContainsFunc(parts, func(part catalog.Part) bool { return a[part.Column] != b[part.Column] })
}

// Delete removes a row that the transaction has locked. It reads only the indexed columns.
func (w *Writer) Delete(row []types.Value) error {
	for _, index := range w.rules.Indexes {
		w.before.encodeParts(index, row)
		if err := w.scope.Tx.Delete(w.scope.Context, index.Tree, w.before.Key()); err != nil {
			return err
		}
	}
	return w.settleChildren(row, nil)
}

// Current locks the row that has the primary key of row, and returns its latest
// version, or nil if there is none. That is valid until the writer reads another.
func (w *Writer) Current(row []types.Value) ([]types.Value, error) {
	w.before.encodeParts(w.rules.Primary(), row)
	return w.lock(w.before.Key(), storage.Exclusive)
}

func (w *Writer) lock(key []byte, mode storage.LockMode) ([]types.Value, error) {
	value, found, err := w.scope.Tx.Lock(w.scope.Context, w.rules.Primary().Tree, key, mode)
	if !found {
		return nil, err
	}
	return w.reader.decode(key, value)
}
