package exec

import (
	"bytes"
	"hash/maphash"

	"github.com/tacetdb/tacet/sql/internal/codec"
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
		dst = e.formats[i].AppendCell(dst, columns[at], row)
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

// keyTable numbers distinct keys from zero, in order of arrival. It is a hash
// table with linear probing, and holds no pointers for the collector to trace.
type keyTable struct {
	slots []slot // a power of two of them, at most half in use
	data  []byte // the keys, end to end
	ends  []int
}

type slot struct {
	hash   uint32
	number uint32 // plus one; zero is a free slot
}

var hashSeed = maphash.MakeSeed()

func (t *keyTable) len() int { return len(t.ends) }

func (t *keyTable) bytes() int64 { return int64(8*len(t.slots) + len(t.data) + 8*len(t.ends)) }

func (t *keyTable) reset() {
	clear(t.slots)
	t.data, t.ends = t.data[:0], t.ends[:0]
}

func (t *keyTable) key(number int) []byte {
	if number == 0 {
		return t.data[:t.ends[0]]
	}
	return t.data[t.ends[number-1]:t.ends[number]]
}

// probe returns the slot that holds key, or the free one where it would go.
func (t *keyTable) probe(key []byte) (*slot, uint32) {
	hash, mask := uint32(maphash.Bytes(hashSeed, key)), uint32(len(t.slots)-1)
	for at := hash & mask; ; at = (at + 1) & mask {
		if s := &t.slots[at]; s.number == 0 || s.hash == hash && bytes.Equal(t.key(int(s.number-1)), key) {
			return s, hash
		}
	}
}

// find returns the number of key, or -1.
func (t *keyTable) find(key []byte) int {
	if t.len() == 0 {
		return -1
	}
	s, _ := t.probe(key)
	return int(s.number) - 1
}

// add returns the number of key, and whether it is new.
func (t *keyTable) add(key []byte) (number int, isNew bool) {
	if 2*t.len() >= len(t.slots) {
		t.grow()
	}
	s, hash := t.probe(key)
	if isNew = s.number == 0; isNew {
		t.data = append(t.data, key...)
		t.ends = append(t.ends, len(t.data))
		*s = slot{hash, uint32(t.len())}
	}
	return int(s.number - 1), isNew
}

func (t *keyTable) grow() {
	old := t.slots
	t.slots = make([]slot, max(2*len(old), 16))
	mask := uint32(len(t.slots) - 1)
	for _, s := range old {
		if s.number == 0 {
			continue
		}
		at := s.hash & mask
		for t.slots[at].number != 0 {
			at = (at + 1) & mask
		}
		t.slots[at] = s
	}
}
