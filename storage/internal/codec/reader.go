// Package codec holds the encodings that log records are built from.
package codec

import (
	"encoding/binary"
	"fmt"

	"github.com/tacetdb/tacet/device"
)

// ErrMalformed reports a record that passed its checksum and makes no sense.
var ErrMalformed = fmt.Errorf("%w: malformed log record", device.ErrCorrupt)

// AppendBytes appends p with its length.
func AppendBytes(dst, p []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(p))), p...)
}

// Reader takes fields off the front of a record. After the first one that does
// not fit, all are zero and Err is set.
type Reader struct {
	rest []byte
	bad  bool
}

// NewReader reads from record, which the returned slices point into.
func NewReader(record []byte) Reader { return Reader{rest: record} }

// Uint reads a uvarint.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.rest, r.bad = nil, true
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Int reads a uvarint that may not exceed limit.
func (r *Reader) Int(limit int) int {
	v := r.Uint()
	if limit < 0 || v > uint64(limit) {
		r.rest, r.bad = nil, true
		return 0
	}
	return int(v)
}

// Bytes reads what AppendBytes wrote.
func (r *Reader) Bytes() []byte {
	n := r.Uint()
	if n > uint64(len(r.rest)) {
		r.rest, r.bad = nil, true
		return nil
	}
	p := r.rest[:n:n]
	r.rest = r.rest[n:]
	return p
}

// Rest reads all that is left.
func (r *Reader) Rest() []byte {
	p := r.rest
	r.rest = nil
	return p
}

// More reports whether anything is left.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Err returns ErrMalformed if a field did not fit.
func (r *Reader) Err() error {
	if r.bad {
		return ErrMalformed
	}
	return nil
}
