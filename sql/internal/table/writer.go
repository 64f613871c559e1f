package table

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Writer changes the rows of a table. A row has a value for every column, each
// made by Assign. After an error the caller must roll the statement back.
type Writer struct {
	table         *catalog.Table
	before, after Entry
}

// NewWriter returns a writer for t, for one goroutine.
func NewWriter(t *catalog.Table) *Writer { return &Writer{table: t} }

// NextID returns a new value for the AutoIncrement column. It is not given back on rollback.
func (w *Writer) NextID() types.Value {
	for counter := w.table.Counter; ; {
		last := counter.Load()
		if last == math.MaxUint64 || counter.CompareAndSwap(last, last+1) {
			return types.NewUint(max(last, last+1))
		}
	}
}

// advanceCounter keeps NextID above the ids that rows bring along.
func (w *Writer) advanceCounter(row []types.Value) {
	first := w.table.Primary().Parts[0].Column
	if !w.table.Columns[first].AutoIncrement || row[first].Sign() <= 0 {
		return
	}
	for id, counter := uint64(row[first].Int()), w.table.Counter; ; {
		if last := counter.Load(); last >= id || counter.CompareAndSwap(last, id) {
			return
		}
	}
}

// Insert adds a row.
func (w *Writer) Insert(ctx context.Context, tx *storage.Tx, row []types.Value) error {
	w.advanceCounter(row)
	for _, index := range w.table.Indexes {
		w.after.Encode(w.table, index, row)
		if err := w.insert(ctx, tx, index, row); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) insert(ctx context.Context, tx *storage.Tx, index *catalog.Index, row []types.Value) error {
	err := tx.Insert(ctx, index.Tree, w.after.Key(), w.after.Value())
	if errors.Is(err, storage.ErrDuplicate) {
		return Duplicate(w.table, index, row)
	}
	return err
}

// Update replaces a row that tx has locked.
func (w *Writer) Update(ctx context.Context, tx *storage.Tx, before, after []types.Value) error {
	w.advanceCounter(after)
	changed := func(part catalog.Part) bool { return before[part.Column] != after[part.Column] }
	for _, index := range w.table.Indexes {
		keyChanged := slices.ContainsFunc(index.Parts, changed)
		if !keyChanged && index != w.table.Primary() {
			continue
		}
		w.after.Encode(w.table, index, after)
		if keyChanged {
			w.before.encodeParts(index, before)
		}
		var err error
		if !keyChanged || bytes.Equal(w.before.Key(), w.after.Key()) {
			err = tx.Update(ctx, index.Tree, w.after.Key(), w.after.Value())
		} else if err = tx.Delete(ctx, index.Tree, w.before.Key()); err == nil {
			err = w.insert(ctx, tx, index, after)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Delete removes a row that tx has locked. It reads only the indexed columns.
func (w *Writer) Delete(ctx context.Context, tx *storage.Tx, row []types.Value) error {
	for _, index := range w.table.Indexes {
		w.before.encodeParts(index, row)
		if err := tx.Delete(ctx, index.Tree, w.before.Key()); err != nil {
			return err
		}
	}
	return nil
}
