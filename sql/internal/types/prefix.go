package types

import "strings"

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
		for at := range s {
			if n--; n < 0 {
				s = s[:at]
				break
			}
		}
	default:
		end := len(dst) + n*weightBytes
		if dst = c.AppendKey(dst, s); len(dst) > end {
			dst = append(dst[:end], c.KeyEnd())
		}
		return dst
	}
	return c.AppendKey(dst, s)
}
