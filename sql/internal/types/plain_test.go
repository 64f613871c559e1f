package types

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"
)

var (
	plainSamples = []string{"127", "-128", "255", "-0", "999.99", "1.", "2147483647", "999999999999999999", "-9223372036854775808",
		"2024-02-29", "2023-12-31", "0001-01-01", "2023-04-30 23:59:59", "ab ", "é", "abcdefg\xffhi"}
	plainTypes = []Type{
		Bool, BigInt, BigUint, {Kind: Uint, Size: 1}, {Kind: Int, Size: 4}, DecimalOf(5, 2), DecimalOf(18, 0), DecimalOf(40, 10), DateOnly,
		DateTimeOf(0), DateTimeOf(3), VarChar, {Kind: Text, Collation: UTF8Bin, Length: 3}, {Kind: Text, Collation: UTF8Bin, Length: 3, Variant: Fixed},
	}
)

// readsPlainly reports whether ReadPlain takes s, which it must then read as Convert does.
func readsPlainly(t *testing.T, s string, typ Type) bool {
	got, ok := ReadPlain(s, &typ)
	if !ok {
		return false
	}
	if want, loss := Convert(NewText(s), typ); got != want || loss != Intact {
		t.Fatalf("%q as %s: got %v, want %v with loss %d", s, typ, got, want, loss)
	}
	return true
}

func TestReadPlainAgreesWithConvert(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, typ := range plainTypes {
		accepted := 0
		for range 20000 {
			s := []byte(plainSamples[random.IntN(len(plainSamples))])
			for range random.IntN(3) {
				const alphabet = "0123456789-. :x"
				s[random.IntN(len(s))] = alphabet[random.IntN(len(alphabet))]
			}
			s = s[:len(s)-random.IntN(5)/4]
			if readsPlainly(t, string(s), typ) {
				accepted++
			}
		}
		if accepted == 0 {
			t.Errorf("nothing was read as %s", typ)
		}
	}
}

func TestReadPlainKnowsTheCalendar(t *testing.T) {
	for _, year := range []int{1, 4, 100, 400, 1900, 1969, 1970, 2000, 2023, 2024, 9999} {
		for month := range time.Month(14) {
			for day := range 33 {
				s, want := fmt.Sprintf("%04d-%02d-%02d", year, month, day), time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
				if got, ok := ReadPlain(s, &DateOnly); ok != (want.Format(time.DateOnly) == s) || ok && !got.Time().Equal(want) {
					t.Errorf("%s: got %v, %t", s, got, ok)
				}
			}
		}
	}
}

func FuzzReadPlain(f *testing.F) {
	for _, s := range plainSamples {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		for _, typ := range plainTypes {
			readsPlainly(t, s, typ)
		}
	})
}
