package exec

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/hashtable"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// groups numbers the groups of an aggregation with a hash table, and keeps their states.
type groups struct {
	env      *expr.Env
	keys     keyEncoder
	isWord   bool
	measures []*measure

	table hashtable.Table
	twins twins
	list  keyList
	null  int // with isWord, the group of NULL

	// About the last batch:
	numbers      []int // by row
	hits, misses vector.Selection
	firsts       vector.Selection // the rows that started groups
}

type measure struct {
	call        *expr.Aggregate
	args        []expr.Evaluator
	accumulator expr.Accumulator
	distinct    *distinct // or nil; its keys are a group and the arguments
	encoder     keyEncoder
	vectors     []*vector.Vector
	rows        vector.Selection
}

func (x *Executor) newGroups(n *plan.Aggregate) *groups {
	g := &groups{env: &x.env, null: hashtable.Absent}
	for i, t := range x.typesOf(n.Keys) {
		g.keys.add(position(n.Input, n.Keys[i]), codec.Part{Type: t})
		g.isWord = len(n.Keys) == 1 && isWord(t.Kind)
	}
	for _, m := range n.Measures {
		compiled := &measure{call: m.Call, args: expr.CompileAll(m.Call.Args, n.Input.Props().Columns), accumulator: m.Call.NewAccumulator()}
		if m.Call.Distinct {
			var layout []types.Type
			for i, arg := range m.Call.Args {
				compiled.encoder.add(i, codec.Part{Type: arg.Type})
				layout = append(layout, arg.Type)
			}
			compiled.distinct = x.newDistinct(n, layout)
		}
		g.measures = append(g.measures, compiled)
	}
	return g
}

func (g *groups) len() int { return g.table.Len() }

// reset drops all groups, and their memory too if free is set. Without keys, one group always exists.
func (g *groups) reset(free bool) (err error) {
	if g.null = hashtable.Absent; free {
		g.table = hashtable.Table{}
	}
	if g.table.Reset(); len(g.keys.columns) == 0 {
		g.table.Skip()
	}
	for _, m := range g.measures {
		if free {
			m.accumulator = m.call.NewAccumulator()
		}
		m.accumulator.Resize(0)
		if m.accumulator.Resize(g.len()); m.distinct != nil {
			err = errors.Join(err, m.distinct.release())
		}
	}
	return err
}

// bytes returns the memory that g will hold with so many more groups like its own.
func (g *groups) bytes(more int) int64 {
	var states int64
	for _, m := range g.measures {
		states += m.accumulator.Bytes()
	}
	return g.table.Bytes(more) + states + states/int64(max(g.len(), 1))*int64(more)
}

// assign finds the group of each of rows. If it may not create groups, it splits rows into hits and misses.
func (g *groups) assign(columns []*vector.Vector, rows vector.Selection, create bool) (hits, misses vector.Selection) {
	g.numbers, g.firsts = cover(g.numbers, rows), g.firsts[:0]
	switch {
	case len(g.keys.columns) == 0:
		return rows, nil
	case g.isWord:
		g.assignWords(columns[g.keys.columns[0]], rows, create)
	default:
		g.assignTwins(columns, rows, create)
	}
	if create {
		for _, m := range g.measures {
			m.accumulator.Resize(g.len())
		}
		return rows, nil
	}
	g.hits, g.misses = g.hits[:0], g.misses[:0]
	for _, row := range rows {
		if g.numbers[row] == hashtable.Absent {
			g.misses = append(g.misses, row)
		} else {
			g.hits = append(g.hits, row)
		}
	}
	return g.hits, g.misses
}

func (g *groups) assignWords(v *vector.Vector, rows vector.Selection, create bool) {
	group, last := hashtable.Absent, int64(0)
	g.table.Warm(v.Ints, rows)
	for _, row := range rows {
		isNew := false
		switch word := v.Ints[row]; {
		case v.Nulls[row]:
			if create && g.null == hashtable.Absent {
				g.null, g.firsts = g.table.Skip(), append(g.firsts, row)
			}
			g.numbers[row] = g.null
			continue
		case word == last && group != hashtable.Absent:
		case create:
			group, isNew = g.table.AddWord(word)
		default:
			group = g.table.FindWord(word)
		}
		if g.numbers[row], last = group, v.Ints[row]; isNew {
			g.firsts = append(g.firsts, row)
		}
	}
}

// assignTwins is assignKeys, with a short cut while the groups are few.
func (g *groups) assignTwins(columns []*vector.Vector, rows vector.Selection, create bool) {
	var leaders vector.Selection
	if len(rows) >= 2*g.len()+firstBatch {
		leaders = g.twins.find(columns, g.keys.columns, rows)
	}
	if leaders == nil {
		g.assignKeys(columns, rows, create)
		return
	}
	g.assignKeys(columns, leaders, create)
	numbers, twins := g.numbers, g.twins.of
	for _, row := range rows {
		numbers[row] = numbers[twins[row]]
	}
}

func (g *groups) assignKeys(columns []*vector.Vector, rows vector.Selection, create bool) {
	group := hashtable.Absent
	appendKey := func(dst []byte, row int) []byte { return g.keys.append(dst, columns, row) }
	for row, key := range g.list.warmed(&g.table, rows, appendKey) {
		isNew := false
		switch {
		case group != hashtable.Absent && bytes.Equal(key, g.table.Key(group)):
		case create:
			group, isNew = g.table.Add(key)
		default:
			group = g.table.Find(key)
		}
		if g.numbers[row] = group; isNew {
			g.firsts = append(g.firsts, row)
		}
	}
}

// accumulate adds rows to the groups that they were assigned.
func (g *groups) accumulate(columns []*vector.Vector, rows vector.Selection) error {
	if len(rows) == 0 {
		return nil
	}
	for _, m := range g.measures {
		if err := m.add(g.env, &vector.Batch{Columns: columns, Rows: rows}, g.numbers); err != nil {
			return err
		}
	}
	return nil
}

func (m *measure) add(env *expr.Env, b *vector.Batch, groups []int) (err error) {
	if m.vectors, err = evaluate(m.vectors[:0], m.args, env, b); err != nil {
		return err
	}
	rows := withoutNulls(&m.rows, m.vectors, b.Rows)
	if e := &m.encoder; m.distinct != nil {
		rows, err = m.distinct.drop(m.vectors, rows, func(dst []byte, row int) []byte {
			return e.append(binary.AppendUvarint(dst, uint64(groups[row])), m.vectors, row)
		})
	}
	m.accumulator.Add(groups, m.vectors[0], rows)
	return err
}

// settle adds the values of DISTINCT that had to wait.
func (g *groups) settle() error {
	for _, m := range g.measures {
		if m.distinct == nil {
			continue
		}
		err := m.distinct.settle(func(key []byte, row *vector.Batch) error {
			group, _ := binary.Uvarint(key)
			m.accumulator.Add([]int{int(group)}, row.Columns[0], row.Rows)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
