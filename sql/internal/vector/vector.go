package vector

import (
	"math"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/types"
)

// Vector is a column of cells. Only the slice for its type's representation is
// in use; a wide decimal takes its cell in both Ints and Strings.
type Vector struct {
	Type    types.Type
	Ints    []int64
	Floats  []float64
	Strings []string
	Nulls   []bool
	// HasNulls and HasWide are false only if no cell is NULL, or wide.
	HasNulls, HasWide bool

	chunk strings.Builder // backs the strings of SetBytes; filled once, then left to the collector
}

// New returns an empty vector.
func New(t types.Type) *Vector { return &Vector{Type: t} }

// Reset makes room for n cells, none of them NULL or wide, so that a kernel may
// write straight into Ints, Floats or Strings.
func (v *Vector) Reset(n int) {
	if v.HasNulls {
		clear(v.Nulls)
	}
	if v.HasWide {
		clear(v.Strings)
	}
	v.HasNulls, v.HasWide = false, false
	v.Grow(n)
}

// Grow makes room for n cells and keeps those there are.
func (v *Vector) Grow(n int) {
	if n > len(v.Nulls) {
		v.grow(max(n, 2*len(v.Nulls)))
	}
}

func (v *Vector) grow(n int) {
	v.Nulls = extend(v.Nulls, n)
	switch {
	case v.Type.Kind == types.Float:
		v.Floats = extend(v.Floats, n)
	case v.Type.Kind.IsString():
		v.Strings = extend(v.Strings, n)
	default:
		v.Ints = extend(v.Ints, n)
		if v.Strings != nil {
			v.Strings = extend(v.Strings, n)
		}
	}
}

func extend[T any](s []T, n int) []T { return append(s, make([]T, n-len(s))...) }

// Value returns cell i.
func (v *Vector) Value(i int) types.Value {
	switch {
	case v.Nulls[i]:
		return types.Value{}
	case v.Type.Kind == types.Float:
		return types.FromRaw(v.Type, int64(math.Float64bits(v.Floats[i])), "")
	case v.Type.Kind.IsString():
		return types.FromRaw(v.Type, 0, v.Strings[i])
	case v.HasWide:
		return types.FromRaw(v.Type, v.Ints[i], v.Strings[i])
	}
	return types.FromRaw(v.Type, v.Ints[i], "")
}

// Set stores x, which is NULL or has the representation and scale of v's type.
func (v *Vector) Set(i int, x types.Value) {
	if x.IsNull() {
		v.SetNull(i)
		return
	}
	v.Nulls[i] = false
	switch n, s := x.Raw(); {
	case v.Type.Kind == types.Float:
		v.Floats[i] = math.Float64frombits(uint64(n))
	case v.Type.Kind.IsString():
		v.Strings[i] = s
	case v.Type.Kind == types.Decimal && (s != "" || v.HasWide):
		v.Strings = extend(v.Strings, len(v.Ints))
		v.Ints[i], v.Strings[i], v.HasWide = n, s, true
	default:
		v.Ints[i] = n
	}
}

// SetNull makes cell i NULL.
func (v *Vector) SetNull(i int) { v.Nulls[i], v.HasNulls = true, true }

const maxChunk = 16 << 10

// SetBytes stores a copy of b. Neighbouring strings share an allocation, so
// whoever keeps a few strings out of many should clone them.
func (v *Vector) SetBytes(i int, b []byte) {
	if v.chunk.Cap()-v.chunk.Len() < len(b) {
		size := max(len(b), min(2*v.chunk.Cap(), maxChunk))
		v.chunk.Reset()
		v.chunk.Grow(size)
	}
	start := v.chunk.Len()
	v.chunk.Write(b)
	v.Strings[i] = v.chunk.String()[start:]
}

// Gather copies src's cells at rows into v's cells from at on, which must be unused since Reset.
func (v *Vector) Gather(at int, src *Vector, rows Selection) {
	v.Grow(at + len(rows))
	switch {
	case src.HasWide:
		for i, row := range rows {
			v.Set(at+i, src.Value(row))
		}
	case v.Type.Kind == types.Float:
		gather(v.Floats[at:], src.Floats, rows)
	case v.Type.Kind.IsString():
		gather(v.Strings[at:], src.Strings, rows)
	default:
		gather(v.Ints[at:], src.Ints, rows)
	}
	if src.HasNulls {
		v.HasNulls = true
		gather(v.Nulls[at:], src.Nulls, rows)
	}
}

func gather[T any](dst, src []T, rows Selection) {
	for i, row := range rows {
		dst[i] = src[row]
	}
}

// Copy copies src's cells at rows into the same cells of v, which must be unused since Reset.
func (v *Vector) Copy(src *Vector, rows Selection) {
	switch {
	case src.HasWide || src.HasNulls || v.Type.Kind == types.Float || v.Type.Kind.IsString():
		for _, i := range rows {
			v.Set(i, src.Value(i))
		}
	default:
		for _, i := range rows {
			v.Ints[i] = src.Ints[i]
		}
	}
}
