package table

import (
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// Decoder reads the entries of an index into vectors.
type Decoder struct {
	index      *catalog.Index
	parts      []*vector.Vector // where each part goes, if anywhere, up to the last that is needed
	row        *codec.RowDecoder
	primaryKey *vector.Vector

	cuts   [][]byte
	joined []byte
}

// NewDecoder returns a decoder that fills those of columns, listed as in the
// table, that are not nil; a secondary index must restore them all. It stores
// the encoded primary key in primaryKey, unless that is nil.
func NewDecoder(t *catalog.Table, index *catalog.Index, columns []*vector.Vector, primaryKey *vector.Vector) *Decoder {
	d := &Decoder{index: index, primaryKey: primaryKey, cuts: make([][]byte, len(index.Parts))}
	needed := 0
	for i, part := range index.Parts {
		var out *vector.Vector
		if index.Restores(part.Column) {
			out = columns[part.Column]
		}
		if d.parts = append(d.parts, out); out != nil || primaryKey != nil && index != t.Primary() {
			needed = i + 1
		}
	}
	d.parts = d.parts[:needed]
	if index == t.Primary() {
		d.row = t.Format.Decoder(columns)
	}
	return d
}

// Decode stores an entry in the first cell of the vectors, which must be unused since Reset.
func (d *Decoder) Decode(key, value []byte) error {
	return d.DecodeAll([][]byte{key}, [][]byte{value}, vector.All(1))
}

// DecodeAll stores entry i in cell i of the vectors, for each i of rows.
func (d *Decoder) DecodeAll(keys, values [][]byte, rows vector.Selection) error {
	if len(d.parts) > 0 || d.primaryKey != nil {
		for _, i := range rows {
			if err := d.decodeKey(keys[i], values[i], i); err != nil {
				return err
			}
		}
	}
	if d.row == nil {
		return nil
	}
	return d.row.DecodeAll(values, rows)
}

func (d *Decoder) decodeKey(key, value []byte, i int) error {
	rest, joins := key, d.primaryKey != nil && d.row == nil
	for p, out := range d.parts {
		if len(rest) == 0 { // a unique index continues in the value
			rest = value
		}
		size, err := d.index.Formats[p].Take(rest, out, i)
		if err != nil {
			return err
		}
		if joins {
			d.cuts[p] = append(d.cuts[p][:0], rest[:size]...)
		}
		rest = rest[size:]
	}
	if joins {
		d.joined = d.joined[:0]
		for _, p := range d.index.PrimaryParts {
			d.joined = append(d.joined, d.cuts[p]...)
		}
		d.primaryKey.SetBytes(i, d.joined)
	} else if d.primaryKey != nil {
		d.primaryKey.SetBytes(i, key)
	}
	return nil
}
