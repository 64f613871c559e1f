package trace

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
)

// Skew is a distribution over pages ranked from the hottest. The zero value is uniform. It is a flag.Value.
type Skew struct {
	// A hot set gets so many percent of the operations, on so many of the pages.
	operations, pages float64
	// exponent is Zipf's.
	exponent float64
}

// Set reads "uniform", a hot set such as "80/15", or "zipf:0.8".
func (s *Skew) Set(text string) error {
	parse := func(text string) float64 {
		if x, err := strconv.ParseFloat(text, 64); err == nil && !math.IsInf(x, 0) {
			return x
		}
		return math.NaN()
	}
	var skew Skew
	if exponent, ok := strings.CutPrefix(text, "zipf:"); ok {
		if skew.exponent = parse(exponent); !(skew.exponent >= 0) {
			return fmt.Errorf("the exponent %q is not a number from 0 up", exponent)
		}
	} else if operations, pages, ok := strings.Cut(text, "/"); ok {
		if skew.operations, skew.pages = parse(operations), parse(pages); !isPercent(skew.operations) || !(skew.pages > 0 && skew.pages < 100) {
			return fmt.Errorf("%q is not from 0 to 100%% of the operations on more than 0 and less than 100%% of the pages", text)
		}
	} else if text != "uniform" {
		return fmt.Errorf("%q is not uniform, a hot set such as 80/15, or Zipf's law as in zipf:0.8", text)
	}
	*s = skew
	return nil
}

func isPercent(x float64) bool { return x >= 0 && x <= 100 }

func (s Skew) String() string {
	switch {
	case s.pages > 0:
		return fmt.Sprintf("%g/%g", s.operations, s.pages)
	case s.exponent > 0:
		return fmt.Sprintf("zipf:%g", s.exponent)
	}
	return "uniform"
}

// sampler returns a function that draws ranks from 0 to n-1.
func (s Skew) sampler(n uint64, random *rand.Rand) func() uint64 {
	switch {
	case s.pages > 0 && n > 1:
		hot := min(max(uint64(math.Round(float64(n)*s.pages/100)), 1), n-1)
		return func() uint64 {
			if 100*random.Float64() < s.operations {
				return random.Uint64N(hot)
			}
			return hot + random.Uint64N(n-hot)
		}
	case s.exponent > 0:
		return zipf(float64(n), s.exponent, random)
	}
	return func() uint64 { return random.Uint64N(n) }
}

// zipf draws by Hörmann and Derflinger's rejection-inversion, which needs no table.
// The standard library's cannot take an exponent of 1 or less.
//
// The curve x^-s is convex, so the area under it from k-½ to k+½ is at least k^-s.
// A point in the whole area is accepted if it lies in the last k^-s of its strip.
func zipf(n, s float64, random *rand.Rand) func() uint64 {
	area, inverse := math.Log, math.Exp // from 1 to x
	if s != 1 {
		area = func(x float64) float64 { return math.Expm1((1-s)*math.Log(x)) / (1 - s) }
		inverse = func(a float64) float64 { return math.Exp(math.Log1p(max((1-s)*a, -1)) / (1 - s)) }
	}
	low, high := area(1.5)-1, area(n+0.5) // the first strip is cut to its weight
	return func() uint64 {
		for {
			a := low + random.Float64()*(high-low)
			k := min(max(math.Round(inverse(a)), 1), n)
			if k == 1 || a >= area(k+0.5)-math.Pow(k, -s) {
				return uint64(k) - 1
			}
		}
	}
}
