package exec

import (
	"iter"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/hashtable"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// keyEncoder encodes some columns of a row. Sorting, grouping and joining all
// work on such keys, so types and collations are dealt with in one place.
type keyEncoder struct {
	columns []int
	formats []codec.Part
	key     []byte
}

func (e *keyEncoder) add(column int, format codec.Part) {
	e.columns, e.formats = append(e.columns, column), append(e.formats, format)
}

// encode returns a key that is valid until the next call.
func (e *keyEncoder) encode(columns []*vector.Vector, row int) []byte {
	e.key = e.append(e.key[:0], columns, row)
	return e.key
}

func (e *keyEncoder) append(dst []byte, columns []*vector.Vector, row int) []byte {
	for i, at := range e.columns {
		if format, v := &e.formats[i], columns[at]; format.Type.Kind.IsString() && v.Type.Kind.IsString() && !format.Desc && !v.Nulls[row] {
			dst = format.Type.Collation.AppendKey(dst, v.Strings[row]) // as AppendCell would, without a Value
		} else {
			dst = format.AppendCell(dst, v, row)
		}
	}
	return dst
}

func hasNull(columns []*vector.Vector, row int) bool {
	for _, column := range columns {
		if column.Nulls[row] {
			return true
		}
	}
	return false
}

// isWord reports whether two values of a kind are equal just if their int64s
// are, so that a key of one such column needs no encoding.
func isWord(kind types.Kind) bool {
	return kind.IsInteger() || kind == types.Date || kind == types.DateTime
}

// withoutNulls returns those of rows that have no NULL in columns, using buffer if it must.
func withoutNulls(buffer *vector.Selection, columns []*vector.Vector, rows vector.Selection) vector.Selection {
	if !slices.ContainsFunc(columns, func(v *vector.Vector) bool { return v.HasNulls }) {
		return rows
	}
	*buffer = (*buffer)[:0]
	for _, row := range rows {
		if !hasNull(columns, row) {
			*buffer = append(*buffer, row)
		}
	}
	return *buffer
}

// cover makes an array by row long enough for rows.
func cover[T any](byRow []T, rows vector.Selection) []T {
	if missing := rows.Extent() - len(byRow); missing > 0 {
		return append(byRow, make([]T, missing)...)
	}
	return byRow
}

// keyList is some keys in one buffer.
type keyList struct {
	keys [][]byte
	data []byte
}

func (l *keyList) reset() { l.keys, l.data = l.keys[:0], l.data[:0] }

// extend adds what has been appended to data, to give grown, as a key.
func (l *keyList) extend(grown []byte) { l.keys, l.data = append(l.keys, grown[len(l.data):]), grown }

// warmed yields each of rows with its key. It makes the keys of many at a time, and warms t for them.
func (l *keyList) warmed(t *hashtable.Table, rows vector.Selection, appendKey func(dst []byte, row int) []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for ; len(rows) > 0; rows = rows[len(l.keys):] {
			for l.reset(); len(l.keys) < min(len(rows), hashtable.WarmKeys) && len(l.data) < smallBytes/4; {
				l.extend(appendKey(l.data, rows[len(l.keys)]))
			}
			t.WarmBytes(l.keys)
			for i, key := range l.keys {
				if !yield(rows[i], key) {
					return
				}
			}
		}
	}
}
