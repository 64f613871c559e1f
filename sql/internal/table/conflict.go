package table

import (
	"bytes"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// InsertOrLock adds a row and returns nil, or else changes nothing and returns,
// as Current does, a row that has one of its unique keys.
func (w *Writer) InsertOrLock(row []types.Value) (rival []types.Value, err error) {
	rival, _, err = w.insertOrLock(row)
	return rival, err
}

// insertOrLock starts over whenever the rival gives the key up before it is locked.
func (w *Writer) insertOrLock(row []types.Value) (rival []types.Value, taken *catalog.Index, err error) {
	for start := w.scope.Tx.Savepoint(); w.scope.Context.Err() == nil; {
		if taken, err = w.insert(row); taken == nil {
			return nil, nil, err
		}
		if err := w.scope.Tx.RollbackTo(start); err != nil {
			return nil, nil, err
		}
		if rival, err = w.lockHolder(taken, w.after.Key()); rival != nil || err != nil {
			return rival, taken, err
		}
	}
	return nil, nil, w.scope.Context.Err()
}

// lockHolder locks the row that has a key in a unique index. It only reads a
// secondary entry, since other writers lock the row first and the entry second.
func (w *Writer) lockHolder(index *catalog.Index, key []byte) ([]types.Value, error) {
	if index == w.rules.Primary() {
		return w.lock(key, storage.Exclusive)
	}
	var found bool
	var err error
	if w.key, found, err = AppendHolder(w.key[:0], w.scope.Tx, index, key); !found {
		return nil, err
	}
	row, err := w.lock(w.key, storage.Exclusive)
	if row == nil {
		return nil, err
	}
	if w.before.encodeParts(index, row); !bytes.Equal(w.before.Key(), key) {
		return nil, nil
	}
	return row, nil
}

// AppendHolder appends the primary key of the row that has a key in a unique
// secondary index, among those that are committed or tx's own at this moment.
func AppendHolder(dst []byte, tx *storage.Tx, index *catalog.Index, key []byte) (_ []byte, found bool, err error) {
	view := tx.Latest()
	defer view.Close()
	cursor := view.Cursor(index.Tree)
	defer cursor.Close()
	value, found, err := cursor.Get(key)
	if !found {
		return dst, false, err
	}
	dst, err = appendPrimaryKey(dst, index, key, value)
	return dst, err == nil, err
}

// Replace adds a row in place of all that share a unique key with it, and counts
// those. As in MySQL, the last of them is overwritten where nobody could tell
// that from a deletion, and then does not count if it was the same.
func (w *Writer) Replace(row []types.Value) (removed int64, err error) {
	for {
		rival, taken, err := w.insertOrLock(row)
		if rival == nil {
			return removed, err
		}
		later := w.rules.Indexes[slices.Index(w.rules.Indexes, taken)+1:]
		if len(w.rules.Children) > 0 || slices.ContainsFunc(later, func(x *catalog.Index) bool { return x.Unique }) {
			if err := w.Delete(rival); err != nil {
				return removed, err
			}
			removed++
			continue
		}
		if id := w.rules.Primary().Parts[0].Column; w.rules.Columns[id].Hidden {
			row[id] = rival[id]
		}
		if slices.Equal(rival, row) {
			return removed, nil
		}
		// Another transaction may have taken one of the earlier keys since they were tried.
		start := w.scope.Tx.Savepoint()
		if taken, err := w.update(rival, row); taken == nil {
			return removed + 1, err
		}
		if err := w.scope.Tx.RollbackTo(start); err != nil {
			return removed, err
		}
	}
}
