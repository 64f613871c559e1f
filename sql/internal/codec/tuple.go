package codec

import (
	"encoding/binary"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// AppendTuple appends row i of columns in the format of intermediate results,
// which never outlives a statement. A cell is a uvarint, zero for NULL or else
// one more than the length of its string, then the string and its number.
func AppendTuple(dst []byte, columns []*vector.Vector, i int) []byte {
	for _, column := range columns {
		if column.Nulls[i] {
			dst = append(dst, 0)
			continue
		}
		n, s := column.Value(i).Raw()
		dst = append(binary.AppendUvarint(dst, uint64(len(s))+1), s...)
		dst = binary.AppendVarint(dst, n)
	}
	return dst
}

// DecodeTuple stores a tuple in cell i of columns, which must be unused since Reset.
func DecodeTuple(tuple []byte, columns []*vector.Vector, i int) {
	for _, column := range columns {
		size, used := binary.Uvarint(tuple)
		if tuple = tuple[used:]; size == 0 {
			column.SetNull(i)
			continue
		}
		s := tuple[:size-1]
		n, used := binary.Varint(tuple[len(s):])
		tuple = tuple[len(s)+used:]
		if column.Type.Kind.IsString() {
			column.SetBytes(i, s)
		} else {
			column.Set(i, types.FromRaw(column.Type, n, string(s)))
		}
	}
}
