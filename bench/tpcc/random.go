package tpcc

import "math/rand/v2"

// A stream is one of the independent sequences that a seed yields.
type stream uint64

const (
	constantsStream stream = iota
	lineCountStream
	deckStream
	tableStream  // one for each table
	clientStream // one for each client
)

// random draws the values of clauses 2.1 and 4.3.2.
type random struct{ *rand.Rand }

func (w Workload) random(s stream, index uint64) random {
	return random{rand.New(rand.NewPCG(w.Seed, uint64(s)<<56^index))}
}

// between includes both bounds.
func (r random) between(low, high int) int { return low + r.IntN(high-low+1) }

func (r random) percent(p int) bool { return r.IntN(100) < p }

// nuRand is the non-uniform function of clause 2.1.6.
func (r random) nuRand(a, c, low, high int) int {
	return ((r.between(0, a)|r.between(low, high))+c)%(high-low+1) + low
}

// constants are nuRand's C for each field, shared by all clients.
type constants struct{ loadLastName, runLastName, customer, item int }

func (w Workload) constants() constants {
	r := w.random(constantsStream, 0)
	c := constants{loadLastName: r.between(0, 255), customer: r.between(0, 1023), item: r.between(0, 8191)}
	for {
		// Clause 2.1.6.1 keeps the names that are asked for most apart from those that occur most.
		c.runLastName = r.between(0, 255)
		delta := max(c.runLastName-c.loadLastName, c.loadLastName-c.runLastName)
		if delta >= 65 && delta <= 119 && delta != 96 && delta != 112 {
			return c
		}
	}
}

const (
	digits        = "0123456789"
	letters       = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	alphanumerics = digits + letters + "abcdefghijklmnopqrstuvwxyz"
	brandMark     = "ORIGINAL"
)

// pick takes four characters from each random number: text is most of the load.
func (r random) pick(alphabet string, n int) string {
	text := make([]byte, n)
	var bits uint64
	for i := range text {
		if i%4 == 0 {
			bits = r.Uint64()
		}
		text[i] = alphabet[int(uint16(bits))*len(alphabet)>>16]
		bits >>= 16
	}
	return string(text)
}

// text is the specification's a-string.
func (r random) text(shortest, longest int) string {
	return r.pick(alphanumerics, r.between(shortest, longest))
}

// itemData is an I_DATA or S_DATA, a tenth of which carry the brand mark.
func (r random) itemData() string {
	data := r.text(26, 50)
	if !r.percent(10) {
		return data
	}
	at := r.between(0, len(data)-len(brandMark))
	return data[:at] + brandMark + data[at+len(brandMark):]
}

var syllables = [10]string{"BAR", "OUGHT", "ABLE", "PRI", "PRES", "ESE", "ANTI", "CALLY", "ATION", "EING"}

// lastName spells a number below 1,000 (clause 4.3.2.3).
func lastName(n int) string { return syllables[n/100] + syllables[n/10%10] + syllables[n%10] }
