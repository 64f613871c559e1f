package codec

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

const seed = 1

var everyType = []types.Type{
	{Kind: types.Int, Size: 1}, {Kind: types.Int, Size: 3}, types.BigInt, {Kind: types.Uint, Size: 2}, types.BigUint,
	{Kind: types.Float, Size: 4}, types.Double,
	types.DecimalOf(2, 1), types.DecimalOf(7, 2), types.DecimalOf(18, 0), types.DecimalOf(19, 0), types.DecimalOf(65, 30),
	types.DateOnly, types.DateTimeOf(0), types.DateTimeOf(1), types.DateTimeOf(2), types.DateTimeOf(4), types.DateTimeOf(6),
	types.VarChar, types.VarBinary, {Kind: types.Text, Variant: types.Fixed, Length: 9, Collation: types.UTF8Bin},
}

// randomValue is spread over all magnitudes, and often lands on a bound of its type.
func randomValue(r *rand.Rand, t types.Type) types.Value {
	v := types.NewInt(int64(r.Uint64()) >> r.IntN(64))
	switch {
	case r.IntN(10) == 0:
		return types.Value{}
	case t.Kind == types.Uint:
		v = types.NewUint(r.Uint64() >> r.IntN(64))
	case t.Kind == types.Float:
		v = types.NewFloat(math.Ldexp(v.Float(), r.IntN(200)-100))
	case t.Kind == types.Decimal:
		v = types.Mul(v, types.NewDecimal(r.Int64()>>r.IntN(64), r.IntN(types.MaxScale)))
	case t.Kind.IsTemporal():
		v = types.NewDateTime(time.Date(r.IntN(9999), 1, 1+r.IntN(365), 0, 0, r.IntN(86400), r.IntN(1e9), time.UTC))
	case t.Kind.IsString():
		var s strings.Builder
		for range r.IntN(5) {
			s.WriteString([]string{"\x00", "\x01", "\x02", "\x03", "\t", " ", " ", "a", "é"}[r.IntN(9)])
		}
		v = types.NewText(s.String())
	}
	v, _ = types.Convert(v, t)
	return v
}

func cell(t types.Type) *vector.Vector {
	v := vector.New(t)
	v.Reset(1)
	return v
}

func TestKeysSortAsTheirValuesAndGiveThemBack(t *testing.T) {
	r := rand.New(rand.NewPCG(seed, 0))
	for _, typ := range everyType {
		for range 5000 {
			part := Part{Type: typ, Desc: r.IntN(2) == 0}
			a, b := randomValue(r, typ), randomValue(r, typ)
			want := types.Compare(a, b, typ.Collation)
			if part.Desc {
				want = -want
			}
			keyA, keyB := part.Append(nil, a), part.Append(nil, b)
			if got := bytes.Compare(keyA, keyB); got != want || want != 0 && bytes.HasPrefix(keyA, keyB) {
				t.Fatalf("seed %d: %+v: %q is %x and %q is %x", seed, part, a, keyA, b, keyB)
			}
			first, rest, err := part.Cut(append(bytes.Clone(keyA), keyB...))
			if err != nil || !bytes.Equal(rest, keyB) {
				t.Fatalf("seed %d: %+v: %x%x is cut after %x, %v", seed, part, keyA, keyB, first, err)
			}
			out := cell(typ)
			if part.Decode(first, out, 0); typ.KeyRestores() && out.Value(0) != a {
				t.Fatalf("seed %d: %+v: %q comes back as %q", seed, part, a, out.Value(0))
			}
		}
	}
}

func TestSmallIntegersMakeShortKeys(t *testing.T) {
	for n, want := range map[int64]int{0: 1, 127: 1, 128: 2, 27775: 2, 27776: 3, 100_000: 4, -1: 2, -256: 2, -257: 3} {
		if key := (Part{Type: types.BigInt}).Append(nil, types.NewInt(n)); len(key) != want {
			t.Errorf("%d is %x, want %d bytes", n, key, want)
		}
	}
}

func TestRowsAndTuplesGiveBackAnyOfTheirColumns(t *testing.T) {
	r := rand.New(rand.NewPCG(seed, 0))
	for range 5000 {
		n := 1 + r.IntN(20)
		fields, row, out := make([]Field, n), make([]types.Value, n), make([]*vector.Vector, n)
		for c := range fields {
			typ := everyType[r.IntN(len(everyType))]
			row[c] = randomValue(r, typ)
			if fields[c] = (Field{c, typ, row[c].IsNull() || r.IntN(2) == 0}); r.IntN(2) == 0 {
				out[c] = cell(typ)
			}
		}
		format := NewRowFormat(fields)
		if err := format.Decoder(out).Decode(format.Append([]byte("key"), row)[3:], 0); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for c, decoded := range out {
			if decoded == nil {
				continue
			}
			copied := cell(decoded.Type)
			DecodeTuple(AppendTuple(nil, out[c:c+1], 0), []*vector.Vector{copied}, 0)
			if decoded.Value(0) != row[c] || copied.Value(0) != row[c] {
				t.Fatalf("seed %d: %s %q comes back as %q, then %q", seed, decoded.Type, row[c], decoded.Value(0), copied.Value(0))
			}
		}
	}
}
