package expr

import (
	"math"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// spread defines a variance or, as its root, a standard deviation. That of a
// sample has one degree of freedom less than it has rows.
func spread(lostDegrees float64, root bool) aggregateFunction {
	return aggregateFunction{
		func(a *Aggregate) { a.Args[0], a.Type = coerce(a.Args[0], types.Double), types.Double },
		func(*Aggregate) Accumulator { return &variance{lostDegrees: lostDegrees, root: root} },
	}
}

// moments is the state of Welford's method, which avoids subtracting large squares.
// Its products are converted before they are added, or arm64 would fuse the two and round otherwise.
type moments struct{ count, mean, squares float64 }

type variance struct {
	states[moments]
	lostDegrees float64
	root        bool
}

func (v *variance) Add(groups []int, arg *vector.Vector, rows vector.Selection) {
	for _, i := range rows {
		m, x := &v.of[groups[i]], arg.Floats[i]
		step := x - m.mean
		m.count++
		m.mean += step / m.count
		m.squares += float64(step * (x - m.mean))
	}
}

// Merge follows Chan, Golub and LeVeque.
func (v *variance) Merge(group int, from Accumulator, source int) {
	m, other := &v.of[group], from.(*variance).of[source]
	if m.count == 0 {
		*m = other
	} else if other.count > 0 {
		step, share := other.mean-m.mean, other.count/(m.count+other.count)
		*m = moments{m.count + other.count, m.mean + float64(step*share), m.squares + other.squares + float64(step*step*m.count*share)}
	}
}

func (v *variance) Result(group int) (types.Value, error) {
	m := v.of[group]
	if m.count <= v.lostDegrees {
		return types.Value{}, nil
	}
	result := m.squares / (m.count - v.lostDegrees)
	if v.root {
		result = math.Sqrt(result)
	}
	if math.IsInf(result, 0) || math.IsNaN(result) {
		return types.Value{}, errFloatOverflow
	}
	return types.NewFloat(result), nil
}

// bitwise defines an aggregate that combines bits with op. It complements the
// inputs and the result by flip, so that AND is an OR and every state starts at zero.
func bitwise(op func(a, b int64) int64, flip int64) aggregateFunction {
	return aggregateFunction{
		func(a *Aggregate) { a.Args[0], a.Type, a.Nullable = asBits(a.Args[0]), types.BigUint, false },
		func(*Aggregate) Accumulator { return &bitFold{op: op, flip: flip} },
	}
}

func or(a, b int64) int64  { return a | b }
func xor(a, b int64) int64 { return a ^ b }

type bitFold struct {
	states[int64]
	op   func(a, b int64) int64
	flip int64
}

func (b *bitFold) Add(groups []int, arg *vector.Vector, rows vector.Selection) {
	for _, i := range rows {
		b.of[groups[i]] = b.op(b.of[groups[i]], arg.Ints[i]^b.flip)
	}
}

func (b *bitFold) Merge(group int, from Accumulator, source int) {
	b.of[group] = b.op(b.of[group], from.(*bitFold).of[source])
}

func (b *bitFold) Result(group int) (types.Value, error) {
	return types.NewUint(uint64(b.of[group] ^ b.flip)), nil
}
