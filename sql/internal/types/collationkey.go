package types

import (
	"bytes"
	"strings"
)

// A string's key is its weights, escaped and closed by an end that occurs
// nowhere else in it. So no key is a prefix of another, and none starts with zero.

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
	start, plain := len(dst), 0
	for plain < len(s) && s[plain] >= ' ' {
		plain++
	}
	dst = append(dst, s[:plain]...)
	for _, c := range []byte(s[plain:]) {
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

// ByCharacter reports whether strings that c takes for equal are so character by character. Unicode's
// orders are not: they take ß for ss.
func (c Collation) ByCharacter() bool {
	return c.ByCodePoint() || !c.IsUnicode() || strings.HasSuffix(c.String(), "_general_ci")
}

// AppendPrefixKey appends a self-delimiting key for the first n characters of s. Equal strings have equal keys.
// Unless c is ByCharacter, it is the weights that are cut, to about as many.
func (c Collation) AppendPrefixKey(dst []byte, s string, n int) []byte {
	const weightBytes = 3
	switch {
	case c == Binary:
		s = s[:min(len(s), n)]
	case c.ByCharacter():
		s = s[:RuneOffset(s, int64(n))]
	default:
		end := len(dst) + n*weightBytes
		if dst = c.AppendKey(dst, s); len(dst) > end {
			dst = append(dst[:end], c.KeyEnd())
		}
		return dst
	}
	return c.AppendKey(dst, s)
}
