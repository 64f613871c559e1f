package types

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
)

const seed = 1

// randomNumeral favours the sizes at which a decimal stops fitting an int64.
func randomNumeral(r *rand.Rand) string {
	digits := make([]byte, []int{1 + r.IntN(6), 17 + r.IntN(4), 1 + r.IntN(MaxScale)}[r.IntN(3)])
	for i := range digits {
		digits[i] = "0123456789995"[r.IntN(13)]
	}
	point := r.IntN(len(digits) + 1)
	return []string{"0", "-0"}[r.IntN(2)] + string(digits[:point]) + "." + string(digits[point:])
}

// text rounds x as a decimal does, and has no negative zero.
func text(x *big.Rat, scale int) string {
	s := x.FloatString(scale)
	if strings.Trim(s, "-0.") == "" {
		return strings.TrimPrefix(s, "-")
	}
	return s
}

func TestDecimalsAgreeWithRationals(t *testing.T) {
	r := rand.New(rand.NewPCG(seed, 0))
	for range 5000 {
		sa, sb := randomNumeral(r), randomNumeral(r)
		a, _ := ParseDecimal(sa)
		b, _ := ParseDecimal(sb)
		x, _ := new(big.Rat).SetString(sa)
		y, _ := new(big.Rat).SetString(sb)
		check := func(op string, got Value, want *big.Rat, scale uint8) {
			// Equality of Values also checks that the representation is canonical.
			if expected, _ := ParseDecimal(text(want, int(scale))); got != expected || got.String() != text(want, int(scale)) {
				t.Fatalf("seed %d: %s %s %s = %s, want %s", seed, sa, op, sb, got, text(want, int(scale)))
			}
		}
		wider, scale := max(a.scale, b.scale), uint8(r.IntN(MaxScale))
		check("+", Add(a, b), new(big.Rat).Add(x, y), wider)
		check("-", Sub(a, b), new(big.Rat).Sub(x, y), wider)
		check("*", Mul(a, b), new(big.Rat).Mul(x, y), a.scale+b.scale)
		check("rescaled, beside", a.Rescale(int(scale)), x, scale)
		if y.Sign() != 0 {
			q := new(big.Rat).Quo(x, y)
			whole := new(big.Rat).SetInt(new(big.Int).Quo(q.Num(), q.Denom()))
			check("/", Div(a, b, int(a.scale)+4), q, a.scale+4)
			check("div", Quo(a, b), whole, 0)
			check("%", Rem(a, b), new(big.Rat).Sub(x, new(big.Rat).Mul(whole, y)), wider)
		}
		if f, _ := x.Float64(); a.Float() != f || Compare(a, b, Binary) != x.Cmp(y) {
			t.Fatalf("seed %d: %s is the double %v, and compares with %s as %d", seed, sa, a.Float(), sb, Compare(a, b, Binary))
		}
	}
}

func TestCheckedArithmeticFindsEveryOverflow(t *testing.T) {
	edges := []int64{0, 1, -1, 2, -2, 3037000499, 3037000500, -3037000500, 1 << 31, -1 << 32, 1 << 62, math.MaxInt64, math.MinInt64}
	for name, op := range map[string]struct {
		checked func(a, b int64) (int64, bool)
		exact   func(z, a, b *big.Int) *big.Int
	}{"+": {Add64, (*big.Int).Add}, "-": {Sub64, (*big.Int).Sub}, "*": {Mul64, (*big.Int).Mul}} {
		for _, a := range edges {
			for _, b := range edges {
				want := op.exact(new(big.Int), big.NewInt(a), big.NewInt(b))
				if got, fits := op.checked(a, b); fits != want.IsInt64() || fits && got != want.Int64() {
					t.Errorf("%d %s %d = %d, fits: %t", a, name, b, got, fits)
				}
			}
		}
	}
}
