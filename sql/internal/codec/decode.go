package codec

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// RowDecoder copies some columns of encoded rows into vectors.
type RowDecoder struct {
	fixedSize int
	fixed     []target
	variable  []target // up to the last wanted one; those to skip have no vector
	at        []uint32 // by row, where its next variable column starts
	single    storage.Batch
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
	b := &d.single
	b.Reset()
	b.Spans = slices.Grow(b.Spans, i+1)[:i]
	b.Add(nil, row)
	return d.DecodeAll(b, vector.Selection{i})
}

// DecodeAll stores the columns of value i of b in cell i of their vectors, for each
// i of rows. Those cells must be unused since Reset. It goes column by column.
func (d *RowDecoder) DecodeAll(b *storage.Batch, rows vector.Selection) error {
	for k := range d.fixed {
		if !d.fixed[k].decodeFixed(b.Data, b.Spans, rows) {
			return errMalformed
		}
	}
	if len(d.variable) == 0 {
		return nil
	}
	d.at = slices.Grow(d.at[:0], b.Len())[:b.Len()]
	at, spans, fixedSize := d.at, b.Spans, uint32(d.fixedSize)
	for _, i := range rows {
		at[i] = spans[i].Value + fixedSize
	}
	for k := range d.variable {
		if err := d.variable[k].decodeVariable(b.Data, spans, at, rows); err != nil {
			return err
		}
	}
	return nil
}

// wordBefore returns the eight bytes that end at an offset, as a little-endian number.
func wordBefore(data []byte, end uint32) uint64 {
	return binary.LittleEndian.Uint64(data[int(end)-8 : end])
}

// decodeFixed reports false if a row is too short.
func (t *target) decodeFixed(data []byte, spans []storage.Span, rows vector.Selection) bool {
	end, unused := uint32(t.offset+t.width), uint(64-8*t.width)&63
	if !t.unsigned && t.Type.Kind != types.Float {
		if !loadSigned(t.out.Ints, data, spans, rows, end, unused, t.unit) {
			return false
		}
	} else {
		for _, i := range rows {
			if spans[i].Value+end > spans[i].End {
				return false
			}
			switch n := wordBefore(data, spans[i].Value+end) >> unused; {
			case t.unsigned:
				t.out.Ints[i] = int64(n)
			case t.width == 4:
				t.out.Floats[i] = float64(math.Float32frombits(uint32(n)))
			default:
				t.out.Floats[i] = math.Float64frombits(n)
			}
		}
	}
	if t.nullMask != 0 {
		for _, i := range rows {
			if t.isNull(data, spans[i]) {
				t.out.SetNull(i)
			}
		}
	}
	return true
}

// loadSigned is the hottest loop of a scan. On its own, it keeps all that it needs in registers.
//
//go:noinline
func loadSigned(out []int64, data []byte, spans []storage.Span, rows vector.Selection, end uint32, unused uint, unit int64) bool {
	out, data = out[:len(spans)], data[:len(data):len(data)]
	for _, i := range rows {
		at := spans[i].Value + end
		if at > spans[i].End {
			return false
		}
		out[i] = int64(wordBefore(data, at)) >> (unused & 63) * unit
	}
	return true
}

func (t *target) isNull(data []byte, row storage.Span) bool {
	return t.nullMask != 0 && data[int(row.Value)+t.nullByte]&t.nullMask != 0
}

// everyByte has each string of one byte, so that those need no memory.
var everyByte = func() (all [256]string) {
	for i := range all {
		all[i] = string([]byte{byte(i)})
	}
	return all
}()

// decodeVariable takes the column that starts at at[i] in each row i, and moves that past it.
func (t *target) decodeVariable(data []byte, spans []storage.Span, at []uint32, rows vector.Selection) error {
	out, isString := t.out, t.Type.Kind != types.Decimal
	for _, i := range rows {
		start, limit := uint64(at[i]), uint64(spans[i].End)
		if start >= limit {
			return errMalformed
		}
		size, n := uint64(data[start]), 1
		if size >= 0x80 {
			size, n = binary.Uvarint(data[start:limit])
		}
		if start += uint64(n); n <= 0 || size > limit-start {
			return errMalformed
		}
		switch at[i] = uint32(start + size); {
		case out == nil:
		case t.isNull(data, spans[i]):
			out.SetNull(i)
		case isString && size == 1:
			out.Strings[i] = everyByte[data[start]]
		case isString:
			out.SetBytes(i, data[start:start+size])
		default:
			if _, err := (&Part{Type: t.Type}).take(data[start:start+size], out, i); err != nil {
				return err
			}
		}
	}
	return nil
}

// TakeAll is take for the part that starts at at[i] in each row i of an index, and moves that past it.
// The parts of a unique index continue in the value.
func (p *Part) TakeAll(b *storage.Batch, at []uint32, out *vector.Vector, rows vector.Selection) error {
	data, spans, isPlain := b.Data, b.Spans, !p.Desc && p.Type.Kind.IsInteger()
	for _, i := range rows {
		start, limit := at[i], spans[i].KeyEnd
		if start >= limit {
			start, limit = max(start, spans[i].Value), spans[i].End
		}
		if isPlain && start < limit {
			end, n := start+1, int64(data[start])
			switch tag := uint32(n); {
			case tag >= tagLong && tag < tagWidePositive && end+tag-tagLong < limit:
				end += tag - tagLong + 1
				n = int64(bits.ReverseBytes64(wordBefore(data, end)) & (math.MaxUint64 >> (8 * (tagWidePositive - 1 - tag) & 63)))
			case tag >= tagTwoBytes && tag < tagLong && end < limit:
				end, n = end+1, oneByteEnd+(n-tagTwoBytes)<<8+int64(data[end])
			case tag >= tagZero && tag < tagTwoBytes:
				n -= tagZero
			default:
				end = 0
			}
			if end != 0 {
				if at[i] = end; out != nil {
					out.Ints[i] = n
				}
				continue
			}
		}
		size, err := p.take(data[start:limit], out, i)
		if err != nil {
			return err
		}
		at[i] = start + uint32(size)
	}
	return nil
}

// take is Cut, and then Decode unless out is nil. It returns the size of the part.
func (p *Part) take(key []byte, out *vector.Vector, i int) (size int, err error) {
	part, _, err := p.Cut(key)
	if err == nil && out != nil {
		p.Decode(part, out, i)
	}
	return len(part), err
}
