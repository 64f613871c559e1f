package types

import (
	"bytes"
	"strings"
)

// Collation is an order on strings. The numbers are stored in the catalog.
type Collation uint8

// The collations.
const (
	Binary  Collation = iota // byte by byte
	UTF8Bin                  // utf8mb4_bin: by code point, as if padded with spaces
)

// collator implements a Collation. Its keys compare as bytes the way compare
// orders their strings; none is a prefix of another, and none starts with zero.
type collator struct {
	name      string
	compare   func(a, b string) int
	appendKey func(dst []byte, s string) []byte
	// end closes a key, and occurs nowhere else in it.
	end byte
	// decode inverts appendKey, less the end, for the types that restores accepts.
	decode   func(dst, key []byte) []byte
	restores func(Type) bool
}

var collators = [...]collator{
	Binary: {"binary", strings.Compare, appendBinaryKey, binaryEnd, decodeBinaryKey,
		func(Type) bool { return true }},
	UTF8Bin: {"utf8mb4_bin", comparePadded, appendPaddedKey, paddedEnd, decodePaddedKey,
		func(t Type) bool { return t.Variant == Fixed }}, // CHAR keeps no trailing spaces to lose
}

// CollationByName is CollationNamed.
func CollationByName(name string) (Collation, bool) { return CollationNamed(name) }

func (c Collation) String() string { return collators[c].name }

// Charset returns the name of c's character set.
func (c Collation) Charset() string {
	charset, _, _ := strings.Cut(c.String(), "_")
	return charset
}

// ByCodePoint reports whether c orders strings as their bytes, trailing spaces aside.
func (c Collation) ByCodePoint() bool { return true }

// CharsetDefault returns the collation that a character set has when none is named.
func CharsetDefault(charset string) (Collation, bool) {
	if strings.HasPrefix(strings.ToLower(charset), "utf8") {
		return UTF8Bin, true
	}
	return CollationNamed(charset)
}

// CollationNamed looks a collation up.
func CollationNamed(name string) (Collation, bool) {
	for c := range collators {
		if strings.EqualFold(collators[c].name, name) {
			return Collation(c), true
		}
	}
	return 0, false
}

// Compare orders a and b.
func (c Collation) Compare(a, b string) int { return collators[c].compare(a, b) }

// AppendKey appends a self-delimiting key that sorts as s does.
func (c Collation) AppendKey(dst []byte, s string) []byte { return collators[c].appendKey(dst, s) }

// KeyEnd returns the byte that closes a key.
func (c Collation) KeyEnd() byte { return collators[c].end }

// DecodeKey appends the string that key stands for.
func (c Collation) DecodeKey(dst, key []byte) []byte {
	return collators[c].decode(dst, key[:len(key)-1])
}

// KeyRestores reports whether a value of type t can be read back from its key.
func (t Type) KeyRestores() bool {
	return !t.Kind.IsString() || collators[t.Collation].restores(t)
}

// A binary key escapes the bytes that would sort at or below its end.
const (
	binaryEnd    = 1
	binaryEscape = 2
)

func appendBinaryKey(dst []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c <= binaryEscape {
			dst = append(dst, binaryEscape, c+binaryEscape)
		} else {
			dst = append(dst, c)
		}
	}
	return append(dst, binaryEnd)
}

func decodeBinaryKey(dst, key []byte) []byte {
	for i := 0; i < len(key); i++ {
		c := key[i]
		if c == binaryEscape && i+1 < len(key) {
			i++
			c = key[i] - binaryEscape
		}
		dst = append(dst, c)
	}
	return dst
}

// The end of a padded key stands for endless spaces. So control characters
// sort below it, and so do the spaces that lead up to one.
const (
	paddedControl  = 1
	paddedLowSpace = 2
	paddedEnd      = 3
)

func comparePadded(a, b string) int {
	n := min(len(a), len(b))
	if c := strings.Compare(a[:n], b[:n]); c != 0 || len(a) == len(b) {
		return c
	}
	tail, sign := a[n:], 1
	if len(b) > n {
		tail, sign = b[n:], -1
	}
	switch tail = strings.TrimLeft(tail, " "); {
	case tail == "":
		return 0
	case tail[0] < ' ':
		return -sign
	}
	return sign
}

func appendPaddedKey(dst []byte, s string) []byte {
	s = strings.TrimRight(s, " ")
	start := len(dst)
	for i := range len(s) {
		c := s[i]
		if c >= ' ' {
			dst = append(dst, c)
			continue
		}
		for j := len(dst) - 1; j >= start && dst[j] == ' '; j-- {
			dst[j] = paddedLowSpace
		}
		dst = append(dst, paddedControl, c+'@')
	}
	return append(dst, paddedEnd)
}

func decodePaddedKey(dst, key []byte) []byte {
	if bytes.IndexByte(key, paddedControl) < 0 {
		return append(dst, key...)
	}
	for i := 0; i < len(key); i++ {
		c := key[i]
		if c == paddedLowSpace {
			c = ' '
		} else if c == paddedControl && i+1 < len(key) {
			i++
			c = key[i] - '@'
		}
		dst = append(dst, c)
	}
	return dst
}
