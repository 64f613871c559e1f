package exec

import (
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// maxBatchBytes ends a batch of large rows early.
const maxBatchBytes = 1 << 20

// reader collects the entries of an index and decodes them into a batch. It
// applies the conditions above it too, so that it can decode each column as late
// as possible, and only for the rows that have passed so far.
type reader struct {
	x          *Executor
	node       plan.Node
	source     *logical.Scan
	index      *catalog.Index
	tree       *storage.Tree
	latest     bool
	conditions []*expr.Expr
	steps      []step // made at the first use

	cursor       *storage.Cursor // from the first use to the end of the statement
	keys, values [][]byte
	copies       []byte
	entries      int64 // for the profile
	sifted       vector.Selection
	out          vector.Batch
}

// step decodes some columns, and then may drop rows. Each part is optional.
type step struct {
	decoder   *table.Decoder
	condition *expr.Filter
	table     *joinTable
	words     *vector.Vector // to look for in that
}

func (x *Executor) newReader(n plan.Node, source *logical.Scan, index *catalog.Index, latest bool) *reader {
	r := &reader{x: x, node: n, source: source, index: index, tree: index.Tree, latest: latest, out: x.newBatch(n.Props().Columns)}
	x.resources = append(x.resources, r)
	return r
}

func (r *reader) asReader() *reader { return r }

// readerOf returns the reader that op is, if any.
func readerOf(op operator) *reader {
	switch op := op.(type) {
	case *meter:
		return op.reader
	case interface{ asReader() *reader }:
		return op.asReader()
	}
	return nil
}

func (r *reader) planSteps() {
	columns := r.node.Props().Columns
	decoded := make([]bool, len(columns))
	decoderOf := func(wanted expr.ColumnSet) *table.Decoder {
		var byPosition []*vector.Vector
		var key *vector.Vector
		for i, id := range columns {
			if decoded[i] || !wanted.Has(id) {
				continue
			}
			if decoded[i] = true; byPosition == nil {
				byPosition = make([]*vector.Vector, len(r.source.IDs))
			}
			if id == r.source.Key {
				key = r.out.Columns[i]
			} else {
				byPosition[r.source.Position(id)] = r.out.Columns[i]
			}
		}
		if byPosition == nil {
			return nil
		}
		return table.NewDecoder(r.source.Table, r.index, byPosition, key)
	}
	for _, s := range r.x.sieves[r.node] {
		r.steps = append(r.steps, step{decoder: decoderOf(expr.SetOf(s.column)), table: s.table, words: r.out.Columns[position(r.node, s.column)]})
	}
	for i, c := range r.conditions {
		r.steps = append(r.steps, step{decoder: decoderOf(expr.ColumnsOf(c)), condition: expr.CompileFilter(r.conditions[i:i+1], columns)})
	}
	r.steps = append(r.steps, step{decoder: decoderOf(expr.SetOf(columns...))})
}

func (r *reader) openCursor() {
	if r.cursor != nil {
		return
	}
	view := r.x.snapshot
	if r.latest {
		view = r.x.latest
	}
	r.cursor = view.Cursor(r.tree)
}

func (r *reader) pages() buffer.Tally {
	if r.cursor == nil {
		return buffer.Tally{}
	}
	return r.cursor.Pages()
}

// missesPool reports whether more than a few of its pages had to be read.
func (r *reader) missesPool() bool {
	pages := r.pages()
	return 64*(pages.SSD+pages.Disk) > pages.DRAM
}

func (r *reader) release() error {
	if r.cursor != nil {
		r.cursor.Close()
		r.cursor = nil
	}
	return nil
}

// begin starts a batch.
func (r *reader) begin() { r.keys, r.values, r.copies = r.keys[:0], r.values[:0], r.copies[:0] }

// add takes an entry, and reports whether there is room for another.
func (r *reader) add(key, value []byte) (room bool) {
	r.keys, r.values = append(r.keys, key), append(r.values, value)
	return r.keep(len(r.keys) - 1)
}

// keep copies the entries from first on, so that the cursor may move. If they do not fit, the batch must end.
func (r *reader) keep(first int) (room bool) {
	for i := first; i < len(r.keys); i++ {
		start, middle := len(r.copies), len(r.copies)+len(r.keys[i])
		if middle+len(r.values[i]) > maxBatchBytes {
			r.x.noteHeavy()
			return false
		}
		r.copies = append(append(r.copies, r.keys[i]...), r.values[i]...)
		r.keys[i], r.values[i] = r.copies[start:middle], r.copies[middle:]
	}
	return true
}

// decode returns the entries that pass as a batch, or nil if none does.
func (r *reader) decode() (_ *vector.Batch, err error) {
	if err := r.x.ctx.Err(); err != nil || len(r.keys) == 0 {
		return nil, err
	}
	if r.steps == nil {
		r.planSteps()
	}
	if len(r.keys) > vector.MaxRows/2 || len(r.copies) > smallBytes {
		r.x.noteHeavy()
	}
	rows := vector.All(len(r.keys))
	r.entries += int64(len(rows))
	r.out.Reset(len(rows))
	for i := range r.steps {
		s := &r.steps[i]
		if s.decoder != nil {
			if err := s.decoder.DecodeAll(r.keys, r.values, rows); err != nil {
				return nil, err
			}
		}
		if s.table != nil {
			rows = s.table.present.Load().sift(&r.sifted, s.words.Ints, rows)
		} else if s.condition != nil {
			rows, err = s.condition.Select(&r.x.env, r.out.Columns, rows)
		}
		if len(rows) == 0 || err != nil {
			return nil, err
		}
	}
	r.out.Rows = rows
	return &r.out, nil
}
