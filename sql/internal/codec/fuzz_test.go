package codec

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// FuzzKeysAndRows reads any bytes as a key and as a row. Each is refused, or gives values that can be shown.
func FuzzKeysAndRows(f *testing.F) {
	formatOf := func(typ types.Type) *RowFormat {
		return NewRowFormat([]Field{{0, typ, true}, {1, types.VarBinary, false}})
	}
	r := rand.New(rand.NewPCG(seed, 0))
	for i, typ := range everyType {
		v := randomValue(r, typ)
		f.Add(uint8(i), false, Part{Type: typ}.Append(nil, v))
		f.Add(uint8(i), true, Part{Type: typ, Desc: true}.Append(nil, v))
		f.Add(uint8(i), false, formatOf(typ).Append(nil, []types.Value{v, types.NewText("end")}))
		f.Add(uint8(i), false, []byte{0, 0, 0})
		f.Add(uint8(i), false, []byte{tagWidePositive, 1, 1})
	}
	f.Fuzz(func(t *testing.T, which uint8, desc bool, data []byte) {
		typ := everyType[int(which)%len(everyType)]
		judge := func(out *vector.Vector, err error) {
			if err == nil {
				_ = out.Value(0).String()
			} else if !errors.Is(err, errMalformed) {
				t.Fatal(err)
			}
		}
		part, out := Part{Type: typ, Desc: desc}, cell(typ)
		size, err := part.take(data, out, 0)
		judge(out, err)
		var b storage.Batch
		b.Reset()
		b.Add(data, nil)
		at, quick := []uint32{b.Spans[0].Key}, cell(typ)
		quickErr := part.TakeAll(&b, at, quick, vector.All(1))
		if quickSize := int(at[0] - b.Spans[0].Key); quickSize != size || !errors.Is(quickErr, err) || quick.Value(0) != out.Value(0) {
			t.Errorf("TakeAll gives %v, %d, %v, and take %v, %d, %v", quick.Value(0), quickSize, quickErr, out.Value(0), size, err)
		}
		out = cell(typ)
		judge(out, formatOf(typ).Decoder([]*vector.Vector{out, cell(types.VarBinary)}).Decode(data, 0))
	})
}
