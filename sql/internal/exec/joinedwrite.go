package exec

import (
	"errors"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// joinedWrite sorts the rows of a join by the primary key of each target, and
// then changes the target once for each key.
type joinedWrite struct {
	x        *Executor
	changers []*changer
	sorters  []spill.Sorter // one for each changer

	columns    []*vector.Vector // the outputs
	key, tuple []byte
}

func (m *mutation) joined(w *logical.Joined) func() error {
	j := &joinedWrite{x: m.x}
	for _, write := range w.Writes {
		c := m.newChanger(write)
		c.stale = true
		j.changers = append(j.changers, c)
		j.sorters = append(j.sorters, spill.Sorter{Space: m.x.space(nil), Memory: m.x.config.WorkMem / 4 / int64(len(w.Writes))})
	}
	if !orderChangers(j.changers) {
		return func() error { return sqlerr.Unsupported("an UPDATE whose targets change each other's primary keys") }
	}
	for _, output := range m.x.plan.Outputs {
		j.columns = append(j.columns, vector.New(m.x.plan.Columns[output.ID].Type))
	}
	collect := m.forEachRow(j.collect)
	return func() error {
		err := collect()
		for i, c := range j.changers {
			if err == nil {
				err = j.apply(c, &j.sorters[i])
			}
			err = errors.Join(err, j.sorters[i].Reset())
		}
		return err
	}
}

// orderChangers puts each changer before those that can move its rows, which it
// knows by the keys that they had. It reports whether there is such an order.
func orderChangers(changers []*changer) bool {
	for rest := changers; len(rest) > 1; rest = rest[1:] {
		next := slices.IndexFunc(rest, func(c *changer) bool { return !slices.ContainsFunc(rest, c.moves) })
		if next < 0 {
			return false
		}
		first := rest[next]
		copy(rest[1:], rest[:next])
		rest[0] = first
	}
	return true
}

func (c *changer) moves(other *changer) bool {
	movesOther := func(a assignment) bool { return c.rules.Moves(a.column, other.rules.Table) }
	return c != other && (slices.ContainsFunc(c.set, movesOther) || slices.ContainsFunc(c.touch, movesOther))
}

func (j *joinedWrite) collect() error {
	env := &j.x.env
	for i, output := range j.x.plan.Outputs {
		j.columns[i].Reset(1)
		j.columns[i].Set(0, env.Outer(output.ID))
	}
	j.tuple = codec.AppendTuple(j.tuple[:0], j.columns, 0)
	for i, c := range j.changers {
		primary := c.rules.Primary()
		if env.Outer(c.target.IDs[primary.Parts[0].Column]).IsNull() { // an outer join found no row
			continue
		}
		j.key = j.key[:0]
		for p, part := range primary.Parts {
			j.key = primary.Formats[p].Append(j.key, env.Outer(c.target.IDs[part.Column]))
		}
		if err := j.sorters[i].Add(j.key, j.tuple); err != nil {
			return err
		}
	}
	return nil
}

func (j *joinedWrite) apply(c *changer, sorter *spill.Sorter) error {
	if err := sorter.Sort(); err != nil {
		return err
	}
	for j.key = j.key[:0]; j.x.ctx.Err() == nil; {
		key, tuple, ok, err := sorter.Next()
		if !ok {
			return err
		}
		if slices.Equal(key, j.key) {
			continue
		}
		j.key = append(j.key[:0], key...)
		for _, column := range j.columns {
			column.Reset(1)
		}
		codec.DecodeTuple(tuple, j.columns, 0)
		for i, output := range j.x.plan.Outputs {
			j.x.env.Bind(output.ID, j.columns[i].Value(0))
		}
		if err := c.applyBound(); err != nil {
			return err
		}
	}
	return j.x.ctx.Err()
}
