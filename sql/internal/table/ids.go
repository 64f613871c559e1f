package table

import (
	"math"

	"github.com/tacetdb/tacet/sql/internal/types"
)

// IDs are consecutive values of an AutoIncrement column that nobody else is given. The zero value has none.
type IDs struct{ used, last uint64 }

// ReserveIDs takes the next n ids of column c, or as many as it has left. None is given back.
func (w *Writer) ReserveIDs(c int, n uint64) IDs {
	for counter := w.rules.CounterOf(c); ; {
		used := counter.Load()
		if last := used + min(n, math.MaxUint64-used); counter.CompareAndSwap(used, last) {
			return IDs{used, last}
		}
	}
}

// Spent reports whether none is left.
func (ids IDs) Spent() bool { return ids.used >= ids.last }

// Next returns the first that is left. The highest id there is repeats, to fail as a duplicate.
func (ids IDs) Next() uint64 { return max(ids.used, ids.used+1) }

// Pass uses up those up to the id of a row that has been stored.
func (ids *IDs) Pass(id types.Value) {
	if id.Sign() > 0 {
		ids.used = max(ids.used, uint64(id.Int()))
	}
}
