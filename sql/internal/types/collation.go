package types

import (
	"strings"
	"unicode"
)

// Collation is a character set and an order on its strings. The numbers are stored in the catalog.
type Collation uint8

// The collations that code refers to. CollationNamed finds the others.
const (
	Binary  Collation = 0 // byte by byte
	UTF8Bin Collation = 1 // utf8mb4_bin: by code point, as if padded with spaces
)

// collator defines a Collation: strings compare as the bytes of their weights.
type collator struct {
	name    string
	weights *weights // nil if a string is its own weights
	padded  bool     // PAD SPACE: a string compares as if spaces followed it
}

var collators = [...]collator{
	Binary:  {"binary", nil, false},
	UTF8Bin: {"utf8mb4_bin", nil, true},
	2:       {"utf8mb4_0900_bin", nil, false},
	3:       {"utf8mb4_general_ci", generalWeights, true},
	4:       {"utf8mb4_unicode_ci", &weights{load: tailored(oldLatin + " " + oldCyrillic), levels: 1, basicPlane: true}, true},
	5:       {"utf8mb4_unicode_520_ci", &weights{load: tailored(oldCyrillic), levels: 1}, true},
	6:       {"utf8mb4_0900_ai_ci", primaryWeights, false},
	7:       {"utf8mb4_0900_as_ci", &weights{load: loadDUCET, levels: 2}, false},
	8:       {"utf8mb4_0900_as_cs", &weights{load: loadDUCET, levels: 3}, false},
	9:       {"utf8mb4_uca1400_ai_ci", primaryWeights, true},
	10:      {"ascii_bin", nil, true},
	11:      {"ascii_general_ci", generalWeights, true},
	12:      {"latin1_bin", &weights{load: loadLatin1(""), levels: 1}, true},
	13:      {"latin1_swedish_ci", &weights{load: loadLatin1(swedishClasses), levels: 1}, true},
}

var (
	generalWeights = &weights{load: loadGeneral, levels: 1, basicPlane: true}
	primaryWeights = &weights{load: loadDUCET, levels: 1}
)

var charsetDefaults = map[string]string{
	"binary": "binary", "utf8mb4": "utf8mb4_bin", "ascii": "ascii_general_ci", "latin1": "latin1_swedish_ci",
}

// widened renames utf8 and utf8mb3, in the name of a character set or a collation, to utf8mb4.
func widened(name string) string {
	name = strings.ToLower(name)
	if charset, _, _ := strings.Cut(name, "_"); charset == "utf8" || charset == "utf8mb3" {
		return "utf8mb4" + name[len(charset):]
	}
	return name
}

// CollationNamed looks a collation up.
func CollationNamed(name string) (Collation, bool) {
	name = widened(name)
	for c := range collators {
		if collators[c].name == name {
			return Collation(c), true
		}
	}
	return 0, false
}

// CharsetDefault returns the collation that a character set has when none is named.
func CharsetDefault(charset string) (Collation, bool) {
	return CollationNamed(charsetDefaults[widened(charset)])
}

// Collations lists the collations.
func Collations() []Collation {
	all := make([]Collation, len(collators))
	for c := range all {
		all[c] = Collation(c)
	}
	return all
}

func (c Collation) String() string { return collators[c].name }

// Charset returns the name of c's character set.
func (c Collation) Charset() string {
	charset, _, _ := strings.Cut(c.String(), "_")
	return charset
}

// Bin returns the collation of c's character set that the attribute BINARY stands for.
func (c Collation) Bin() Collation {
	bin, _ := CollationNamed(c.Charset() + "_bin") // only binary has none, and is zero
	return bin
}

// IsUnicode reports whether c's character set has every character.
func (c Collation) IsUnicode() bool { return c.String()[0] == 'u' }

// holds reports whether all of s is in c's character set. Text is UTF-8 whatever the set.
func (c Collation) holds(s string) bool {
	if c.IsUnicode() || c == Binary {
		return true
	}
	latin1 := c.Charset() == "latin1"
	return !strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII && (!latin1 || latin1Byte(r) < 0) })
}

// ByCodePoint reports whether c orders strings as their bytes, trailing spaces aside.
func (c Collation) ByCodePoint() bool { return collators[c].weights == nil }

// IsPadded reports whether c ignores trailing spaces.
func (c Collation) IsPadded() bool { return collators[c].padded }

// Compare orders a and b.
func (c Collation) Compare(a, b string) int {
	k := &collators[c]
	if k.weights != nil {
		a, b = k.weights.deciding(a, b)
	}
	if k.padded {
		return comparePadded(a, b)
	}
	return strings.Compare(a, b)
}

// Canonical replaces each character of s by the first that c takes for its
// equal. LIKE and the searches, which go character by character, match those.
func (c Collation) Canonical(s string) string {
	if w := collators[c].weights; w != nil {
		return strings.Map(w.canonical, s)
	}
	return s
}

// AppendKey appends a self-delimiting key that sorts as s does.
func (c Collation) AppendKey(dst []byte, s string) []byte {
	k := &collators[c]
	if k.weights != nil {
		s = k.weights.of(s)
	}
	if k.padded {
		return appendPaddedKey(dst, s)
	}
	return appendBinaryKey(dst, s)
}

// KeyEnd returns the byte that closes a key.
func (c Collation) KeyEnd() byte {
	if c.IsPadded() {
		return paddedEnd
	}
	return binaryEnd
}

// DecodeKey appends the string that key stands for, in a type whose KeyRestores.
func (c Collation) DecodeKey(dst, key []byte) []byte {
	if c.IsPadded() {
		return decodePaddedKey(dst, key[:len(key)-1])
	}
	return decodeBinaryKey(dst, key[:len(key)-1])
}

// KeyRestores reports whether a value of type t can be read back from its key.
func (t Type) KeyRestores() bool {
	c := t.Collation
	return !t.Kind.IsString() || c.ByCodePoint() && (!c.IsPadded() || t.Variant == Fixed) // CHAR has no trailing spaces to lose
}
