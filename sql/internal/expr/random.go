package expr

import (
	secure "crypto/rand"
	"fmt"
	"math/rand/v2"

	"github.com/tacetdb/tacet/sql/internal/types"
)

func init() {
	register(
		define("rand", double, random, optional, integer).withNulls().varying(),
		define("uuid", label, uuid).varying(),
	)
}

// sequence is the generator behind MySQL's RAND(seed), so that a seed gives the same numbers.
type sequence struct {
	x, y uint64
	run  uint64 // of the Env when it was seeded
}

// random is seeded once for a statement by a constant, and for each row by a column.
func random(a *arguments) types.Value {
	const modulus = 1<<30 - 1
	if !a.has(0) {
		return types.NewFloat(rand.Float64())
	}
	s, _ := a.memo.(*sequence)
	if s == nil || s.run != a.env.run || !ColumnsOf(a.call).IsEmpty() {
		seed := uint32(a.int(0))
		s = &sequence{uint64(seed*0x10001+55555555) % modulus, uint64(seed*0x10000001) % modulus, a.env.run}
		a.memo = s
	}
	s.x = (3*s.x + s.y) % modulus
	s.y = (s.x + s.y + 33) % modulus
	return types.NewFloat(float64(s.x) / modulus)
}

// uuid returns one of version 4 (RFC 9562).
func uuid(*arguments) types.Value {
	var b [16]byte
	_, _ = secure.Read(b[:]) // never fails
	b[6], b[8] = b[6]&0x0F|0x40, b[8]&0x3F|0x80
	return types.NewText(fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]))
}
