package exec

import (
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/vector"
)

// bitmap is a set of numbers that lie close together. It is far smaller
// than their hash table, so it turns strangers away without a cache miss.
type bitmap struct {
	least int64
	bits  []uint64
	below []int32 // for each of bits, the members in those before; nil if it was made by include
}

// newBitmap returns nil if the set would not fit in room.
func newBitmap(words []int64, room int64) *bitmap {
	if len(words) == 0 {
		return nil
	}
	least := slices.Min(words)
	size := uint64(slices.Max(words)-least)/64 + 1
	if int64(size) > room/12 {
		return nil
	}
	m := &bitmap{least, make([]uint64, size), make([]int32, size)}
	for _, word := range words {
		at := uint64(word - least)
		m.bits[at/64] |= 1 << (at % 64)
	}
	for i, word := range m.bits[:size-1] {
		m.below[i+1] = m.below[i] + int32(bits.OnesCount64(word))
	}
	return m
}

// include adds a member, and reports false if that takes more than room. The sums may wrap around.
func (m *bitmap) include(word, room int64) bool {
	if m.bits == nil {
		m.least = word
	}
	if at, size := uint64(word-m.least), uint64(len(m.bits)); at/64 >= size {
		up, down := at/64+1-size, (-at-1)/64+1
		free := uint64(room/8) - size
		if min(up, down) > free {
			return false
		}
		more := min(max(min(up, down), size/4), free)
		grown := make([]uint64, size+more)
		if up <= down {
			copy(grown, m.bits)
		} else {
			copy(grown[more:], m.bits)
			m.least -= 64 * int64(more)
		}
		m.bits = grown
	}
	at := uint64(word - m.least)
	m.bits[at/64] |= 1 << (at % 64)
	return true
}

func (m *bitmap) bytes() int64 { return 12 * int64(len(m.bits)) }

func (m *bitmap) len() int {
	return int(m.below[len(m.below)-1]) + bits.OnesCount64(m.bits[len(m.bits)-1])
}

// rank numbers the members from zero. Unlike a hash, it keeps neighbours together.
func (m *bitmap) rank(member int64) int {
	at := uint64(member - m.least)
	return int(m.below[at/64]) + bits.OnesCount64(m.bits[at/64]&(1<<(at%64)-1))
}

// sift returns the rows whose words are in the set, in buffer. A nil set passes all.
func (m *bitmap) sift(buffer *vector.Selection, words []int64, rows vector.Selection) vector.Selection {
	if m == nil {
		return rows
	}
	kept, n := slices.Grow((*buffer)[:0], len(rows))[:len(rows)], 0
	for _, row := range rows {
		if at := uint64(words[row] - m.least); at/64 < uint64(len(m.bits)) {
			kept[n] = row
			n += int(m.bits[at/64] >> (at % 64) & 1)
		}
	}
	*buffer = kept[:n]
	return *buffer
}
