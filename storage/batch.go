package storage

import (
	"encoding/binary"

	"github.com/tacetdb/tacet/storage/internal/btree"
)

// Span has the offsets of a row in Batch.Data, which ascend: its key is at [Key, KeyEnd)
// and its value at [Value, End).
type Span struct{ Key, KeyEnd, Value, End uint32 }

// Batch is some rows in one buffer, for a caller that decodes them column by column.
// It must be Reset before its first use, and belongs to one goroutine.
type Batch struct {
	// Data must not be changed. It has at least eight bytes before any row, so a short field
	// may be loaded as the word that it ends.
	Data []byte
	// Spans has an entry for each row. The caller may reorder them, or change their number.
	Spans []Span

	own  []byte
	lent bool // Data is a cursor's
}

// batchBytes ends a batch of large rows early.
const batchBytes = 1 << 20

// Reset drops the rows, and the memory of very large ones.
func (b *Batch) Reset() {
	if cap(b.own) > 2*batchBytes {
		b.own = nil
	}
	b.own = binary.LittleEndian.AppendUint64(b.own[:0], 0)
	b.Data, b.Spans, b.lent = b.own, b.Spans[:0], false
}

// Len returns the number of rows.
func (b *Batch) Len() int { return len(b.Spans) }

// Bytes returns the memory that the batch holds for keys and values.
func (b *Batch) Bytes() int { return cap(b.own) }

// HasRoom reports whether the batch is small, and has fewer than limit rows.
func (b *Batch) HasRoom(limit int) bool { return len(b.Spans) < limit && len(b.own) < batchBytes }

// Row returns the key and value of a row, which point into Data.
func (b *Batch) Row(i int) (key, value []byte) {
	s := b.Spans[i]
	return b.Data[s.Key:s.KeyEnd], b.Data[s.Value:s.End]
}

// Add appends a copy of a row.
func (b *Batch) Add(key, value []byte) {
	b.keep()
	start, middle := uint32(len(b.own)), uint32(len(b.own)+len(key))
	b.own = append(append(b.own, key...), value...)
	b.Data, b.Spans = b.own, append(b.Spans, Span{Key: start, KeyEnd: middle, Value: middle, End: uint32(len(b.own))})
}

// keep makes the rows the batch's own, so that a cursor may move.
func (b *Batch) keep() {
	if b.lent {
		b.lent = false
		b.copyIn(b.Data, b.Spans)
	}
}

// copyIn copies rows from data, and changes their spans to suit.
func (b *Batch) copyIn(data []byte, spans []Span) {
	for i, s := range spans {
		shift := uint32(len(b.own)) - s.Key
		b.own = append(b.own, data[s.Key:s.End]...)
		spans[i] = Span{Key: s.Key + shift, KeyEnd: s.KeyEnd + shift, Value: s.Value + shift, End: s.End + shift}
	}
	b.Data = b.own
}

// Read adds the scan's next rows to b, until that has at most limit. It reports whether
// the scan may have more; if not, look at Err. The rows may stay in the cursor's
// memory, and are then valid until it moves other than to add to b.
func (c *Cursor) Read(b *Batch, limit int) (more bool) {
	const many = 64 // rows are better handed on than copied
	for b.HasRoom(limit) && c.err == nil {
		first, most := b.Len(), limit
		if b.keep(); first > 0 {
			most = min(limit, first+many)
		}
		var data []byte
		if data, b.Spans = btree.Buffered(&c.cells, b.Spans, most, c.stripPlain); first == 0 {
			b.Data, b.lent = data, true
		} else {
			b.copyIn(data, b.Spans[first:])
		}
		if c.cells.Ended() {
			c.err = c.cells.Err()
			return false
		}
		if b.Len() >= min(limit, first+many) {
			break
		}
		if b.keep(); !c.Next() {
			return false
		}
		b.Add(c.key, c.value)
	}
	return c.err == nil
}

// stripPlain is plainValue for cells. It takes the headers off their values, and returns how many of the first were plain.
func (c *Cursor) stripPlain(data []byte, spans []Span) int {
	_, frozenIsPlain := c.plainValue([]byte{flagFrozen})
	for i := range spans {
		s := &spans[i]
		if flags := data[s.Value]; flags == flagFrozen && frozenIsPlain {
			s.Value++
		} else if flags == 0 && version(data[s.Value:s.End]).writer() < c.view.snapshot.low.id {
			s.Value += versionHeader
		} else {
			return i
		}
	}
	return len(spans)
}
