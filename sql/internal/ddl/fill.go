package ddl

import (
	"errors"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// fill builds a new index of a locked table: it sorts the entries, and storage lays them out bottom-up.
func (r Runner) fill(t *catalog.Table, index *catalog.Index) (err error) {
	sorter := &spill.Sorter{Space: r.Spill, Memory: r.WorkMem / 2}
	defer func() { err = errors.Join(err, sorter.Reset()) }()
	if err := r.collectEntries(t, index, sorter); err != nil {
		return err
	}
	if err := sorter.Sort(); err != nil {
		return err
	}
	builder, err := r.Tx.Build(index.Tree)
	if err != nil {
		return err
	}
	for r.Context.Err() == nil {
		key, value, ok, err := sorter.Next()
		if err != nil {
			return err
		}
		if !ok {
			return builder.Finish()
		}
		if err := builder.Add(key, value); errors.Is(err, storage.ErrDuplicate) {
			return duplicate(t, index, key)
		} else if err != nil {
			return err
		}
	}
	return r.Context.Err()
}

func (r Runner) collectEntries(t *catalog.Table, index *catalog.Index, sorter *spill.Sorter) error {
	view := r.Tx.Latest()
	defer view.Close()
	cursor := view.Cursor(t.Primary().Tree)
	defer cursor.Close()
	columns, row := make([]*vector.Vector, len(t.Columns)), make([]types.Value, len(t.Columns))
	for _, part := range index.Parts {
		columns[part.Column] = vector.New(t.Columns[part.Column].Type)
	}
	decoder := table.NewDecoder(t, t.Primary(), columns, nil)
	var entry table.Entry
	for cursor.Scan(nil, nil); cursor.Next(); {
		if err := r.Context.Err(); err != nil {
			return err
		}
		for _, part := range index.Parts {
			columns[part.Column].Reset(1)
		}
		if err := decoder.Decode(cursor.Key(), cursor.Value(), 0); err != nil {
			return err
		}
		for _, part := range index.Parts {
			row[part.Column] = columns[part.Column].Value(0)
		}
		entry.Encode(t, index, row)
		if err := sorter.Add(entry.Key(), entry.Value()); err != nil {
			return err
		}
	}
	return cursor.Err()
}

// duplicate reports a key that occurs twice, by the values it stands for.
func duplicate(t *catalog.Table, index *catalog.Index, key []byte) error {
	row := make([]types.Value, len(t.Columns))
	for i, format := range index.Formats[:index.Declared] {
		part, rest, err := format.Cut(key)
		if err != nil {
			return err
		}
		cell := vector.New(format.Type)
		cell.Reset(1)
		format.Decode(part, cell, 0)
		row[index.Parts[i].Column], key = cell.Value(0), rest
	}
	return table.Duplicate(t, index, row)
}
