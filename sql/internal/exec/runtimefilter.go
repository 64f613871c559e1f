package exec

import (
	"slices"
	"sync/atomic"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// runtimeFilter lets the reader of a column drop the rows that a join further up will not
// match, before they are decoded or joined with anything else.
type runtimeFilter struct {
	column expr.ColumnID
	keys   *keySet
}

// keySet is the values of one part of a hash table's keys.
type keySet struct {
	part    int
	probes  float64 // the rows expected to ask
	words   []int64 // while the table loads; they may repeat
	growing *bitmap // instead, once it has spilled, for as long as they fit

	// Scans below the join may look at any time. Either may be nil.
	present atomic.Pointer[bitmap]
	few     atomic.Pointer[[]int64] // ascending
}

func (s *keySet) include(word, room int64) {
	if s.growing != nil && !s.growing.include(word, room) {
		s.growing = nil
	}
}

// publish makes the set of words known, and returns its bitmap if that fits in room.
func (s *keySet) publish(words []int64, room int64) *bitmap {
	const bytesPerProbe, cachedBytes, bytesPerWord, mostFew = 4, 4 << 20, 64, 16 << 10
	if len(words) <= int(min(s.probes/pagesPerSeek, mostFew)) {
		few := slices.Compact(slices.Sorted(slices.Values(words)))
		s.few.Store(&few)
	}
	worth := max(int64(min(bytesPerProbe*s.probes, cachedBytes)), bytesPerWord*int64(len(words)))
	present := newBitmap(words, min(room, worth))
	s.present.Store(present)
	return present
}

// pagesPerSeek is what a scan could read in the time of one seek on a slow disk.
const pagesPerSeek = 100

// narrow replaces a scan of a whole index by the ranges of a runtime filter's values, if
// those are few. So a join costs little when its table is far smaller than expected.
func (s *scan) narrow(spans []keyrange.Span) []keyrange.Span {
	n := s.node
	format := &n.Index.Formats[0]
	if len(spans) != 1 || len(spans[0].Lo)+len(spans[0].Hi) > 0 || format.Desc || format.Type.Kind != types.Int {
		return spans
	}
	for _, f := range s.x.runtimeFilters[n] {
		few := f.keys.few.Load()
		if few == nil || f.column != n.Source.IDs[n.Index.Parts[0].Column] || int64(len(*few))*pagesPerSeek > s.tree.Pages() {
			continue
		}
		spans = make([]keyrange.Span, 0, len(*few))
		for _, word := range *few {
			lo := format.Append(nil, types.NewInt(word))
			spans = append(spans, keyrange.Span{Lo: lo, Hi: codec.PrefixEnd(slices.Clone(lo))})
		}
		break
	}
	return spans
}

// pushRuntimeFilters deals with the rows that probe t, by the given operand of keys.
// mayDrop says that those without a match do not matter.
func (x *Executor) pushRuntimeFilters(t *joinTable, probing plan.Node, keys []*expr.Expr, operand int, mayDrop bool) {
	if probing.Props().Rows() <= vector.MaxRows/4 { // too few to pay for a bitmap
		return
	}
	for part, key := range keys {
		if !equatesWords(key) || t.key.test != nil {
			continue
		}
		var reader plan.Node
		// In a loop, the rows might be kept for rounds with other tables. A worker must leave x.runtimeFilters alone.
		if column := key.Args[operand]; mayDrop && !x.loop.repeats && !x.inPieces && !x.locks && column.Op == expr.OpColumn {
			reader = x.lowestReader(probing, column.Column)
		}
		set := &keySet{part: part, probes: probing.Props().Rows()}
		if reader != nil || t.key.isWord {
			t.sets = append(t.sets, set)
		}
		if reader != nil {
			if x.runtimeFilters == nil {
				x.runtimeFilters = map[plan.Node][]runtimeFilter{}
			}
			x.runtimeFilters[reader] = append(x.runtimeFilters[reader], runtimeFilter{key.Args[operand].Column, set})
		}
	}
}

// lowestReader returns the lowest node that reads a column of n, if dropping
// its rows of some value drops only n's rows of that value.
func (x *Executor) lowestReader(node plan.Node, column expr.ColumnID) plan.Node {
	if position(node, column) < 0 {
		return nil
	}
	ofJoin := func(kind logical.JoinKind, left, right plan.Node) plan.Node {
		if kind == logical.Inner && position(right, column) >= 0 {
			return x.lowestReader(right, column)
		}
		return x.lowestReader(left, column)
	}
	switch n := node.(type) {
	case *plan.Scan:
		return n
	case *plan.Fetch:
		if position(n.Input, column) < 0 {
			return n
		}
		return x.lowestReader(n.Input, column)
	case *plan.Filter, *plan.Compute:
		if !slices.ContainsFunc(plan.Exprs(n), (*expr.Expr).Volatile) {
			return x.lowestReader(plan.Inputs(n)[0], column)
		}
	case *plan.Aggregate:
		if slices.Contains(n.Keys, column) && x.shared[n] == nil {
			return x.lowestReader(n.Input, column)
		}
	case *plan.HashJoin:
		return ofJoin(n.Kind, n.Left, n.Right)
	case *plan.LookupJoin:
		return ofJoin(n.Kind, n.Left, n.Right)
	}
	return nil
}
