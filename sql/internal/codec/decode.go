package codec

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// RowDecoder copies some columns of encoded rows into vectors.
type RowDecoder struct {
	fixedSize int
	fixed     []target
	variable  []target // up to the last wanted one; those to skip have no vector
	single    [][]byte
}

type target struct {
	slot
	out *vector.Vector
}

// Decoder returns a decoder that fills out[c] for each stored column c where that is not nil.
func (f *RowFormat) Decoder(out []*vector.Vector) *RowDecoder {
	d := &RowDecoder{fixedSize: f.fixedSize}
	for _, s := range f.fixed {
		if out[s.Column] != nil {
			d.fixed = append(d.fixed, target{s, out[s.Column]})
		}
	}
	wanted := 0
	for i, s := range f.variable {
		d.variable = append(d.variable, target{s, out[s.Column]})
		if out[s.Column] != nil {
			wanted = i + 1
		}
	}
	d.variable = slices.Clip(d.variable[:wanted])
	return d
}

// Decode is DecodeAll for one row, which goes to cell i.
func (d *RowDecoder) Decode(row []byte, i int) error {
	d.single = slices.Grow(d.single[:0], i+1)[:i+1]
	d.single[i] = row
	return d.DecodeAll(d.single, vector.Selection{i})
}

// DecodeAll stores the columns of data[i] in cell i of their vectors, for each i of
// rows. Those cells must be unused since Reset.
func (d *RowDecoder) DecodeAll(data [][]byte, rows vector.Selection) error {
	if len(d.fixed)+len(d.variable) == 0 {
		return nil
	}
	for _, i := range rows {
		if len(data[i]) < d.fixedSize {
			return ErrMalformed
		}
	}
	for k := range d.fixed {
		d.fixed[k].decodeFixed(data, rows)
	}
	if len(d.variable) == 0 {
		return nil
	}
	for _, i := range rows {
		if err := d.decodeVariable(data[i], i); err != nil {
			return err
		}
	}
	return nil
}

func (t *target) decodeFixed(data [][]byte, rows vector.Selection) {
	offset, unused, unit, ints := t.offset, uint(64-8*t.width)&63, t.unit, t.out.Ints
	switch {
	case t.unsigned:
		for _, i := range rows {
			ints[i] = int64(load(data[i][offset:]) << unused >> unused)
		}
	case t.Type.Kind != types.Float:
		for _, i := range rows {
			ints[i] = int64(load(data[i][offset:])<<unused) >> unused * unit
		}
	case t.width == 4:
		for _, i := range rows {
			t.out.Floats[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(data[i][offset:])))
		}
	default:
		for _, i := range rows {
			t.out.Floats[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[i][offset:]))
		}
	}
	if t.nullMask == 0 {
		return
	}
	for _, i := range rows {
		if data[i][t.nullByte]&t.nullMask != 0 {
			t.out.SetNull(i)
		}
	}
}

func (d *RowDecoder) decodeVariable(row []byte, i int) error {
	rest := row[d.fixedSize:]
	for k := range d.variable {
		t := &d.variable[k]
		size, n := binary.Uvarint(rest)
		if n <= 0 || size > uint64(len(rest)-n) {
			return ErrMalformed
		}
		data := rest[n : n+int(size)]
		rest = rest[n+int(size):]
		switch {
		case t.out == nil:
		case row[t.nullByte]&t.nullMask != 0:
			t.out.SetNull(i)
		case t.Type.Kind == types.Decimal:
			format := Part{Type: t.Type}
			part, _, err := format.Cut(data)
			if err != nil {
				return err
			}
			format.Decode(part, t.out, i)
		case size == 1:
			t.out.Strings[i] = string(data) // which allocates nothing
		default:
			t.out.SetBytes(i, data)
		}
	}
	return nil
}

// load returns the first eight bytes of b, or all there are, as a little-endian number.
func load(b []byte) uint64 {
	if len(b) >= 8 {
		return binary.LittleEndian.Uint64(b)
	}
	var n uint64
	for i, c := range b {
		n |= uint64(c) << (8 * i)
	}
	return n
}

// Take is Cut, and then Decode unless out is nil. It returns the size of the part,
// and is quick for the commonest: an ascending integer that is not negative.
func (p *Part) Take(key []byte, out *vector.Vector, i int) (size int, err error) {
	if p.Desc || !p.Type.Kind.IsInteger() || len(key) == 0 || key[0] < tagZero || key[0] >= tagWidePositive {
		part, _, err := p.Cut(key)
		if err == nil && out != nil {
			p.Decode(part, out, i)
		}
		return len(part), err
	}
	switch tag := int(key[0]); {
	case tag < tagTwoBytes:
		size = 1
	case tag < tagLong:
		size = 2
	default:
		size = 2 + tag - tagLong
	}
	if size > len(key) {
		return 0, ErrMalformed
	}
	if out != nil {
		out.Ints[i] = decodeInt(key[:size])
	}
	return size, nil
}
