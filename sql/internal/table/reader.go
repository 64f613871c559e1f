package table

import (
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// rowReader decodes one row at a time. It allocates at first use, since most writers never read.
type rowReader struct {
	table *catalog.Table
	only  []catalog.Part // the columns to decode; nil means all

	cells   []*vector.Vector
	decoder *Decoder
	row     []types.Value
}

// decode returns the row of a primary entry, valid until the next call.
func (r *rowReader) decode(key, value []byte) ([]types.Value, error) {
	if r.decoder == nil {
		r.prepare()
	}
	for _, cell := range r.cells {
		if cell != nil {
			cell.Reset(1)
		}
	}
	if err := r.decoder.decode(key, value); err != nil {
		return nil, err
	}
	for c, cell := range r.cells {
		if cell != nil {
			r.row[c] = cell.Value(0)
		}
	}
	return r.row, nil
}

func (r *rowReader) prepare() {
	columns := r.table.Columns
	r.cells, r.row = make([]*vector.Vector, len(columns)), make([]types.Value, len(columns))
	for _, part := range r.only {
		r.cells[part.Column] = vector.New(columns[part.Column].Type)
	}
	if r.only == nil {
		for c := range columns {
			r.cells[c] = vector.New(columns[c].Type)
		}
	}
	r.decoder = NewDecoder(r.table, r.table.Primary(), r.cells, nil)
}

// EachRow calls f with the latest version of every row of t, valid until f returns.
func (s *Scope) EachRow(t *catalog.Table, f func(row []types.Value) error) error {
	return s.eachRow(&rowReader{table: t}, f)
}

func (s *Scope) eachRow(reader *rowReader, f func(row []types.Value) error) error {
	return s.eachEntry(reader.table.Primary(), nil, nil, func(key, value []byte) error {
		row, err := reader.decode(key, value)
		if err != nil {
			return err
		}
		return f(row)
	})
}

// eachEntry calls f with the entries in [lo, hi) that are committed, or the transaction's own, at this moment.
func (s *Scope) eachEntry(index *catalog.Index, lo, hi []byte, f func(key, value []byte) error) error {
	view := s.Tx.Latest()
	defer view.Close()
	cursor := view.Cursor(index.Tree)
	defer cursor.Close()
	for cursor.Scan(lo, hi); cursor.Next(); {
		if err := s.Context.Err(); err != nil {
			return err
		}
		if err := f(cursor.Key(), cursor.Value()); err != nil {
			return err
		}
	}
	return cursor.Err()
}
