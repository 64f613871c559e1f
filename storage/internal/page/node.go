package page

import (
	"bytes"
	"encoding/binary"

	"github.com/tacetdb/tacet/device"
)

// A B+tree node is a slotted page (docs/formats.md): these fields, the slots, free space,
// the cells, the high fence and the low fence.
const (
	levelAt    = kindAt + 1
	countAt    = levelAt + 1
	tagAt      = countAt + 2
	heapAt     = tagAt + 4
	deadAt     = heapAt + 2
	lowLenAt   = deadAt + 2
	highLenAt  = lowLenAt + 2
	lastSlotAt = highLenAt + 2
	runAt      = lastSlotAt + 2
	slotsAt    = runAt + 2

	slotSize = 2

	// Capacity is the room in a node for fences, cells and slots.
	Capacity = device.PageSize - slotsAt
	// MaxKey lets an inner node hold two fences and two separators.
	MaxKey = 1900
	// MaxCell is the most that a key and its value take together. Any one cell
	// fits between the longest fences, so splitting always makes room in the end.
	MaxCell = 4040
)

// Tag says which tree a node belongs to. Tags are never reused.
type Tag uint32

// FormatNode makes p an empty node. The fences must not point into p.
func (p Page) FormatNode(tag Tag, level int, low, high []byte) {
	clear(p[kindAt:slotsAt])
	p[kindAt], p[levelAt] = byte(Node), byte(level)
	binary.LittleEndian.PutUint32(p[tagAt:], uint32(tag))
	p.set(lowLenAt, len(low))
	p.set(highLenAt, len(high))
	p.set(heapAt, len(p)-len(low)-len(high))
	copy(p.Low(), low)
	copy(p.High(), high)
}

// Tag returns the tag of the node's tree.
func (p Page) Tag() Tag { return Tag(binary.LittleEndian.Uint32(p[tagAt:])) }

// Level returns the node's height above the leaves.
func (p Page) Level() int { return int(p[levelAt]) }

// Count returns the number of cells.
func (p Page) Count() int { return p.get(countAt) }

// Low returns the least key that the node may hold.
func (p Page) Low() []byte { return p[len(p)-p.get(lowLenAt):] }

// High returns the key at which the next node starts, or nothing for the last.
func (p Page) High() []byte {
	end := len(p) - p.get(lowLenAt)
	return p[end-p.get(highLenAt) : end]
}

// Room returns the bytes that are free, or will be after compaction.
func (p Page) Room() int { return p.gap() + p.get(deadAt) }

// Used returns the bytes that cells and their slots take.
func (p Page) Used() int { return Capacity - p.Room() - p.get(lowLenAt) - p.get(highLenAt) }

func (p Page) gap() int { return p.get(heapAt) - p.slotAt(p.Count()) }

func (Page) slotAt(slot int) int { return slotsAt + slot*slotSize }

// CellSize returns the bytes that a cell and its slot take.
func CellSize(keyLen, valueLen int) int {
	return slotSize + lengthSize(keyLen) + lengthSize(valueLen) + keyLen + valueLen
}

func lengthSize(n int) int { return 1 + min(n>>7, 1) }

func (p Page) length(at int) (n, next int) {
	if n = int(p[at]); n < 0x80 {
		return n, at + 1
	}
	return n&0x7f<<8 | int(p[at+1]), at + 2
}

func (p Page) putLength(at, n int) (next int) {
	if n >= 0x80 {
		p[at] = 0x80 | byte(n>>8)
		at++
	}
	p[at] = byte(n)
	return at + 1
}

// Cell returns the key and value in a slot. They point into the page.
func (p Page) Cell(slot int) (key, value []byte) {
	keyLen, at := p.length(p.get(p.slotAt(slot)))
	valueLen, at := p.length(at)
	mid := at + keyLen
	return p[at:mid:mid], p[mid : mid+valueLen : mid+valueLen]
}

// Key returns the key in a slot.
func (p Page) Key(slot int) []byte {
	keyLen, at := p.length(p.get(p.slotAt(slot)))
	at += 1 + int(p[at]>>7)
	return p[at : at+keyLen]
}

// SizeAt returns the CellSize of the cell in a slot.
func (p Page) SizeAt(slot int) int {
	key, value := p.Cell(slot)
	return CellSize(len(key), len(value))
}

// Child returns the page that a slot of an inner node points to.
func (p Page) Child(slot int) device.PageID {
	_, value := p.Cell(slot)
	return device.PageID(binary.LittleEndian.Uint32(value))
}

// ChildValue returns the value of a cell that points to id.
func ChildValue(id device.PageID) []byte { return binary.LittleEndian.AppendUint32(nil, uint32(id)) }

// Search returns the first slot whose key is not less than key.
func (p Page) Search(key []byte) (slot int, found bool) {
	lo, hi := 0, p.Count()
	for lo < hi {
		mid := int(uint(lo+hi) >> 1)
		switch c := bytes.Compare(p.Key(mid), key); {
		case c < 0:
			lo = mid + 1
		case c > 0:
			hi = mid
		default:
			return mid, true
		}
	}
	return lo, false
}

// continuesRun allows for concurrent inserters, who arrive slightly out of order.
func (p Page) continuesRun(slot int) bool {
	step := slot - p.get(lastSlotAt)
	return step >= 0 && step <= 4
}

// Ascending reports whether an insert at slot continues a long ascending run.
func (p Page) Ascending(slot int) bool {
	return p.continuesRun(slot) && 3*p.get(runAt) >= p.Count() || slot == p.Count() && len(p.High()) == 0
}

// Insert adds a cell, for which there must be Room.
func (p Page) Insert(slot int, key, value []byte) {
	run := 1
	if p.continuesRun(slot) {
		run = min(p.get(runAt), p.Count()) + 1
	}
	p.set(runAt, run)
	p.set(lastSlotAt, slot)
	p.place(slot, key, value)
}

// Append adds a cell after all others, for which there must be Room.
func (p Page) Append(key, value []byte) { p.place(p.Count(), key, value) }

// AppendFrom appends the cells of src in slots [from, to).
func (p Page) AppendFrom(src Page, from, to int) {
	for slot := from; slot < to; slot++ {
		p.Append(src.Cell(slot))
	}
}

func (p Page) place(slot int, key, value []byte) {
	size, count := CellSize(len(key), len(value)), p.Count()
	if size > p.gap() {
		if size > p.Room() {
			panic("page: no room for the cell")
		}
		p.Cut(count, p.High()) // compacts
	}
	at := p.get(heapAt) - (size - slotSize)
	copy(p[p.slotAt(slot+1):], p[p.slotAt(slot):p.slotAt(count)])
	p.set(p.slotAt(slot), at)
	p.set(heapAt, at)
	p.set(countAt, count+1)
	at = p.putLength(p.putLength(at, len(key)), len(value))
	copy(p[at+copy(p[at:], key):], value)
}

// Delete removes a cell.
func (p Page) Delete(slot int) {
	count := p.Count()
	p.set(deadAt, p.get(deadAt)+p.SizeAt(slot)-slotSize)
	copy(p[p.slotAt(slot):], p[p.slotAt(slot+1):p.slotAt(count)])
	p.set(countAt, count-1)
	if last := p.get(lastSlotAt); slot < last {
		p.set(lastSlotAt, last-1)
	}
}

// SetValue replaces a cell's value. There must be Room for any growth, and value
// must not point into p.
func (p Page) SetValue(slot int, value []byte) {
	key, old := p.Cell(slot)
	if len(old) == len(value) {
		copy(old, value)
		return
	}
	var saved [MaxKey]byte
	key = saved[:copy(saved[:], key)]
	last := p.get(lastSlotAt)
	p.Delete(slot)
	p.place(slot, key, value)
	p.set(lastSlotAt, last)
}

// Cut keeps the first count cells, compacted, under a new high fence.
func (p Page) Cut(count int, high []byte) {
	var scratch [device.PageSize]byte
	kept := Page(scratch[:])
	kept.FormatNode(p.Tag(), p.Level(), p.Low(), high)
	kept.AppendFrom(p, 0, count)
	copy(kept[lastSlotAt:slotsAt], p[lastSlotAt:])
	copy(p[kindAt:], kept[kindAt:])
}

// Admits reports whether a cell has the form that the node needs in that slot.
func (p Page) Admits(slot int, key, value []byte) bool {
	return len(key) <= MaxKey && len(key)+len(value) <= MaxCell && (p.Level() == 0 || len(value) == 4 && (slot == 0) == (len(key) == 0))
}

// CanCut reports whether Cut would leave a node.
func (p Page) CanCut(count int, high []byte) bool {
	size := len(p.Low()) + len(high)
	for slot := range count {
		size += p.SizeAt(slot)
	}
	return len(high) <= MaxKey && size <= Capacity && count >= min(p.Level(), 1)
}
