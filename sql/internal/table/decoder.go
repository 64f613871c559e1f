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

// Decode stores an entry in cell i of the vectors, which must be unused since Reset.
func (d *Decoder) Decode(key, value []byte, i int) (err error) {
	rest := key
	for p, out := range d.parts {
		if len(rest) == 0 { // a unique index continues in the value
			rest = value
		}
		format := &d.index.Formats[p]
		if d.cuts[p], rest, err = format.Cut(rest); err != nil {
			return err
		}
		if out != nil {
			format.Decode(d.cuts[p], out, i)
		}
	}
	if d.primaryKey != nil {
		if d.row == nil {
			d.joined = d.joined[:0]
			for _, p := range d.index.PrimaryParts {
				d.joined = append(d.joined, d.cuts[p]...)
			}
			key = d.joined
		}
		d.primaryKey.SetBytes(i, key)
	}
	if d.row == nil {
		return nil
	}
	return d.row.Decode(value, i)
}
