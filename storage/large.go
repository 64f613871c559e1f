package storage

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/wal"
)

// A value too large for a leaf lives in the tree's overflow pages, as chunks
// keyed by its id and their offset, and the row holds a reference: the id and the
// length. The overflow pages are a B+tree and not a chain, because deleting keys
// can be repeated after a crash and freeing a chain cannot. A large value never
// changes, so it needs no versions and no locks.

// largeID is the LSN of the undo record that announced a large value.
type largeID wal.LSN

const (
	chunkKeySize = 12
	chunkSize    = page.MaxCell - chunkKeySize // two fill a page
)

func isLarge(key, value []byte) bool { return len(key)+versionHeader+len(value) > page.MaxCell }

// chunkKey is also the form of a reference, with the length as the offset.
func chunkKey(id largeID, offset int) []byte {
	key := binary.BigEndian.AppendUint64(make([]byte, 0, chunkKeySize), uint64(id))
	return binary.BigEndian.AppendUint32(key, uint32(offset))
}

func parseReference(b []byte) (id largeID, length int) {
	return largeID(binary.BigEndian.Uint64(b)), int(binary.BigEndian.Uint32(b[8:]))
}

// writeLarge stores a value and returns the reference to it.
func (tx *Tx) writeLarge(t *Tree, value []byte) ([]byte, error) {
	if err := tx.makeRoom(); err != nil {
		return nil, err
	}
	lsn, err := tx.logUndo(record{kind: recordLarge, tree: t.ID()})
	var finger btree.Finger
	for offset := 0; offset < len(value) && err == nil; offset += chunkSize {
		chunk := value[offset:min(offset+chunkSize, len(value))]
		tx.oweRemoval(len(chunk))
		if err = tx.makeRoom(); err != nil {
			break
		}
		err = t.overflow.Edit(chunkKey(largeID(lsn), offset), &finger, func(btree.Entry) (btree.Action, error) {
			return btree.Put(chunk), nil
		})
		tx.db.considerCheckpoint()
	}
	return chunkKey(largeID(lsn), len(value)), err
}

// removeLarge deletes what there is of a large value. It asks proceed before each chunk.
func (t *Tree) removeLarge(id largeID, proceed func() error) error {
	var chunks btree.Iterator
	var finger btree.Finger
	chunks.Reset(t.overflow, chunkKey(id, 0), chunkKey(id+1, 0), false, &finger)
	defer chunks.Stop()
	for key, _, ok := chunks.Next(); ok; key, _, ok = chunks.Next() {
		if err := proceed(); err != nil {
			return err
		}
		err := t.overflow.Edit(key, &finger, func(btree.Entry) (btree.Action, error) { return btree.Remove(), nil })
		if err != nil {
			return err
		}
	}
	return chunks.Err()
}

// largeReader reads values, large or not. Each is valid until the next.
type largeReader struct {
	chunks btree.Iterator
	value  []byte
}

func (r *largeReader) valueOf(t *Tree, v version, finger *btree.Finger) ([]byte, error) {
	if !v.is(flagLarge) {
		return v.payload(), nil
	}
	id, length := parseReference(v.payload())
	// A damaged length must not claim more memory than the tree could fill.
	r.value = slices.Grow(r.value[:0], min(length, MaxValueSize, int(t.Pages())*device.PageSize))
	r.chunks.Reset(t.overflow, chunkKey(id, 0), v.payload(), false, finger)
	for _, chunk, ok := r.chunks.Next(); ok; _, chunk, ok = r.chunks.Next() {
		r.value = append(r.value, chunk...)
	}
	if r.chunks.Err() == nil && len(r.value) != length {
		return nil, fmt.Errorf("%w: a large value in tree %d has %d of its %d bytes", device.ErrCorrupt, t.ID(), len(r.value), length)
	}
	return r.value, r.chunks.Err()
}
