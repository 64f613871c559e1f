package exec

import (
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// sieve lets the reader of a column drop the rows that a join further up will not
// match, before they are decoded or joined with anything else.
type sieve struct {
	column expr.ColumnID
	table  *joinTable
}

// offerSieve deals with the rows that probe t, by the given operand of keys.
// mayDrop says that those without a match do not matter.
func (x *Executor) offerSieve(t *joinTable, probing plan.Node, keys []*expr.Expr, operand int, mayDrop bool) {
	t.sifts = probing.Props().Rows() > vector.MaxRows/4
	// In a loop, the rows might be kept for rounds with other tables. A worker must leave x.sieves alone.
	if !t.sifts || !t.key.isWord || !mayDrop || x.loop.repeats || x.inPieces || x.locks || keys[0].Args[operand].Op != expr.OpColumn {
		return
	}
	column := keys[0].Args[operand].Column
	var lowest plan.Node
	for n := probing; n != nil && position(n, column) >= 0; n, _ = streamedInput(n) {
		switch n.(type) {
		case *plan.Scan, *plan.Fetch:
			lowest = n
		}
	}
	if lowest == nil {
		return
	}
	if x.sieves == nil {
		x.sieves = map[plan.Node][]sieve{}
	}
	x.sieves[lowest] = append(x.sieves[lowest], sieve{column, t})
}

// bitmap is an immutable set of numbers that lie close together. It is far smaller
// than their hash table, so it turns strangers away without a cache miss.
type bitmap struct {
	least int64
	bits  []uint64
	below []int32 // for each of bits, the members in those before
}

// newBitmap returns nil if the set would be large.
func newBitmap(words []int64, room int64) *bitmap {
	const bytesPerWord, mostBytes = 4096, 4 << 20
	if len(words) == 0 {
		return nil
	}
	least := slices.Min(words)
	size := uint64(slices.Max(words)-least)/64 + 1
	if int64(size) > min(room, bytesPerWord*int64(len(words)), mostBytes)/12 {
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

func (m *bitmap) bytes() int64 { return 12 * int64(len(m.bits)) }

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
