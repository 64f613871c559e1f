package table

import (
	"errors"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// BuildIndexes fills new indexes of t, which the transaction has locked Exclusive, from one scan.
func (s *Scope) BuildIndexes(t *catalog.Table, indexes []*catalog.Index, space spill.Space, memory int64) (err error) {
	l := NewWriter(s, &Rules{Table: t}).newLoader(indexes, space, memory)
	l.locked = true
	defer func() { err = errors.Join(err, l.Close()) }()
	if err := l.addStoredRows(); err != nil {
		return err
	}
	return l.Finish()
}

// addStoredRows decodes the columns that the indexes need, a batch at a time.
func (l *Loader) addStoredRows() error {
	scope, t := l.writer.scope, l.writer.rules.Table
	cells, row := make([]*vector.Vector, len(t.Columns)), make([]types.Value, len(t.Columns))
	var needed []int
	for _, tree := range l.trees {
		for _, part := range tree.index.Parts {
			if c := part.Column; cells[c] == nil {
				cells[c], needed = vector.New(t.Columns[c].Type), append(needed, c)
			}
		}
	}
	decoder, view := NewDecoder(t, t.Primary(), cells, nil), scope.Tx.Latest()
	defer view.Close()
	cursor := view.Cursor(t.Primary().Tree)
	defer cursor.Close()
	var batch storage.Batch
	cursor.Scan(nil, nil)
	for more := true; more; {
		if err := scope.Context.Err(); err != nil {
			return err
		}
		batch.Reset()
		more = cursor.Read(&batch, vector.MaxRows)
		for _, c := range needed {
			cells[c].Reset(batch.Len())
		}
		if err := decoder.DecodeAll(&batch, vector.All(batch.Len())); err != nil {
			return err
		}
		for i := range batch.Len() {
			for _, c := range needed {
				if cell := cells[c]; cell.Type.Kind == types.Int && !cell.HasNulls { // the commonest, without a call
					row[c] = types.NewInt(cell.Ints[i])
				} else {
					row[c] = cell.Value(i)
				}
			}
			if err := l.add(row); err != nil {
				return err
			}
		}
	}
	return cursor.Err()
}
