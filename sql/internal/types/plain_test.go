package types

import (
	"math/rand/v2"
	"testing"
)

func TestReadPlainAgreesWithConvert(t *testing.T) {
	samples := []string{"127", "-128", "255", "-0", "999.99", "1.", "2147483647", "999999999999999999", "-9223372036854775808",
		"2024-02-29", "2023-12-31", "0001-01-01", "2023-04-30 23:59:59", "ab ", "é"}
	random := rand.New(rand.NewPCG(1, 1))
	for _, typ := range []Type{
		Bool, BigInt, BigUint, {Kind: Uint, Size: 1}, {Kind: Int, Size: 4}, DecimalOf(5, 2), DecimalOf(18, 0), DecimalOf(40, 10), DateOnly,
		DateTimeOf(0), DateTimeOf(3), {Kind: Text, Collation: UTF8Bin, Length: 3}, {Kind: Text, Collation: UTF8Bin, Length: 3, Variant: Fixed},
	} {
		accepted := 0
		for range 20000 {
			s := []byte(samples[random.IntN(len(samples))])
			for range random.IntN(3) {
				const alphabet = "0123456789-. :x"
				s[random.IntN(len(s))] = alphabet[random.IntN(len(alphabet))]
			}
			s = s[:len(s)-random.IntN(5)/4]
			if got, ok := ReadPlain(string(s), &typ); ok {
				accepted++
				if want, loss := Convert(NewText(string(s)), typ); got != want || loss != Intact {
					t.Fatalf("%q as %s: got %v, want %v with loss %d", s, typ, got, want, loss)
				}
			}
		}
		if accepted == 0 {
			t.Errorf("nothing was read as %s", typ)
		}
	}
}
