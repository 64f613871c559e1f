package codec

import (
	"bytes"
	"errors"
	"math"
	"math/bits"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// errMalformed reports bytes that do not match the definition they are read by.
var errMalformed = errors.New("a stored key or row does not match its table's definition")

const (
	tagNull         = 0x00
	tagWideNegative = 0x01
	tagZero         = 0x0A
	tagTwoBytes     = 0x8A
	tagLong         = 0xF6
	tagWidePositive = 0xFE

	oneByteEnd  = tagTwoBytes - tagZero
	twoBytesEnd = oneByteEnd + (tagLong-tagTwoBytes)<<8
)

// Part is the format of one part of a key.
type Part struct {
	Type types.Type
	Desc bool
	// Prefix, unless zero, is the number of characters that are kept of a string. Such a part cannot be decoded.
	Prefix int
}

// unit returns the step between the representations of neighbouring values of t.
func unit(t types.Type) int64 {
	switch t.Kind {
	case types.Date:
		return types.Day
	case types.DateTime, types.Time:
		step, _ := types.Pow10(types.MaxFraction - int(t.Scale))
		return step
	}
	return 1
}

func isUnsigned(t types.Type) bool { return t.Kind == types.Uint || t.Kind.IsNumbered() }

// Append appends v, which is NULL or a value of the part's type.
func (p Part) Append(dst []byte, v types.Value) []byte {
	start := len(dst)
	switch n, s := v.Raw(); {
	case v.IsNull():
		dst = append(dst, tagNull)
	case p.Type.Kind == types.Int: // the commonest
		dst = appendInt(dst, n)
	case p.Prefix > 0:
		dst = p.Type.Collation.AppendPrefixKey(dst, s, p.Prefix)
	case p.Type.Kind.IsString():
		dst = p.Type.Collation.AppendKey(dst, s)
	case isUnsigned(p.Type):
		dst = appendUint(dst, uint64(n))
	case p.Type.Kind == types.Float:
		dst = appendInt(dst, floatOrder(n))
	case p.Type.Kind.IsTemporal():
		dst = appendInt(dst, n/unit(p.Type))
	case s != "":
		dst = appendWide(dst, n < 0, s)
	default:
		dst = appendInt(dst, n)
	}
	if p.Desc {
		invert(dst[start:])
	}
	return dst
}

// AppendCell appends cell i of v.
func (p Part) AppendCell(dst []byte, v *vector.Vector, i int) []byte {
	if p.Type.Kind == types.Int && !p.Desc && !v.Nulls[i] {
		return appendInt(dst, v.Ints[i])
	}
	return p.Append(dst, v.Value(i))
}

// floatOrder maps between a float's sign and magnitude and two's complement,
// in either direction. Both zeros become one.
func floatOrder(n int64) int64 {
	if n < 0 {
		return math.MinInt64 - n
	}
	return n
}

func invert(b []byte) {
	for i := range b {
		b[i] = ^b[i]
	}
}

func appendInt(dst []byte, n int64) []byte {
	if n >= 0 {
		return appendUint(dst, uint64(n))
	}
	size := max((bits.Len64(uint64(^n))+7)/8, 1)
	return appendBigEndian(append(dst, byte(tagZero-size)), uint64(n), size)
}

func appendUint(dst []byte, n uint64) []byte {
	switch {
	case n < oneByteEnd:
		return append(dst, byte(tagZero+n))
	case n < twoBytesEnd:
		n -= oneByteEnd
		return append(dst, byte(tagTwoBytes+n>>8), byte(n))
	}
	size := (bits.Len64(n) + 7) / 8
	return appendBigEndian(append(dst, byte(tagLong+size-1)), n, size)
}

func appendBigEndian(dst []byte, n uint64, size int) []byte {
	for shift := 8 * (size - 1); shift >= 0; shift -= 8 {
		dst = append(dst, byte(n>>shift))
	}
	return dst
}

func appendWide(dst []byte, negative bool, magnitude string) []byte {
	start := len(dst)
	dst = append(append(dst, tagWidePositive, byte(len(magnitude))), magnitude...)
	if negative {
		invert(dst[start:]) // which also makes the tag tagWideNegative
	}
	return dst
}

// Cut splits key after its first part.
func (p Part) Cut(key []byte) (part, rest []byte, err error) {
	if len(key) == 0 {
		return nil, nil, errMalformed
	}
	var flip byte
	if p.Desc {
		flip = 0xFF
	}
	size := 0
	switch tag := key[0] ^ flip; {
	case tag == tagNull:
		size = 1
	case p.Type.Kind.IsString():
		size = bytes.IndexByte(key, p.Type.Collation.KeyEnd()^flip) + 1
	case (tag == tagWideNegative || tag >= tagWidePositive) && p.Type.Kind != types.Decimal:
		return nil, nil, errMalformed
	case tag == tagWideNegative && len(key) > 1:
		size = 2 + int(^key[1]^flip)
	case tag < tagZero:
		size = 1 + tagZero - int(tag)
	case tag < tagTwoBytes:
		size = 1
	case tag < tagLong:
		size = 2
	case tag < tagWidePositive:
		size = 2 + int(tag) - tagLong
	case len(key) > 1:
		size = 2 + int(key[1]^flip)
	}
	if size == 0 || size > len(key) {
		return nil, nil, errMalformed
	}
	return key[:size], key[size:], nil
}

// Decode stores a part that Cut returned in cell i of out, which must be unused since Reset.
func (p Part) Decode(part []byte, out *vector.Vector, i int) {
	if p.Desc {
		part = bytes.Clone(part)
		invert(part)
	}
	switch tag := part[0]; {
	case tag == tagNull:
		out.SetNull(i)
	case p.Type.Kind.IsString():
		out.SetBytes(i, p.Type.Collation.DecodeKey(nil, part))
	case tag == tagWidePositive:
		out.Set(i, types.FromRaw(p.Type, 1, string(part[2:])))
	case tag == tagWideNegative:
		magnitude := bytes.Clone(part[2:])
		invert(magnitude)
		out.Set(i, types.FromRaw(p.Type, -1, string(magnitude)))
	case p.Type.Kind == types.Float:
		out.Floats[i] = math.Float64frombits(uint64(floatOrder(decodeInt(part))))
	default:
		out.Ints[i] = decodeInt(part) * unit(p.Type)
	}
}

func decodeInt(part []byte) int64 {
	var n int64
	switch tag := int64(part[0]); {
	case tag < tagZero:
		n = -1
	case tag < tagTwoBytes:
		return tag - tagZero
	case tag < tagLong:
		return oneByteEnd + (tag-tagTwoBytes)<<8 + int64(part[1])
	}
	for _, b := range part[1:] {
		n = n<<8 | int64(b)
	}
	return n
}

// PrefixEnd overwrites prefix with the least key above all that start with it.
// The result is empty if there is none.
func PrefixEnd(prefix []byte) []byte {
	for len(prefix) > 0 && prefix[len(prefix)-1] == 0xFF {
		prefix = prefix[:len(prefix)-1]
	}
	if len(prefix) > 0 {
		prefix[len(prefix)-1]++
	}
	return prefix
}
