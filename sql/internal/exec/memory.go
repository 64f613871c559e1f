package exec

import (
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/spill"
)

// smallBytes is the size up to which buffers are kept for another use.
const smallBytes = 64 << 10

func (s *statement) noteHeavy() {
	if !s.heavy.Load() {
		s.heavy.Store(true)
	}
}

// reservation is an operator's share of the statement's work memory. It counts
// capacity, not use, and is checked before the operator grows.
type reservation struct {
	*statement
	bytes int64
}

func (x *Executor) reserve() reservation { return reservation{statement: x.statement} }

// allowance returns how large the share may be. Nobody gets all that is left,
// so that those who start later can work too, and everybody gets a little.
func (r *reservation) allowance() int64 {
	limit, others := r.config.WorkMem, r.reserved.Load()-r.bytes
	return max((limit-others)*2/3, limit/32, 8<<10)
}

func (r *reservation) set(bytes int64) {
	if bytes == r.bytes {
		return
	}
	if bytes > smallBytes {
		r.noteHeavy()
	}
	r.reserved.Add(bytes - r.bytes)
	r.bytes = bytes
}

// clear gives the share back, and reports whether it was too large to keep as buffers.
func (r *reservation) clear() (large bool) {
	large = r.bytes > smallBytes
	r.set(0)
	return large
}

// space returns where the operator of n, which may be nil, spills. Its transfers notice a cancellation.
func (x *Executor) space(n plan.Node) spill.Space {
	space, p := x.config.Spill, x.profiles[n]
	space.Observe = func(written int) error {
		if x.noteHeavy(); p != nil {
			p.spilled.Add(int64(written))
		}
		return x.ctx.Err()
	}
	return space
}
