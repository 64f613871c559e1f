package types

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode"
)

func named(t *testing.T, name string) Collation {
	t.Helper()
	c, ok := CollationNamed(name)
	if !ok {
		t.Fatalf("no collation %s", name)
	}
	return c
}

// Databases hold these numbers and keys. If this fails, their indexes are out of order: add a collation instead.
func TestKeysNeverChange(t *testing.T) {
	want := []string{
		"binary 576601a8",
		"utf8mb4_bin ec7f40ac",
		"utf8mb4_0900_bin 576601a8",
		"utf8mb4_general_ci f2eb11e1",
		"utf8mb4_unicode_ci b68cf720",
		"utf8mb4_unicode_520_ci a892d0a0",
		"utf8mb4_0900_ai_ci 3b2c6c65",
		"utf8mb4_0900_as_ci 5ce181a6",
		"utf8mb4_0900_as_cs deb4753c",
		"utf8mb4_uca1400_ai_ci 50dd245e",
		"ascii_bin ec7f40ac",
		"ascii_general_ci f2eb11e1",
		"latin1_bin 513f926f",
		"latin1_swedish_ci 2d747bde",
	}
	for _, c := range Collations() {
		sum := crc32.NewIEEE()
		const block = 256
		var key []byte
		for first := rune(0); first <= unicode.MaxRune; first += block {
			var s strings.Builder
			for r := first; r < first+block; r++ {
				s.WriteRune(r)
				s.WriteByte('.') // so that weights cannot pass to a neighbour
			}
			key = c.AppendKey(key[:0], s.String()+" ")
			sum.Write(key)
		}
		if got := fmt.Sprintf("%s %08x", c, sum.Sum32()); int(c) >= len(want) || got != want[c] {
			t.Errorf("collation %d is now %q", c, got)
		}
	}
}

func TestCollationOrders(t *testing.T) {
	for name, chain := range map[string]string{ // ~ stands for a space
		"utf8mb4_bin":           "A < B < a = a~ < b < é",
		"utf8mb4_0900_bin":      "A < a < a~ < b",
		"utf8mb4_general_ci":    "1 < a = Á = a~ < b < s = ß < ss < _ < æ < е = Ё < и < й < 😀 = 😁",
		"utf8_unicode_ci":       "_ < - < 1 < a = Á = a~ < az < æ < lz < ł = Ł < oe = Œ < ø < s < ss = ß < z < α = Ά < 中 < 😀 = 😁",
		"utf8mb4_unicode_ci":    "a~ < a~😀😀 < a` = a｀ < a´ < a^ < a_ < a😀中 < æ",
		"utf8_unicode_520_ci":   "~ < ` < ´ < ^ < ¯ < ¨ < ¸ < _ < \u00ad < - < ¶ < © < ® < @ < % < ° < +",
		"utf8mb4_0900_ai_ci":    "😀 < 😁 < 1 = ① < a = Á = Ａ < a~ < ae = Æ < か = カ = が < 中 < 㐀",
		"utf8mb4_uca1400_ai_ci": "a = Á = a~ < é = e\u0301 < 한 = \u1112\u1161\u11ab < 李 = \uF9E1",
		"utf8mb4_0900_as_ci":    "a = A < á = Á < à < ab < cote < coté < côte",
		"utf8mb4_0900_as_cs":    "a < A < á < Á < ab < aB < Ab < b",
		"latin1_swedish_ci":     "a = Á < y = ü < z < å < ä = Æ < ö < € < ß",
		"latin1_bin":            "A < a < € < é",
	} {
		c, words := named(t, name), strings.Fields(chain)
		for i := 1; i < len(words); i += 2 {
			a, b := strings.ReplaceAll(words[i-1], "~", " "), strings.ReplaceAll(words[i+1], "~", " ")
			if got := "<=>"[c.Compare(a, b)+1]; got != words[i][0] {
				t.Errorf("%s: %q %c %q", name, a, got, b)
			}
		}
	}
}

func TestKeysOrderAsTheirStrings(t *testing.T) {
	random, alphabet := rand.New(rand.NewPCG(1, 2)), []rune("\x00\x01\x02\t   aAásSß_`^\u00ad\u0301\u00a0中😀")
	word := func() (s string) {
		for range random.IntN(4) {
			s += string(alphabet[random.IntN(len(alphabet))])
		}
		return s
	}
	for _, c := range Collations() {
		for range 5000 {
			a, b := word(), word()
			x, y := c.AppendKey(nil, a), c.AppendKey(nil, b)
			if bytes.Compare(x, y) != c.Compare(a, b) || bytes.IndexByte(x, c.KeyEnd()) != len(x)-1 || x[0] == 0 {
				t.Fatalf("%s: %q and %q compare as %d, with keys %x and %x", c, a, b, c.Compare(a, b), x, y)
			}
		}
	}
}
