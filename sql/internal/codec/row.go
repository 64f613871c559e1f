package codec

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/types"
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
	bitmapSize      int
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
	f.bitmapSize = (nullable + 7) / 8
	f.fixedSize = f.bitmapSize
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
	// Each field is written as a whole word, whose surplus the next overwrites.
	const surplus = 8
	dst = slices.Grow(dst, f.fixedSize+surplus)[:start+f.fixedSize]
	out := dst[start : len(dst)+surplus]
	clear(out[:f.bitmapSize])
	for i := range f.fixed {
		s := &f.fixed[i]
		v := &row[s.Column]
		n := v.Int()
		switch {
		case v.IsNull():
			out[s.nullByte] |= s.nullMask
		case s.unit == types.Day: // dividing by a constant is much quicker
			n /= types.Day
		case s.unit > 1:
			n /= s.unit
		case s.Type.Kind == types.Float && s.width == 4:
			n = int64(math.Float32bits(float32(v.Float())))
		}
		binary.LittleEndian.PutUint64(out[s.offset:], uint64(n))
	}
	for i := range f.variable {
		s := &f.variable[i]
		v := &row[s.Column]
		_, data := v.Raw()
		if v.IsNull() {
			dst[start+s.nullByte] |= s.nullMask
		} else if s.Type.Kind == types.Decimal {
			data = string(Part{Type: s.Type}.Append(nil, *v))
		}
		dst = append(binary.AppendUvarint(dst, uint64(len(data))), data...)
	}
	return dst
}
