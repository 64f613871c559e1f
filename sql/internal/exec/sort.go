package exec

import (
	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// sort turns each row into a key that compares as bytes and a tuple, and leaves the rest to a spill.Sorter.
type sort struct {
	x       *Executor
	input   operator
	keys    keyEncoder
	carried []int // where each output column is in the input
	top     *window

	sorter  spill.Sorter
	columns []*vector.Vector
	tuple   []byte
	size    int
	out     vector.Batch
}

func (x *Executor) newSort(n *plan.Sort) operator {
	s := &sort{x: x, input: x.build(n.Input), out: x.newBatch(n.Columns)}
	s.sorter = spill.Sorter{Space: x.config.Spill, Memory: x.config.WorkMem / 2}
	for _, key := range n.Keys {
		s.keys.add(position(n.Input, key.Column), codec.Part{Type: x.plan.Columns[key.Column].Type, Desc: key.Desc})
	}
	for _, id := range n.Columns {
		s.carried = append(s.carried, position(n.Input, id))
	}
	if n.Top != nil {
		s.top = compileWindow(*n.Top)
	}
	x.resources = append(x.resources, s)
	return s
}

func (s *sort) open() error {
	if err := s.sorter.Reset(); err != nil {
		return err
	}
	if s.size = firstBatch; s.top != nil {
		offset, count, err := s.top.bounds(&s.x.env)
		if err != nil {
			return err
		}
		s.sorter.Keep = offset + count
	}
	if err := s.input.open(); err != nil {
		return err
	}
	if err := drain(s.input, s.add); err != nil {
		return err
	}
	return s.sorter.Sort()
}

func (s *sort) add(b *vector.Batch) error {
	s.columns = s.columns[:0]
	for _, at := range s.carried {
		s.columns = append(s.columns, b.Columns[at])
	}
	for _, row := range b.Rows {
		if key := s.keys.encode(b.Columns, row); s.sorter.Wants(key) {
			s.tuple = codec.AppendTuple(s.tuple[:0], s.columns, row)
			if err := s.sorter.Add(key, s.tuple); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *sort) next() (*vector.Batch, error) {
	size, n := pace(&s.size), 0
	s.out.Reset(size)
	for bytes := 0; n < size && bytes < maxBatchBytes; n++ {
		_, tuple, ok, err := s.sorter.Next()
		if err != nil {
			return nil, err
		}
		if !ok {
			break
		}
		codec.DecodeTuple(tuple, s.out.Columns, n)
		bytes += len(tuple)
	}
	if err := s.x.ctx.Err(); n == 0 || err != nil {
		return nil, err
	}
	s.out.Rows = vector.All(n)
	return &s.out, nil
}

func (s *sort) release() error { return s.sorter.Reset() }
