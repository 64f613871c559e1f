package exec

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tacetdb/tacet/sql/internal/vector"
)

func TestABitmapGrowsBothWays(t *testing.T) {
	const room = 1 << 10
	r := rand.New(rand.NewPCG(1, 2))
	for _, middle := range []int64{0, -5000, math.MinInt64, math.MaxInt64} {
		m, members := &bitmap{}, map[int64]bool{}
		for i := range int64(2000) {
			word := middle + r.Int64N(2*i+1) - i
			if members[word] = true; !m.include(word, room) {
				t.Fatalf("no room for %d around %d", word, middle)
			}
		}
		if m.include(middle+8*room, room) || m.include(middle+math.MinInt64, room) {
			t.Errorf("around %d, it outgrew its room", middle)
		}
		for distance := int64(-9000); distance < 9000; distance++ {
			word := middle + distance
			if kept := m.sift(new(vector.Selection), []int64{word}, vector.All(1)); (len(kept) == 1) != members[word] {
				t.Fatalf("%d: got %v, want %t", word, kept, members[word])
			}
		}
	}
}
