package storage

import (
	"encoding/binary"
	"math"

	"github.com/tacetdb/tacet/storage/internal/codec"
	"github.com/tacetdb/tacet/wal"
)

// The first byte of a log record. Changes to pages are redo.RecordKind.
const (
	recordCheckpoint = 2 // only that byte
	recordEnd        = 3 // a commit, or a finished rollback
	recordRow        = 4 // the rest are undo records
	recordLarge      = 5 // a large value, named by this record's LSN, is about to be written
	recordBuild      = 6
	recordCreateTree = 7
	recordDropTree   = 8
)

// record is a transaction's log record. It is stored as these fields in order,
// numbers as uvarints; those from key on only in a recordRow.
type record struct {
	kind byte
	tx   txID
	// prev is the transaction's undo record before this one, or 0. A recordEnd has
	// it only if there is garbage to purge: recovery need not know more, since a
	// transaction that has ended is either committed or undone.
	prev wal.LSN
	tree TreeID

	key []byte
	// obsolete is the large value that this change makes garbage, or 0.
	obsolete largeID
	deletes  bool
	// old is the previous version's header, or empty if the key was absent.
	old []byte
	// delta turns the new version's payload into the previous one's.
	delta []byte
}

func (r record) appendTo(b []byte) []byte {
	b = append(b, r.kind)
	b = binary.AppendUvarint(binary.AppendUvarint(binary.AppendUvarint(b, uint64(r.tx)), uint64(r.prev)), uint64(r.tree))
	if r.kind != recordRow {
		return b
	}
	b = binary.AppendUvarint(codec.AppendBytes(b, r.key), uint64(r.obsolete))
	if b = append(b, 0); r.deletes {
		b[len(b)-1] = 1
	}
	return append(codec.AppendBytes(b, r.old), r.delta...)
}

// parseRecord returns a record that points into b.
func parseRecord(b []byte) (record, error) {
	in := codec.NewReader(b)
	r := record{
		kind: byte(in.Int(recordDropTree)), tx: txID(in.Uint()), prev: wal.LSN(in.Uint()), tree: TreeID(in.Int(math.MaxInt32)),
	}
	if r.kind == recordRow {
		r.key, r.obsolete, r.deletes, r.old, r.delta = in.Bytes(), largeID(in.Uint()), in.Int(1) == 1, in.Bytes(), in.Rest()
	}
	if old := version(r.old); r.kind < recordEnd || len(old) > 0 && (!old.hasHeader() || len(old.payload()) > 0) {
		return r, codec.ErrMalformed
	}
	return r, in.Err()
}

// recordReader reads undo records and rebuilds old versions from them. What it
// returns is valid until its next call of the same method.
type recordReader struct {
	record   []byte
	versions [2][]byte
}

func (rr *recordReader) read(log *wal.Log, lsn wal.LSN) (record, error) {
	b, err := log.Read(lsn, rr.record)
	if err != nil {
		return record{}, err
	}
	rr.record = b
	r, err := parseRecord(b)
	if err == nil && (r.kind == recordEnd || r.prev >= lsn || len(r.old) > 0 && version(r.old).undo() >= lsn) {
		err = codec.ErrMalformed
	}
	return r, err
}

// before returns the version that r replaced with v, or nil if there was none.
// v may be the result of the previous call.
func (rr *recordReader) before(r record, v version) (version, error) {
	if len(r.old) == 0 {
		return nil, nil
	}
	old, err := codec.ApplyDelta(append(rr.versions[0][:0], r.old...), v.payload(), r.delta)
	rr.versions[0], rr.versions[1] = rr.versions[1], old
	if err == nil && !version(old).isWellFormed() {
		return nil, codec.ErrMalformed
	}
	return old, err
}
