package exec

import (
	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// rowSorter turns each row that it is given into a key that compares as bytes and
// a tuple, and leaves the rest to a spill.Sorter. Opened, it yields them in order.
type rowSorter struct {
	x       *Executor
	keys    keyEncoder
	carried projection
	memory  reservation

	sorter spill.Sorter
	tuple  []byte
	size   int
	out    vector.Batch
}

// newRowSorter takes batches of input, on behalf of n.
func (x *Executor) newRowSorter(n, input plan.Node, keys []logical.SortKey, columns []expr.ColumnID) *rowSorter {
	s := &rowSorter{x: x, carried: project(input, columns), memory: x.reserve(), out: x.newBatch(columns)}
	s.sorter.Space = x.space(n)
	for _, key := range keys {
		s.keys.add(position(input, key.Column), codec.Part{Type: x.plan.Columns[key.Column].Type, Desc: key.Desc})
	}
	x.resources = append(x.resources, s)
	return s
}

func (s *rowSorter) add(b *vector.Batch) error {
	columns := s.carried.of(b).Columns
	s.sorter.Memory = s.memory.allowance() * 3 / 4 // its buffers grow by a quarter
	for _, row := range b.Rows {
		if key := s.keys.encode(b.Columns, row); s.sorter.Wants(key) {
			s.tuple = codec.AppendTuple(s.tuple[:0], columns, row)
			if err := s.sorter.Add(key, s.tuple); err != nil {
				return err
			}
		}
	}
	s.memory.set(s.sorter.Bytes())
	return nil
}

func (s *rowSorter) open() error {
	err := s.sorter.Sort()
	s.size = firstBatch
	s.memory.set(s.sorter.Bytes())
	return err
}

func (s *rowSorter) next() (*vector.Batch, error) {
	if err := s.x.ctx.Err(); err != nil {
		return nil, err
	}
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
	if n == 0 {
		return nil, s.release()
	}
	s.out.Rows = vector.All(n)
	return &s.out, nil
}

// release drops all rows.
func (s *rowSorter) release() error {
	s.memory.clear()
	return s.sorter.Reset()
}

type sort struct {
	*rowSorter
	input operator
	top   *slice
}

func (x *Executor) newSort(n *plan.Sort) operator {
	s := &sort{input: x.build(n.Input), rowSorter: x.newRowSorter(n, n.Input, n.Keys, n.Columns)}
	if n.Top != nil {
		s.top = compileSlice(*n.Top)
	}
	return s
}

func (s *sort) open() error {
	if err := s.release(); err != nil {
		return err
	}
	if s.top != nil {
		offset, count, err := s.top.bounds(&s.x.env)
		if err != nil {
			return err
		}
		s.sorter.Keep = offset + count
	}
	if err := run(s.input, s.add); err != nil {
		return err
	}
	return s.rowSorter.open()
}
