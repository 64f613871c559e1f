package codec

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// Field is a column to be stored in a row.
type Field struct {
	Column   int // its position in the rows given to Append
	Type     types.Type
	Nullable bool
}

// slot is where a field lies.
type slot struct {
	Field
	nullByte int
	nullMask byte // zero if the field is not nullable
	offset   int  // of a fixed-width field
	width    int  // zero for a variable-width field
	unit     int64
	unsigned bool
}

// RowFormat is the layout of a table's rows. It is immutable.
type RowFormat struct {
	fixed, variable []slot
	fixedSize       int // with the null bitmap
}

// NewRowFormat lays fields out.
func NewRowFormat(fields []Field) *RowFormat {
	f := &RowFormat{}
	nullable := 0
	for _, field := range fields {
		s := slot{Field: field, width: width(field.Type), unit: unit(field.Type), unsigned: isUnsigned(field.Type)}
		if field.Nullable {
			s.nullByte, s.nullMask = nullable/8, 1<<(nullable%8)
			nullable++
		}
		if s.width > 0 {
			f.fixed = append(f.fixed, s)
		} else {
			f.variable = append(f.variable, s)
		}
	}
	f.fixedSize = (nullable + 7) / 8
	for i := range f.fixed {
		f.fixed[i].offset = f.fixedSize
		f.fixedSize += f.fixed[i].width
	}
	return f
}

// width returns the bytes that a value of t takes, or zero if that varies.
func width(t types.Type) int {
	switch t.Kind {
	case types.Decimal:
		if limit, ok := types.Pow10(t.Digits()); ok {
			return bits.Len64(uint64(limit))/8 + 1
		}
		return 0
	case types.Date:
		return 3
	case types.DateTime:
		return 5 + (int(t.Scale)+1)/2
	case types.Time:
		return 3 + (int(t.Scale)+1)/2
	}
	return int(t.Size)
}

// Append appends the encoding of row, whose values have their fields' types.
func (f *RowFormat) Append(dst []byte, row []types.Value) []byte {
	start := len(dst)
	dst = append(dst, make([]byte, f.fixedSize)...)
	for i := range f.fixed {
		s := &f.fixed[i]
		v := row[s.Column]
		n := v.Int()
		switch {
		case v.IsNull():
			dst[start+s.nullByte] |= s.nullMask
		case s.unit > 1:
			n /= s.unit
		case s.Type.Kind == types.Float && s.width == 4:
			n = int64(math.Float32bits(float32(v.Float())))
		}
		for b := range s.width {
			dst[start+s.offset+b] = byte(n >> (8 * b))
		}
	}
	for i := range f.variable {
		s := &f.variable[i]
		v := row[s.Column]
		_, data := v.Raw()
		if v.IsNull() {
			dst[start+s.nullByte] |= s.nullMask
		} else if s.Type.Kind == types.Decimal {
			data = string(Part{Type: s.Type}.Append(nil, v))
		}
		dst = append(binary.AppendUvarint(dst, uint64(len(data))), data...)
	}
	return dst
}

// RowDecoder copies some columns of encoded rows into vectors.
type RowDecoder struct {
	fixedSize int
	fixed     []target
	variable  []target // up to the last wanted one; those to skip have no vector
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

// Decode stores row's columns in cell i of their vectors, which must be unused since Reset.
func (d *RowDecoder) Decode(row []byte, i int) error {
	if len(row) < d.fixedSize {
		return ErrMalformed
	}
	for k := range d.fixed {
		t := &d.fixed[k]
		if row[t.nullByte]&t.nullMask != 0 {
			t.out.SetNull(i)
			continue
		}
		unused := uint(64-8*t.width) & 63
		n := load(row[t.offset:]) << unused
		switch {
		case t.unsigned:
			t.out.Ints[i] = int64(n >> unused)
		case t.Type.Kind != types.Float:
			t.out.Ints[i] = int64(n) >> unused * t.unit
		case t.width == 4:
			t.out.Floats[i] = float64(math.Float32frombits(uint32(n >> unused)))
		default:
			t.out.Floats[i] = math.Float64frombits(n)
		}
	}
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
			Part{Type: t.Type}.Decode(data, t.out, i)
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
