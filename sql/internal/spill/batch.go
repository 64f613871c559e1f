package spill

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"
)

// batch is records in memory.
type batch struct {
	data    []byte // as on a tape
	records []record
}

// record locates a key and its value in batch.data.
type record struct {
	head   uint64 // the key's first bytes, which settle most comparisons
	offset int
}

const headSize, recordBytes = 8, 16

// headOf pads a short key with zeros. So of two different heads, the lower is that of the lower key.
func headOf(key []byte) (head uint64) {
	if len(key) >= headSize {
		return binary.BigEndian.Uint64(key)
	}
	for _, c := range key {
		head = head<<8 | uint64(c)
	}
	return head << (8 * (headSize - len(key)))
}

func (b *batch) add(key, value []byte) {
	b.records = append(b.records, record{headOf(key), len(b.data)})
	b.data = appendSized(appendSized(b.data, key), value)
}

func (b *batch) key(r record) []byte {
	key, _ := cutSized(b.data[r.offset:])
	return key
}

func (b *batch) get(r record) (key, value []byte) {
	key, rest := cutSized(b.data[r.offset:])
	value, _ = cutSized(rest)
	return key, value
}

// whole returns r as a tape holds it.
func (b *batch) whole(r record) []byte {
	_, rest := cutSized(b.data[r.offset:])
	_, rest = cutSized(rest)
	return b.data[r.offset : len(b.data)-len(rest)]
}

// prefetch reads a byte of each record, so that their cache misses overlap. Inlined, it would be optimized away.
//
//go:noinline
func (b *batch) prefetch(records []record) (sum byte) {
	for _, r := range records {
		sum += b.data[r.offset]
	}
	return sum
}

func (b *batch) bytes() int64 { return int64(cap(b.data) + recordBytes*cap(b.records)) }

func (b *batch) reset() { b.data, b.records = b.data[:0], b.records[:0] }

func (b *batch) compare(x, y record) int {
	if x.head != y.head {
		return cmp.Compare(x.head, y.head)
	}
	return cmp.Or(bytes.Compare(b.key(x), b.key(y)), x.offset-y.offset)
}

// sort is a stable radix sort, from the most significant bits down. The keys of records
// agree in their first depth bytes, their heads follow those, and scratch is as long as they.
func (b *batch) sort(records, scratch []record, depth int) {
	const few, digitBits = 24, 8
	if len(records) <= few {
		b.insertionSort(records)
		return
	}
	var differing uint64
	for _, r := range records {
		differing |= r.head ^ records[0].head
	}
	if differing == 0 {
		b.sortTies(records, scratch, depth+headSize)
		return
	}
	shift := max(bits.Len64(differing)-digitBits, 0) & 63
	var next [1 << digitBits]int
	for _, r := range records {
		next[byte(r.head>>shift)]++
	}
	total := 0
	for digit, count := range &next {
		next[digit], total = total, total+count
	}
	for _, r := range records {
		at := &next[byte(r.head>>shift)]
		scratch[*at] = r
		*at++
	}
	copy(records, scratch)
	start := 0
	for _, end := range &next {
		if end-start > 1 {
			b.sort(records[start:end], scratch[start:end], depth)
		}
		start = end
	}
}

// sortTies sorts records with equal heads by the bytes from depth on.
func (b *batch) sortTies(records, scratch []record, depth int) {
	const maxDepth = 8 * headSize // bounds the recursion
	head, longest := records[0].head, 0
	for i, r := range records {
		key := b.key(r)
		records[i].head, longest = headOf(key[min(depth, len(key)):]), max(longest, len(key))
	}
	if longest > depth && depth < maxDepth {
		b.sort(records, scratch, depth)
	} else {
		slices.SortFunc(records, b.compare) // linear if all are equal
	}
	for i := range records {
		records[i].head = head
	}
}

func (b *batch) insertionSort(records []record) {
	for i := 1; i < len(records); i++ {
		r, at := records[i], i
		for ; at > 0; at-- {
			before := records[at-1]
			if before.head < r.head || before.head == r.head && b.compare(before, r) < 0 {
				break
			}
			records[at] = before
		}
		records[at] = r
	}
}
