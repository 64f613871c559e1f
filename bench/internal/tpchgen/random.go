package tpchgen

import (
	"math/rand/v2"
	"slices"
)

// random draws the values of clause 4.2.2.
type random struct {
	source rand.PCG
	*rand.Rand
}

func newRandom() *random {
	r := &random{}
	r.Rand = rand.New(&r.source)
	return r
}

// restart begins the sequence of one purpose and number. Both are scrambled, since
// PCG's sequences from neighbouring states start alike.
func (r *random) restart(seed uint64, purpose byte, number int) {
	r.source.Seed(scramble(seed+uint64(purpose)<<56), scramble(uint64(number)))
}

// scramble is the finalizer of Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators".
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (r *random) between(low, high int) int { return low + r.IntN(high-low+1) }

func (r *random) pick(items []string) string { return items[r.IntN(len(items))] }

// distinct returns count different numbers in [low, high].
func (r *random) distinct(count, low, high int) (numbers []int) {
	for len(numbers) < count {
		if n := r.between(low, high); !slices.Contains(numbers, n) {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

func (r *random) comment(shortest, longest int) string {
	text, length := pseudoText(), r.between(shortest, longest)
	return text[r.IntN(len(text)-length):][:length]
}

func (r *random) address() string {
	const symbols = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ ,"
	address := make([]byte, r.between(10, 40))
	for i := range address {
		address[i] = symbols[r.IntN(len(symbols))]
	}
	return string(address)
}
