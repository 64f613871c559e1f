package exec

import (
	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// distinct applies a spill.Distinct to batches.
type distinct struct {
	set    spill.Distinct
	memory reservation
	keys   keyList
	kept   vector.Selection
	tuple  []byte
	late   rowStore
}

func (x *Executor) newDistinct(n plan.Node, layout []types.Type) *distinct {
	d := &distinct{set: spill.Distinct{Space: x.space(n)}, memory: x.reserve(), late: rowStore{columns: newVectors(layout)}}
	x.resources = append(x.resources, d)
	return d
}

// drop returns those of rows that are known to be the first with their keys. Others may turn out to be in settle.
func (d *distinct) drop(columns []*vector.Vector, rows vector.Selection, appendKey func(dst []byte, row int) []byte) (vector.Selection, error) {
	d.kept, d.set.Memory = d.kept[:0], d.memory.allowance()*3/4
	for row, key := range d.keys.warmed(d.set.Seen(), rows, appendKey) {
		switch d.set.Judge(key) {
		case spill.First:
			d.kept = append(d.kept, row)
		case spill.Unknown:
			d.tuple = codec.AppendTuple(d.tuple[:0], columns, row)
			if err := d.set.Defer(key, d.tuple); err != nil {
				return nil, err
			}
		}
	}
	d.memory.set(d.set.Bytes())
	return d.kept, nil
}

func (d *distinct) settle(pass func(key []byte, row *vector.Batch) error) error {
	var row vector.Batch
	return d.set.Settle(func(key, tuple []byte) error {
		d.late.reset()
		d.late.appendTuple(tuple)
		row = d.late.batch()
		return pass(key, &row)
	})
}

// release forgets all keys.
func (d *distinct) release() error {
	d.memory.clear()
	return d.set.Reset()
}
