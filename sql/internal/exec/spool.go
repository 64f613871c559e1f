package exec

import (
	"encoding/binary"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// spool keeps rows in order, to be read any number of times and at any place.
// They lie in pages of up to a batch, which go to a file once memory is short.
type spool struct {
	layout []types.Type
	memory reservation
	file   spill.File
	pages  []page // the last takes more rows, and is in memory
	rows   int
	spare  *rowStore
	buffer []byte
}

type page struct {
	first, end int
	store      *rowStore // or nil, and then the rows are in block, as sized tuples
	block      spill.Block
}

func (x *Executor) newSpool(n plan.Node, layout []types.Type) *spool {
	s := &spool{layout: layout, memory: x.reserve(), file: spill.File{Space: x.space(n)}}
	x.resources = append(x.resources, s)
	return s
}

func (s *spool) append(b *vector.Batch) error {
	if len(b.Rows) == 0 {
		return nil
	}
	if half := len(b.Rows) / 2; half > 0 && textBytes(b.Columns, b.Rows) > maxBatchBytes {
		if err := s.append(&vector.Batch{Columns: b.Columns, Rows: b.Rows[:half]}); err != nil {
			return err
		}
		return s.append(&vector.Batch{Columns: b.Columns, Rows: b.Rows[half:]})
	}
	if len(s.pages) == 0 {
		s.addPage()
	} else if last := s.pages[len(s.pages)-1].store; last.rows+len(b.Rows) > vector.MaxRows || last.text > smallBytes {
		if err := s.closePage(); err != nil {
			return err
		}
		s.addPage()
	}
	last := &s.pages[len(s.pages)-1]
	last.store.append(b.Columns, b.Rows)
	s.rows += len(b.Rows)
	last.end = s.rows
	return nil
}

func (s *spool) addPage() {
	if s.spare == nil {
		s.spare = &rowStore{columns: newVectors(s.layout)}
	}
	s.spare.reset()
	s.pages, s.spare = append(s.pages, page{first: s.rows, store: s.spare}), nil
}

// closePage keeps the last page or writes it. Reading it back is cheap, so a spool leaves memory to others.
func (s *spool) closePage() (err error) {
	last := &s.pages[len(s.pages)-1]
	if bytes := s.memory.bytes + last.store.bytes(0); bytes <= s.memory.allowance()/2 {
		s.memory.set(bytes)
		return nil
	}
	const sizeBytes = 4
	s.buffer = s.buffer[:0]
	for row := range last.store.rows {
		start := len(s.buffer)
		s.buffer = codec.AppendTuple(append(s.buffer, 0, 0, 0, 0), last.store.columns, row)
		binary.LittleEndian.PutUint32(s.buffer[start:], uint32(len(s.buffer)-start-sizeBytes))
	}
	last.block, err = s.file.Append(s.buffer)
	s.spare, last.store = last.store, nil
	return err
}

// release empties the spool.
func (s *spool) release() error {
	if len(s.pages) > 0 {
		s.spare = s.pages[len(s.pages)-1].store
	}
	clear(s.pages)
	s.pages, s.rows = s.pages[:0], 0
	s.memory.clear()
	return s.file.Close()
}

// spoolReader is a place in a spool. As an operator, it yields all the rows.
type spoolReader struct {
	spool      *spool
	first, end int // the rows in out
	out        vector.Batch
	decoded    rowStore
	buffer     []byte
	err        error // the first, after which the cells are NULL
}

func (r *spoolReader) open() error {
	r.first, r.end, r.err = 0, 0, nil
	return nil
}

func (r *spoolReader) next() (*vector.Batch, error) {
	if r.end == r.spool.rows {
		return nil, nil
	}
	if r.load(r.end); r.err != nil {
		return nil, r.err
	}
	return &r.out, nil
}

// cell returns where a row of a column is, until the next call.
func (r *spoolReader) cell(column, row int) (*vector.Vector, int) {
	if row < r.first || row >= r.end {
		r.load(row)
	}
	return r.out.Columns[column], row - r.first
}

func (r *spoolReader) value(column, row int) types.Value {
	v, at := r.cell(column, row)
	return v.Value(at)
}

func (r *spoolReader) load(row int) {
	s := r.spool
	at, _ := slices.BinarySearchFunc(s.pages, row+1, func(p page, end int) int { return p.end - end })
	p := s.pages[at]
	if r.first, r.end = p.first, p.end; p.store != nil {
		r.out = p.store.batch()
		return
	}
	if r.decoded.columns == nil {
		r.decoded.columns = newVectors(s.layout)
	}
	if r.decoded.reset(); r.err == nil {
		r.buffer, r.err = s.file.Read(p.block, r.buffer)
	}
	for rest := r.buffer; r.decoded.rows < p.end-p.first; {
		if r.err != nil {
			r.decoded.appendBlank(true)
			continue
		}
		size := binary.LittleEndian.Uint32(rest)
		r.decoded.appendTuple(rest[4:][:size])
		rest = rest[4+size:]
	}
	r.out = r.decoded.batch()
}
