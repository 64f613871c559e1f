package types

import (
	"bufio"
	"bytes"
	"compress/gzip"
	_ "embed" // for the tables
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// The tables are Tacet's own copies, so that no upgrade of Go or a library can reorder a stored key.
var (
	//go:embed weights/ducet.txt.gz
	ducetFile []byte
	//go:embed weights/general.txt
	generalClasses string
)

// weight is what a character adds to each level of comparison: letter, accent
// and case. Only a space's first ends in the byte ' ', so that padding works on weights.
type weight [3]string

// weightTable gives every character a weight.
type weightTable struct {
	ascii    [utf8.RuneSelf]weight
	listed   map[rune]weight
	unlisted func(t *weightTable, r rune) weight
}

func newWeightTable(listed map[rune]weight, unlisted func(*weightTable, rune) weight) *weightTable {
	t := &weightTable{listed: listed, unlisted: unlisted}
	for r := range t.ascii {
		t.ascii[r] = t.lookup(rune(r))
	}
	return t
}

func (t *weightTable) lookup(r rune) weight {
	if w, ok := t.listed[r]; ok {
		return w
	}
	return t.unlisted(t, r)
}

// weights is the first levels of a table, which is loaded at its first use.
type weights struct {
	load       func() *weightTable
	levels     int
	basicPlane bool // all characters past U+FFFF weigh as U+FFFD

	once   sync.Once
	firsts []rune // for each character, the first of the same weight
}

// of returns the weights of s, level after level.
func (w *weights) of(s string) string {
	if s == "" && w.levels == 1 {
		return ""
	}
	t := w.load()
	var out strings.Builder
	out.Grow(w.levels * (len(s) + 1))
	for level := range w.levels {
		if level > 0 {
			out.WriteByte(0)
		}
		for _, r := range s {
			if r < utf8.RuneSelf {
				out.WriteString(t.ascii[r][level])
			} else {
				out.WriteString(t.lookup(w.clamp(r))[level])
			}
		}
	}
	return out.String()
}

// deciding returns as much of the weights of a and b as orders them. Most ASCII is settled without copying.
func (w *weights) deciding(a, b string) (string, string) {
	t, i := w.load(), 0
	for ; w.levels == 1 && i < min(len(a), len(b)) && a[i]|b[i] < utf8.RuneSelf; i++ {
		x, y := t.ascii[a[i]][0], t.ascii[b[i]][0]
		if x == "" || y == "" {
			break
		} else if x != y {
			return x, y
		}
	}
	return w.of(a[i:]), w.of(b[i:])
}

func (w *weights) clamp(r rune) rune {
	if w.basicPlane && r > 0xFFFF {
		return unicode.ReplacementChar
	}
	return r
}

func (w *weights) canonical(r rune) rune {
	w.once.Do(func() {
		const planes = 3 // later ones hold no two visible characters of one weight
		w.firsts = make([]rune, planes<<16)
		seen := map[string]rune{}
		for r := range rune(len(w.firsts)) {
			key := w.of(string(r))
			if _, ok := seen[key]; !ok {
				seen[key] = r
			}
			w.firsts[r] = seen[key]
		}
	})
	if r = w.clamp(r); int(r) < len(w.firsts) {
		return w.firsts[r]
	}
	return r
}

// classes reads words whose characters all weigh as the first, by code.
func classes(words string, code func(rune) string) *weightTable {
	listed := map[rune]weight{}
	for word := range strings.FieldsSeq(words) {
		first, _ := utf8.DecodeRuneInString(word)
		for _, r := range word {
			listed[r] = weight{code(first)}
		}
	}
	return newWeightTable(listed, func(_ *weightTable, r rune) weight { return weight{code(r)} })
}

var loadGeneral = sync.OnceValue(func() *weightTable {
	return classes(generalClasses, func(r rune) string { return string(r) })
})

const swedishClasses = `AaÀÁÂÃàáâã Bb CcÇç DdÐð EeÈÉÊËèéêë Ff Gg Hh IiÌÍÎÏìíîï Jj Kk Ll Mm NnÑñ OoÒÓÔÕòóôõ
	Pp Qq Rr Ss Tt UuÙÚÛùúû Vv Ww Xx YyÜÝüý Zz [Åå \ÄÆäæ ]Öö Øø Þþ`

func loadLatin1(words string) func() *weightTable {
	return sync.OnceValue(func() *weightTable {
		return classes(words, func(r rune) string {
			if b := latin1Byte(r); b >= 0 {
				return string(b)
			}
			return string(r) // above all of latin1, and equal to none of it
		})
	})
}

// latin1From80 is the bytes 80 to 9F of MySQL's latin1, which is Windows-1252.
var latin1From80 = []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")

// latin1Byte returns the code of r in latin1, or -1.
func latin1Byte(r rune) rune {
	if r < 0x80 || 0xA0 <= r && r <= 0xFF {
		return r
	}
	if i := slices.Index(latin1From80, r); i >= 0 {
		return 0x80 + rune(i)
	}
	return -1
}

// loadDUCET builds the default order of the Unicode Collation Algorithm (UTS #10)
// as MySQL applies it: without contractions, and with punctuation not ignored.
var loadDUCET = sync.OnceValue(func() *weightTable {
	const implicitFrom, implicitEnd, firstSecondary = 0xFB40, 0xFC00, 0x20
	elements := readDUCET()
	codes := primaryCodes(elements)
	listed := make(map[rune]weight, len(elements))
	for r, list := range elements {
		var w weight
		for ; len(list) > 0; list = list[3:] {
			primary, secondary, tertiary := list[0], list[1], list[2]
			if implicitFrom <= primary && primary < implicitEnd { // two elements that spell a character
				list = list[3:]
				w[0] += implicitPrimary(primary&0x3F<<15 | list[0]&0x7FFF)
			} else {
				w[0] += codes[primary]
			}
			if secondary != 0 {
				w[1] += string([]byte{byte(secondary - firstSecondary + commonWeight)})
			}
			if tertiary != 0 {
				w[2] += string(tertiary + 1)
			}
		}
		listed[r] = w
	}
	return newWeightTable(listed, implicitWeight)
})

// These were letters of their own, where Unicode 13 sees a variant of another: the Latin ones in 4.0, the Cyrillic until after 5.2.
const (
	oldLatin    = "A<ÆæǢǣǼǽ D<Đđ<Ðð H<Ħħ L<Ŀŀ<Łł O<ØøǾǿ"
	oldCyrillic = "А<Ӑӑ<Ӓӓ Ә<Ӛӛ Г<Ѓѓ Е<Ӗӗ Ж<Ӝӝ З<Ӟӟ И<Ӥӥ І<Її К<Ќќ О<Ӧӧ Ө<Ӫӫ У<Ўў<Ӱӱ<Ӳӳ Ч<Ӵӵ Ы<Ӹӹ Э<Ӭӭ Ѵ<Ѷѷ"
)

// oldSymbols are where Unicode had them until after 5.2: the accents that stand alone, the soft hyphen, © and ®.
var oldSymbols = []string{
	" <`\u1fef｀<´\u0384\u1ffd<˜<^＾<¯￣<‾﹉﹊﹋﹌<˘<˙<¨\u0385῁῭\u1fee<˚<˝<᾽᾿῍῎῏<῝῞῟῾<¸<˛", "‗<῀<゛<゜<\u00ad", "⁋<©<®",
}

// tailored puts oldSymbols and some new letters into the default order, each after every word that starts with the character before it.
func tailored(chains string) func() *weightTable {
	return sync.OnceValue(func() *weightTable {
		listed := maps.Clone(loadDUCET().listed)
		listed[unicode.ReplacementChar] = weight{"\xFF!"} // still the last, but below the suffixes that follow
		for _, chain := range append(strings.Fields(chains), oldSymbols...) {
			letters := strings.Split(chain, "<")
			primary := listed[[]rune(letters[0])[0]][0]
			for i, letter := range letters[1:] {
				for _, r := range letter {
					listed[r] = weight{primary + string([]byte{0xFF, 0xF0 + byte(i)})} // which no other weights reach
				}
			}
		}
		return newWeightTable(listed, implicitWeight)
	})
}

// commonWeight is no accent, or lower case: the least byte that a key need not escape.
const commonWeight rune = binaryEscape + 1

func readDUCET() map[rune][]rune {
	file, err := gzip.NewReader(bytes.NewReader(ducetFile))
	if err != nil {
		panic(err) // the file is part of the program
	}
	elements := map[rune][]rune{}
	for lines := bufio.NewScanner(file); lines.Scan(); {
		var numbers []rune
		for field := range strings.FieldsSeq(lines.Text()) {
			n, _ := strconv.ParseInt(field, 16, 32) // nothing but digits
			numbers = append(numbers, rune(n))
		}
		elements[numbers[0]] = numbers[1:]
	}
	return elements
}

// primaryCodes renumbers the primary weights in order, so that those of ASCII
// take one byte. Each run of others shares a byte, and takes two more.
func primaryCodes(elements map[rune][]rune) map[rune]string {
	const explicitEnd, base = 0x8000, 0xFF - ' '
	short := map[rune]bool{}
	for r, list := range elements {
		for i := 0; i < len(list); i += 3 {
			if primary := list[i]; 0 < primary && primary < explicitEnd {
				short[primary] = short[primary] || r < utf8.RuneSelf
			}
		}
	}
	order := slices.Sorted(maps.Keys(short))
	space := slices.Index(order, elements[' '][0])
	codes := map[rune]string{unicode.ReplacementChar: "\xFF"}
	lead, run := byte(' '-space-1), 0
	for i, primary := range order {
		if short[primary] || i < space {
			lead, run = lead+1, 0
			codes[primary] = string([]byte{lead})
			continue
		}
		if run == 0 {
			lead++
		}
		codes[primary] = string([]byte{lead, byte('!' + run/base), byte('!' + run%base)})
		run++
	}
	return codes
}

// implicitPrimary puts the common Han characters after all letters, then the rare ones, then the unknown.
func implicitPrimary(r rune) string {
	switch {
	case 0x4E00 <= r && r <= 0x9FFF || 0xF900 <= r && r <= 0xFAFF:
		return "\xFC" + string(r)
	case 0x3400 <= r && r <= 0x4DBF || 0x20000 <= r && r <= 0x3FFFF:
		return "\xFD" + string(r)
	}
	return "\xFE" + string(r)
}

func implicitWeight(t *weightTable, r rune) (w weight) {
	const firstHangul, leads, vowels, tails = 0xAC00, 19, 21, 28
	n := r - firstHangul
	if n < 0 || n >= leads*vowels*tails {
		return weight{implicitPrimary(r), string(commonWeight), string(commonWeight)}
	}
	jamo := []rune{0x1100 + n/tails/vowels, 0x1161 + n/tails%vowels, 0x11A7 + n%tails}
	for _, letter := range jamo[:2+min(n%tails, 1)] { // a syllable weighs as its letters
		for level, part := range t.listed[letter] {
			w[level] += part
		}
	}
	return w
}
