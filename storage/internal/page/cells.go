package page

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// Span says where in some buffer a key starts and ends, and where its value does.
// It is a constraint so that the public type can be filled in place.
type Span interface {
	~struct{ Key, KeyEnd, Value, End uint32 }
}

// AppendSpans appends the cells in slots [from, to), for a buffer that has p at offset base.
func AppendSpans[S Span](spans []S, p Page, base, from, to int) []S {
	first := len(spans)
	spans = slices.Grow(spans, to-from)[:first+to-from]
	whole, added := (*[device.PageSize]byte)(p), spans[first:]
	const mask = device.PageSize - 1 // spares the checks of bounds
	for i := range added {
		slot := p.slotAt(from+i) & (mask - 1)
		at := int(whole[slot]) | int(whole[slot+1])<<8
		keyLen, valueLen, key := int(whole[at&mask]), int(whole[(at+1)&mask]), at+2
		if keyLen|valueLen >= 0x80 {
			keyLen, key = p.length(at)
			valueLen, key = p.length(key)
		}
		value := uint32(base + key + keyLen)
		added[i] = S{uint32(base + key), value, value, value + uint32(valueLen)}
	}
	return spans
}

// Search is a search for a key in a node that has cells.
type Search struct {
	Node Page
	Key  []byte
	// The results, as from Page.Search.
	Slot  int
	Found bool

	head uint64
	size int  // of the slots from Slot on that are still in question
	sink byte // takes what is read only to have it fetched
}

// SearchAll does several searches in step, and without branching on what they
// meet, so that the processor waits for all their cache misses at once. The
// steps compare only the first eight bytes of keys.
func SearchAll(searches []Search) {
	largest := 1
	for i := range searches {
		s := &searches[i]
		var head [8]byte
		copy(head[:], s.Key)
		s.head, s.Slot, s.size = binary.BigEndian.Uint64(head[:]), 0, s.Node.Count()
		largest = max(largest, s.size)
	}
	for range bits.Len(uint(largest - 1)) {
		for i := range searches { // a loop this short has all its loads in flight together
			searches[i].Fetch(searches[i].Slot+searches[i].size>>1, 0)
		}
		for i := range searches {
			s := &searches[i]
			half := s.size >> 1
			_, less := bits.Sub64(headOf(s.Node.Key(s.Slot+half)), s.head, 0)
			s.Slot, s.size = s.Slot+half&-int(less), s.size-half
		}
	}
	for i := range searches {
		s := &searches[i]
		_, less := bits.Sub64(headOf(s.Node.Key(s.Slot)), s.head, 0)
		if s.Slot, s.Found = s.Slot+int(less), false; s.Slot == s.Node.Count() {
			continue
		}
		if order := bytes.Compare(s.Node.Key(s.Slot), s.Key); order >= 0 {
			s.Found = order == 0
		} else {
			s.Slot, s.Found = s.Node.Search(s.Key)
		}
	}
}

// Fetch has the processor fetch a byte at some distance from the start of a cell, which need not exist.
func (s *Search) Fetch(slot, distance int) {
	whole, at := (*[device.PageSize]byte)(s.Node), s.Node.slotAt(slot)&(device.PageSize-2)
	s.sink = whole[(int(binary.LittleEndian.Uint16(whole[at:]))+distance)&(device.PageSize-1)]
}

// headOf returns the first eight bytes of a key, padded with zeros, as a number.
func headOf(key []byte) uint64 {
	if cap(key) >= 8 {
		return binary.BigEndian.Uint64(key[:8]) &^ (^uint64(0) >> (8 * uint(len(key))))
	}
	var head uint64
	for i, c := range key {
		head |= uint64(c) << (56 - 8*uint(i))
	}
	return head
}
