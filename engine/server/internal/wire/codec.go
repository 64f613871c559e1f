package wire

import (
	"bytes"
	"encoding/binary"
)

var le = binary.LittleEndian

// Decoder takes fields from the front of a packet. Once one is missing, all are zero.
type Decoder struct {
	rest  []byte
	short bool
}

// Decode returns a Decoder of packet.
func Decode(packet []byte) Decoder { return Decoder{rest: packet} }

// Err returns ErrMalformed if a field was missing.
func (d *Decoder) Err() error {
	if d.short {
		return ErrMalformed
	}
	return nil
}

func (d *Decoder) fail() { d.rest, d.short = nil, true }

func (d *Decoder) more() bool { return len(d.rest) > 0 }

func (d *Decoder) bytes(n uint64) (b []byte) {
	if n > uint64(len(d.rest)) {
		d.fail()
		return nil
	}
	b, d.rest = d.rest[:n], d.rest[n:]
	return b
}

// Uint takes an integer of size bytes.
func (d *Decoder) Uint(size uint64) (n uint64) {
	for i, b := range d.bytes(size) {
		n |= uint64(b) << (8 * i)
	}
	return n
}

// Rest takes all that is left.
func (d *Decoder) Rest() []byte { return d.bytes(uint64(len(d.rest))) }

// Terminated takes a string that a zero byte ends.
func (d *Decoder) Terminated() string {
	s, rest, found := bytes.Cut(d.rest, []byte{0})
	if d.rest = rest; !found {
		d.fail()
		return ""
	}
	return string(s)
}

// counted takes a string that follows its length.
func (d *Decoder) counted() []byte {
	n := d.Uint(1)
	switch n {
	case 0xfc:
		n = d.Uint(2)
	case 0xfd:
		n = d.Uint(3)
	case 0xfe:
		n = d.Uint(8)
	case 0xfb, 0xff:
		d.fail()
	}
	return d.bytes(n)
}

func appendLength(b []byte, n uint64) []byte {
	switch {
	case n < 0xfb:
		return append(b, byte(n))
	case n < 1<<16:
		return append(b, 0xfc, byte(n), byte(n>>8))
	case n < 1<<24:
		return append(b, 0xfd, byte(n), byte(n>>8), byte(n>>16))
	}
	return le.AppendUint64(append(b, 0xfe), n)
}

func appendCounted(b []byte, s string) []byte { return append(appendLength(b, uint64(len(s))), s...) }

func appendTerminated(b []byte, s string) []byte { return append(append(b, s...), 0) }
