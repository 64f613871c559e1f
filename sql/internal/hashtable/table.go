// Package hashtable is the hash table behind joins, grouping and DISTINCT.
//
// It only numbers keys; its users keep what belongs to a key in arrays of their
// own. So it holds no pointers for the collector to trace, and knows its size.
package hashtable

import (
	"bytes"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// Table numbers distinct keys from zero, in order of arrival, by linear probing.
// Between resets its keys are either all byte strings or all words. Several
// goroutines may find keys while none adds any. The zero value is empty.
type Table struct {
	slots []slot  // a power of two of them, at most half in use
	words []int64 // by number: the key, or where it ends in data
	data  []byte
}

type slot struct {
	hash   uint32
	number uint32 // plus one; zero is a free slot
}

// Absent is the number of a key that is not in a table.
const Absent = -1

// The seeds are random, so that no data can be made to collide.
var (
	bytesSeed = maphash.MakeSeed()
	wordSeed  = rand.Uint64()
)

func hashWord(word int64) uint32 {
	const golden = 0x9E3779B97F4A7C15
	high, low := bits.Mul64(uint64(word)^wordSeed, golden)
	return uint32((high ^ low) * golden >> 32)
}

// Len returns the number of keys.
func (t *Table) Len() int { return len(t.words) }

// Bytes returns the memory that t will hold with so many more keys like its own.
func (t *Table) Bytes(more int) int64 {
	keys, slots := t.Len()+more, len(t.slots)
	for slots < 2*keys {
		slots = max(2*slots, minSlots)
	}
	data := max(cap(t.data), len(t.data)/max(t.Len(), 1)*keys)
	return int64(8*slots + 8*slots/2 + data)
}

// Reset drops the keys and keeps the memory.
func (t *Table) Reset() {
	if t.Len() > 0 {
		clear(t.slots)
	}
	t.data, t.words = t.data[:0], t.words[:0]
}

// Key returns the byte string with a number.
func (t *Table) Key(number int) []byte {
	if number == 0 {
		return t.data[:t.words[0]]
	}
	return t.data[t.words[number-1]:t.words[number]]
}

// Words returns the words by number.
func (t *Table) Words() []int64 { return t.words }

// probe returns the slot that holds key, or the free one where it would go.
func (t *Table) probe(key []byte) (*slot, uint32) {
	hash, mask := uint32(maphash.Bytes(bytesSeed, key)), uint32(len(t.slots)-1)
	for at := hash & mask; ; at = (at + 1) & mask {
		if s := &t.slots[at]; s.number == 0 || s.hash == hash && bytes.Equal(t.Key(int(s.number-1)), key) {
			return s, hash
		}
	}
}

func (t *Table) probeWord(word int64) (*slot, uint32) {
	hash, mask := hashWord(word), uint32(len(t.slots)-1)
	for at := hash & mask; ; at = (at + 1) & mask {
		if s := &t.slots[at]; s.number == 0 || s.hash == hash && t.words[s.number-1] == word {
			return s, hash
		}
	}
}

const (
	// WarmKeys is the most keys that are warmed together.
	WarmKeys = 256
	// A table of up to cachedSlots is in the processor's cache anyway.
	cachedSlots = 1 << 13
)

// Warm has the processor fetch what it takes to find words[i], for each i of rows.
func (t *Table) Warm(words []int64, rows []int) {
	if len(t.slots) <= cachedSlots {
		return
	}
	var hashes [WarmKeys]uint32
	for rows := range slices.Chunk(rows, WarmKeys) {
		for i, row := range rows {
			hashes[i] = hashWord(words[row])
		}
		t.warm(hashes[:len(rows)])
	}
}

// WarmBytes is Warm for up to WarmKeys byte strings.
func (t *Table) WarmBytes(keys [][]byte) {
	if len(t.slots) <= cachedSlots {
		return
	}
	var hashes [WarmKeys]uint32
	for i, key := range keys {
		hashes[i] = uint32(maphash.Bytes(bytesSeed, key))
	}
	t.warm(hashes[:len(keys)])
}

// warm has short loops that do not branch on what they load, so that their cache
// misses overlap. Its result only keeps the compiler from dropping the loads.
//
//go:noinline
func (t *Table) warm(at []uint32) (sum uint32) {
	if len(t.words) == 0 {
		return 0
	}
	for i, hash := range at {
		at[i] = t.slots[hash&uint32(len(t.slots)-1)].number
	}
	for i, number := range at {
		before := int64(number) - 1
		at[i] = uint32(t.words[before&^(before>>63)]) // the first, for a free slot
	}
	if len(t.data) > 0 {
		for _, end := range at {
			sum += uint32(t.data[max(end, 1)-1])
		}
	}
	return sum
}

// Find returns the number of key, or Absent.
func (t *Table) Find(key []byte) int {
	if t.Len() == 0 {
		return Absent
	}
	s, _ := t.probe(key)
	return int(s.number) - 1
}

// FindWord is Find for a word.
func (t *Table) FindWord(word int64) int {
	if t.Len() == 0 {
		return Absent
	}
	s, _ := t.probeWord(word)
	return int(s.number) - 1
}

// Add returns the number of key, and whether it is new.
func (t *Table) Add(key []byte) (number int, isNew bool) {
	t.makeRoom()
	s, hash := t.probe(key)
	if isNew = s.number == 0; isNew {
		t.data = append(t.data, key...)
		t.words = append(t.words, int64(len(t.data)))
		*s = slot{hash, uint32(t.Len())}
	}
	return int(s.number - 1), isNew
}

// AddWord is Add for a word.
func (t *Table) AddWord(word int64) (number int, isNew bool) {
	t.makeRoom()
	s, hash := t.probeWord(word)
	if isNew = s.number == 0; isNew {
		t.words = append(t.words, word)
		*s = slot{hash, uint32(t.Len())}
	}
	return int(s.number - 1), isNew
}

// Skip uses up a number for a key that is no word, such as NULL.
func (t *Table) Skip() int {
	t.makeRoom()
	t.words = append(t.words, 0)
	return t.Len() - 1
}

const minSlots = 16

func (t *Table) makeRoom() {
	if 2*t.Len() >= len(t.slots) {
		t.grow()
	}
}

func (t *Table) grow() {
	old := t.slots
	t.slots = make([]slot, max(2*len(old), minSlots))
	t.words = append(make([]int64, 0, len(t.slots)/2), t.words...)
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
