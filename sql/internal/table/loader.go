package table

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// bulkRows is the size from which a load is worth a lock on its whole table.
const bulkRows = 1000

// Loader adds many rows to an empty table: it sorts the entries of each index,
// and storage lays them out bottom-up. If the table turns out to be in use or
// not empty, or the rows are few, it inserts the sorted entries instead.
//
// Rows cannot be read before Finish, so the table must not be its own parent.
// After an error the caller must roll the statement back. Close must follow in any case.
type Loader struct {
	writer *Writer
	trees  []*treeLoad
	rows   int64
	locked bool // the transaction has the table to itself

	numbered []byte
}

// RowError is the fault of a row that was added earlier.
type RowError struct {
	Row int64 // in the order of Add, from one
	Err error
}

func (e *RowError) Error() string { return e.Err.Error() }
func (e *RowError) Unwrap() error { return e.Err }

// treeLoad is the state of one index. Entries that have come in key order for
// trialBytes, or a quarter of its memory, are taken to go on so, and stream into the
// builder unsorted; stragglers among them wait in the sorter, to be inserted at the end.
type treeLoad struct {
	index   *catalog.Index
	sorter  spill.Sorter // if the index is unique, each value ends with its row's number
	builder *storage.Builder
	ordered bool   // all keys have ascended, and no builder was tried
	last    []byte // the highest key, while ordered or streaming
	held    int64  // about the bytes in the sorter, while ordered
}

const (
	numberSize = 8
	trialBytes = 8 << 20
)

// NewLoader returns a loader that sorts within memory bytes.
func (w *Writer) NewLoader(space spill.Space, memory int64) *Loader {
	return w.newLoader(w.rules.Indexes, space, memory)
}

func (w *Writer) newLoader(indexes []*catalog.Index, space spill.Space, memory int64) *Loader {
	l, ctx := &Loader{writer: w}, w.scope.Context
	space.Observe = func(int) error { return ctx.Err() } // a merge may take several passes before its first entry
	for _, index := range indexes {
		share := spill.Sorter{Space: space, Memory: memory / int64(len(indexes)), Parallel: true}
		l.trees = append(l.trees, &treeLoad{index: index, sorter: share, ordered: true})
	}
	return l
}

// IsEmpty reports whether the table seems to have no rows, committed or not.
func (w *Writer) IsEmpty() (bool, error) {
	rows, err := w.rules.Primary().Tree.Estimate(nil, nil)
	return rows == 0, err
}

// Add adds a row. A duplicate key is reported later, as a RowError.
func (l *Loader) Add(row []types.Value) error {
	if err := l.writer.admit(row); err != nil {
		return err
	}
	if err := l.writer.lockParents(nil, row); err != nil {
		return err
	}
	return l.add(row)
}

func (l *Loader) add(row []types.Value) error {
	l.rows++
	for _, t := range l.trees {
		e := &l.writer.after
		e.Encode(l.writer.rules.Table, t.index, row)
		if err := l.addEntry(t, e.Key(), e.Value()); err != nil {
			return err
		}
	}
	return nil
}

// Encoded is the entries of some rows, one for each index.
type Encoded struct {
	entry entry
	data  []byte
	ends  []int // of each key and each value
}

// Reset drops the rows.
func (e *Encoded) Reset() { e.data, e.ends = e.data[:0], append(e.ends[:0], 0) }

// TakesEncoded reports whether Add has nothing to test or count, so that Encode and AddEncoded can stand in for it.
func (l *Loader) TakesEncoded() bool {
	w := l.writer
	return len(w.conditions)+len(w.counted) == 0 && (len(w.rules.Parents) == 0 || w.scope.NoForeignKeys)
}

// Encode appends a row to out, which has been Reset. Any goroutine may call it.
func (l *Loader) Encode(out *Encoded, row []types.Value) {
	t := l.writer.rules.Table
	for _, index := range t.Indexes {
		out.entry.Encode(t, index, row)
		out.ends = append(out.ends, len(out.data)+out.entry.split, len(out.data)+len(out.entry.data))
		out.data = append(out.data, out.entry.data...)
	}
}

// AddEncoded adds row i of e.
func (l *Loader) AddEncoded(e *Encoded, i int) error {
	l.rows++
	ends := e.ends[2*i*len(l.trees):]
	for _, t := range l.trees {
		if err := l.addEntry(t, e.data[ends[0]:ends[1]], e.data[ends[1]:ends[2]]); err != nil {
			return err
		}
		ends = ends[2:]
	}
	return nil
}

func (l *Loader) addEntry(t *treeLoad, key, value []byte) error {
	if len(key) > storage.MaxKeySize {
		return storage.ErrKeyTooLong
	}
	ascends := (t.ordered || t.builder != nil) && bytes.Compare(key, t.last) > 0
	if ascends {
		t.last = append(t.last[:0], key...)
	}
	if ascends && t.builder != nil {
		return t.builder.Add(key, value)
	}
	if t.index.Unique {
		l.numbered = binary.LittleEndian.AppendUint64(append(l.numbered[:0], value...), uint64(l.rows))
		value = l.numbered
	}
	if err := t.sorter.Add(key, value); err != nil {
		return err
	}
	const overhead = 32 // of a record in the sorter
	t.held += int64(len(key)+len(value)) + overhead
	if t.ordered = ascends; !t.ordered || t.held < min(t.sorter.Memory/4, trialBytes) || l.rows < bulkRows {
		return nil
	}
	t.ordered = false
	if err := l.startBuilder(t); t.builder == nil {
		return err
	}
	return l.drain(t, t.builder.Add)
}

// startBuilder leaves t without a builder if it has to make do with inserts.
func (l *Loader) startBuilder(t *treeLoad) error {
	err := l.lockTable()
	if err == nil && l.locked {
		err = l.lockTree(t.index)
	}
	if err == nil && l.locked {
		t.builder, err = l.writer.scope.Tx.Build(t.index.Tree)
	}
	if errors.Is(err, storage.ErrLockBusy) || errors.Is(err, storage.ErrNotEmpty) {
		return nil
	}
	return err
}

func (l *Loader) lockTable() error {
	if l.locked || l.rows < bulkRows {
		return nil
	}
	if empty, err := l.writer.IsEmpty(); !empty || err != nil {
		return err
	}
	err := l.lockTree(l.writer.rules.Primary())
	l.locked = err == nil
	return err
}

func (l *Loader) lockTree(index *catalog.Index) error {
	return l.writer.scope.Tx.LockTree(l.writer.scope.Context, index.Tree, storage.Exclusive|storage.NoWait)
}

// Finish makes the rows part of the table.
func (l *Loader) Finish() error {
	for _, t := range l.trees {
		if t.builder == nil {
			if err := l.startBuilder(t); err != nil {
				return err
			}
			if t.builder != nil {
				if err := l.drain(t, t.builder.Add); err != nil {
					return err
				}
			}
		}
		if t.builder != nil {
			if err := t.builder.Finish(); err != nil {
				return err
			}
		}
		s := l.writer.scope
		if err := l.drain(t, func(key, value []byte) error { return s.Tx.Insert(s.Context, t.index.Tree, key, value) }); err != nil {
			return err
		}
	}
	return nil
}

// drain empties the sorter into put.
func (l *Loader) drain(t *treeLoad, put func(key, value []byte) error) error {
	if err := t.sorter.Sort(); err != nil {
		return err
	}
	for ctx := l.writer.scope.Context; ; {
		if err := ctx.Err(); err != nil {
			return err
		}
		key, value, ok, err := t.sorter.Next()
		if !ok {
			return errors.Join(err, t.sorter.Reset())
		}
		var number []byte
		if t.index.Unique { // in any other, a duplicate has been found by its primary key
			value, number = value[:len(value)-numberSize], value[len(value)-numberSize:]
		}
		if err := put(key, value); number != nil && errors.Is(err, storage.ErrDuplicate) {
			return &RowError{int64(binary.LittleEndian.Uint64(number)), l.duplicate(t.index, key, value)}
		} else if err != nil {
			return err
		}
	}
}

// duplicate reports an entry by the values of its row, which a key alone may not
// restore. Finish completes the primary index first, so the row can be read.
func (l *Loader) duplicate(index *catalog.Index, key, value []byte) (err error) {
	w := l.writer
	var row []types.Value
	if index == w.rules.Primary() {
		row, err = w.reader.decode(key, value)
	} else if key, err = appendPrimaryKey(nil, index, key, value); err == nil {
		row, err = w.lock(key, storage.Shared)
	}
	if err != nil {
		return err
	}
	return duplicate(w.rules.Table, index, row)
}

// Close frees the loader's memory and files.
func (l *Loader) Close() (err error) {
	for _, t := range l.trees {
		err = errors.Join(err, t.sorter.Reset())
	}
	return err
}
