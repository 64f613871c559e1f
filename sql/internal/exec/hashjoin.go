package exec

import (
	"errors"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/hashtable"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

func (x *Executor) newHashJoin(n *plan.HashJoin) operator {
	s, test := &joinShape{n.Kind, n.Columns, n.Left, n.Right, n.Residual, n.Marker}, hashableTest(n)
	left := x.build(n.Left)
	h := &hashing{key: x.newJoinKey(n.Left, 0, n.Keys, test), table: x.tables[n]}
	h.key.probes = true
	if h.shared = h.table != nil; !h.shared {
		h.table = x.newRightTable(n, s, test)
		if slices.Contains(x.staged, plan.Node(n)) {
			x.tables[n] = h.table
		}
		x.pushRuntimeFilters(h.table, n.Left, n.Keys, 0, needsMatch(n.Kind))
		h.grace = &grace{candidates: x.newCandidates(s), key: h.key, joiner: &h.table.joiner}
		h.grace.replay.spool = x.newSpool(n, x.typesOf(n.Left.Props().Columns))
	}
	j := x.newJoin(s, left, h)
	if e, ok := j.(*semiJoin); ok {
		e.nullIsFinal = test != nil
	}
	if n.BuildLeft && !h.table.lasting {
		return x.newReversedJoin(n, s, left, h.table.input, j)
	}
	return j
}

func (x *Executor) newRightTable(n *plan.HashJoin, s *joinShape, test *expr.Expr) *joinTable {
	within, lasting := x.loop, x.isInvariant(n.Right)
	if test != nil {
		lasting = lasting && !test.Args[1].Uses(x.loop.varying)
	}
	for _, key := range n.Keys {
		lasting = lasting && !key.Args[1].Volatile() && !key.Args[1].Uses(x.loop.varying)
	}
	if lasting {
		within = loop{}
	}
	t := x.newJoinTable(n.Right, x.buildWithin(within, n.Right), s.stored(), x.newJoinKey(n.Right, 1, n.Keys, test))
	t.nulls, t.lasting, t.joiner.Space = s.padsWithNulls(), lasting, x.space(n)
	t.anyOne = !s.yieldsPairs() && len(n.Residual) == 0 && n.Marker.Test == test
	return t
}

func (x *Executor) newJoinTable(side plan.Node, input operator, stored []expr.ColumnID, key *joinKey) *joinTable {
	t := &joinTable{input: input, key: key, columns: project(side, stored), memory: x.reserve(), expected: side.Props().Rows()}
	t.rows.columns = x.newBatch(stored).Columns
	x.resources = append(x.resources, t)
	return t
}

// hashing is the method that probes a joinTable.
type hashing struct {
	table  *joinTable
	shared bool // the table is in memory, and another's to load and to end
	key    *joinKey
	grace  *grace

	heads    [][2]int32 // by left row, the first right row under each of its keys
	at, then int32
	hopeful  vector.Selection
	keys     keyList
}

func (h *hashing) begin(left operator, needsMatch bool) (operator, matcher, error) {
	if !h.shared {
		if err := h.table.load(); err != nil {
			return nil, nil, err
		}
	}
	switch {
	case h.table.spilled:
		return &h.grace.replay, h.grace, h.grace.match(left)
	case needsMatch && h.table.isEmpty():
		return nil, nil, nil
	}
	return left, h, left.open()
}

func (h *hashing) end() error {
	if h.shared {
		return nil
	}
	return errors.Join(h.grace.replay.spool.release(), h.table.end())
}

func (h *hashing) store() *rowStore { return &h.table.rows }
func (h *hashing) recycle()         {}
func (h *hashing) crowded() bool    { return false }

// prepare looks all keys up in one loop, so that their cache misses overlap.
func (h *hashing) prepare(left *vector.Batch) (vector.Selection, error) {
	rows, err := h.key.evaluate(left)
	if err != nil {
		return nil, err
	}
	t := h.table
	h.heads, h.hopeful = cover(h.heads, left.Rows), h.hopeful[:0]
	clear(h.heads[:left.Rows.Extent()])
	if present := t.ranks; present != nil {
		words := h.key.vectors[0].Ints
		for _, row := range present.sift(&h.hopeful, words, rows) {
			h.heads[row][0] = t.first[present.rank(words[row])]
		}
		return h.hopeful, nil
	}
	if h.key.isWord {
		words := h.key.vectors[0].Ints
		t.keys.Warm(words, rows)
		for _, row := range rows {
			if number := t.keys.FindWord(words[row]); number != hashtable.Absent {
				h.heads[row][0], h.hopeful = t.first[number], append(h.hopeful, row)
			}
		}
		return h.hopeful, nil
	}
	if h.key.test == nil {
		appendKey := func(dst []byte, row int) []byte { return h.key.encoder.append(dst, h.key.vectors, row) }
		for row, key := range h.keys.warmed(&t.keys, rows, appendKey) {
			if number := t.keys.Find(key); number != hashtable.Absent {
				h.heads[row][0], h.hopeful = t.first[number], append(h.hopeful, row)
			}
		}
		return h.hopeful, nil
	}
	for _, row := range rows {
		found := 0
		for _, key := range h.key.of(row) {
			if number := t.keys.Find(key); number != hashtable.Absent {
				h.heads[row][found], found = t.first[number], found+1
			}
		}
		if found > 0 {
			h.hopeful = append(h.hopeful, row)
		}
	}
	return h.hopeful, nil
}

func (h *hashing) seek(row int) error {
	h.at, h.then = h.heads[row][0], h.heads[row][1]
	return nil
}

func (h *hashing) matches(dst vector.Selection, room int) (vector.Selection, bool, error) {
	for ; h.at != nullRow && room > 0; room-- {
		if dst = append(dst, int(h.at)); !h.table.unique && h.table.next[h.at] != nullRow {
			h.at = h.table.next[h.at]
		} else {
			h.at, h.then = h.then, nullRow
		}
	}
	return dst, h.at != nullRow, nil
}

// grace is the matcher of a table that has spilled. It sets the left rows aside
// and has a spill.Joiner match their keys. Then the join replays them, and takes
// their candidates from the joiner as it would from memory.
type grace struct {
	candidates
	key    *joinKey
	joiner *spill.Joiner
	replay spoolReader
}

// probeNumber numbers the two keys that a left row may have.
func probeNumber(row, key int) uint64 { return uint64(2*row + key) }

func (g *grace) match(left operator) error {
	if err := errors.Join(g.joiner.Rewind(), g.replay.spool.release(), g.replay.open()); err != nil {
		return err
	}
	if err := run(left, g.probe); err != nil {
		return err
	}
	return g.joiner.Match()
}

func (g *grace) probe(b *vector.Batch) error {
	usable, err := g.key.evaluate(b)
	if err != nil {
		return err
	}
	for i, row := range b.Rows {
		if len(usable) == 0 || usable[0] != row {
			continue
		}
		usable = usable[1:]
		for k, key := range g.key.of(row) {
			if err := g.joiner.Probe(key, probeNumber(g.replay.spool.rows+i, k)); err != nil {
				return err
			}
		}
	}
	return g.replay.spool.append(b)
}

func (g *grace) prepare(left *vector.Batch) (vector.Selection, error) { return left.Rows, nil }

func (g *grace) seek(row int) error {
	return g.joiner.Seek(probeNumber(g.replay.first+row, 0), probeNumber(g.replay.first+row, 1))
}

func (g *grace) matches(dst vector.Selection, room int) (vector.Selection, bool, error) {
	for ; room > 0 && !g.crowded(); room-- {
		tuple, ok, err := g.joiner.Next()
		if !ok {
			return dst, false, err
		}
		dst = append(dst, g.rows.rows)
		g.rows.appendTuple(tuple)
	}
	return dst, true, nil
}
