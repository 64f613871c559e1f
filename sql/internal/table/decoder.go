package table

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// Decoder reads the entries of an index into vectors.
type Decoder struct {
	index      *catalog.Index
	parts      []*vector.Vector // where each part goes, if anywhere, up to the last that is needed
	row        *codec.RowDecoder
	primaryKey *vector.Vector

	cuts   []uint32 // for the start of the key and for the end of each part, an offset by row
	joined []byte
	single storage.Batch
}

// NewDecoder returns a decoder that fills those of columns, listed as in the
// table, that are not nil; a secondary index must restore them all. It stores
// the encoded primary key in primaryKey, unless that is nil.
func NewDecoder(t *catalog.Table, index *catalog.Index, columns []*vector.Vector, primaryKey *vector.Vector) *Decoder {
	d := &Decoder{index: index, primaryKey: primaryKey}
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

// decode stores an entry in the first cell of the vectors, which must be unused since Reset.
func (d *Decoder) decode(key, value []byte) error {
	d.single.Reset()
	d.single.Add(key, value)
	return d.DecodeAll(&d.single, vector.All(1))
}

// DecodeAll stores entry i of b in cell i of the vectors, for each i of rows.
func (d *Decoder) DecodeAll(b *storage.Batch, rows vector.Selection) error {
	if len(d.parts) > 0 {
		if err := d.decodeParts(b, rows); err != nil {
			return err
		}
	}
	if d.row == nil {
		return nil
	}
	if d.primaryKey != nil {
		for _, i := range rows {
			key, _ := b.Row(i)
			d.primaryKey.SetBytes(i, key)
		}
	}
	return d.row.DecodeAll(b, rows)
}

func (d *Decoder) decodeParts(b *storage.Batch, rows vector.Selection) error {
	n, joins := b.Len(), d.primaryKey != nil && d.row == nil
	d.cuts = slices.Grow(d.cuts[:0], n*(len(d.parts)+1))[:n*(len(d.parts)+1)]
	at, spans := d.cuts[:n], b.Spans
	for _, i := range rows {
		at[i] = spans[i].Key
	}
	for p, out := range d.parts {
		if joins {
			copy(d.cuts[n*(p+1):], at)
			at = d.cuts[n*(p+1):][:n]
		}
		if err := d.index.Formats[p].TakeAll(b, at, out, rows); err != nil {
			return err
		}
	}
	if !joins {
		return nil
	}
	for _, i := range rows {
		d.joined = d.joined[:0]
		for _, p := range d.index.PrimaryParts {
			start := d.cuts[n*p+i]
			if start == spans[i].KeyEnd {
				start = spans[i].Value
			}
			d.joined = append(d.joined, b.Data[start:d.cuts[n*(p+1)+i]]...)
		}
		d.primaryKey.SetBytes(i, d.joined)
	}
	return nil
}
