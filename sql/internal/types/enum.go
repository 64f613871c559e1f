package types

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"
)

// An ENUM and a BIT are held as numbers, and ordered by them. Their values are
// numbered strings: a member's name or the bits' bytes, which turn into that
// number where one is wanted. A literal such as 0x1F is one too.

// numbered is the scale of a numbered string.
const numbered = 1

// Number returns the number of a numbered string.
func (v Value) Number() (Value, bool) {
	if !v.kind.IsString() || v.scale != numbered {
		return v, false
	}
	if v.n < 0 {
		return NewUint(uint64(v.n)), true
	}
	return NewInt(v.n), true
}

// NewBits returns the value of a hexadecimal or bit literal.
func NewBits(s string) Value {
	v := NewBytes(s)
	if len(strings.TrimLeft(s, "\x00")) <= 8 {
		v.scale = numbered
		for i := range len(s) {
			v.n = v.n<<8 | int64(s[i])
		}
	}
	return v
}

// MemberEnd follows each member in Type.Members, and may not occur in one.
const MemberEnd = "\x00"

// EnumOf returns ENUM(members).
func EnumOf(members []string) Type {
	t := Type{Kind: Enum, Size: 1, Collation: UTF8Bin, Members: strings.Join(members, MemberEnd) + MemberEnd}
	if len(members) > 255 {
		t.Size = 2
	}
	for _, member := range members {
		t.Length = max(t.Length, uint32(len([]rune(member))))
	}
	return t
}

// MemberList returns the members of an ENUM.
func (t Type) MemberList() []string {
	return strings.Split(strings.TrimSuffix(t.Members, MemberEnd), MemberEnd)
}

// MemberIndex returns the number, from one, of the member that equals name, or else zero.
func (t Type) MemberIndex(name string) int64 {
	for n, rest := int64(1), t.Members; rest != ""; n++ {
		var member string
		if member, rest, _ = strings.Cut(rest, MemberEnd); t.Collation.Compare(member, name) == 0 {
			return n
		}
	}
	return 0
}

// RepeatedMember returns a member of an ENUM that equals an earlier one in its collation. Other types have none.
func (t Type) RepeatedMember() (member string, found bool) {
	seen := map[string]bool{}
	for _, member := range t.MemberList() {
		key := string(t.Collation.AppendKey(nil, member))
		if seen[key] {
			return member, true
		}
		seen[key] = true
	}
	return "", false
}

// numberedString returns the value of an ENUM or a BIT that is held as n.
func (t Type) numberedString(n int64) Value {
	if t.Kind == Bit {
		bytes := binary.BigEndian.AppendUint64(nil, uint64(n))
		return Value{kind: Bytes, scale: numbered, n: n, s: string(bytes[8-t.Size:])}
	}
	member, rest := "", t.Members
	for range min(n, int64(len(rest))) {
		member, rest, _ = strings.Cut(rest, MemberEnd)
	}
	return Value{kind: Text, scale: numbered, n: n, s: member}
}

func toEnum(v Value, t Type) (Value, Loss) {
	var n int64
	if v.kind.IsNumber() {
		index, _ := toInteger(NewFloat(math.Trunc(v.Float())), BigInt) // a bound is no index either
		n = index.n
	} else if n = t.MemberIndex(strings.TrimRight(v.String(), " ")); n == 0 {
		n, _ = strconv.ParseInt(strings.Trim(v.String(), " "), 10, 32) // likewise
	}
	if n < 1 || n > int64(strings.Count(t.Members, MemberEnd)) {
		return t.numberedString(0), Trailing
	}
	return t.numberedString(n), Intact
}

func toBit(v Value, t Type) (Value, Loss) {
	if v.kind == Float {
		v, _ = toWhole(NewFloat(math.Trunc(v.Float())))
	}
	if v.kind == Int { // a negative one keeps its bits
		v.kind = Uint
	} else if !v.kind.IsNumber() {
		v, _ = NewBits(v.String()).Number()
	}
	n, loss := toInteger(v, BigUint)
	if v.kind.IsString() || loss != Intact || uint64(n.n)>>t.Length != 0 {
		return t.numberedString(1<<t.Length - 1), TooLong
	}
	return t.numberedString(n.n), Intact
}
