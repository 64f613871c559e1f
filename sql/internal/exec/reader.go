package exec

import (
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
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
	steps      steps // made at the first use

	cursor    *storage.Cursor // from the first use to the end of the statement
	batch     storage.Batch
	entries   int64 // for the profile
	preloaded buffer.Tally
	out       vector.Batch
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
	pages := r.preloaded
	if r.cursor != nil {
		pages.Add(r.cursor.Pages())
	}
	return pages
}

// missesPool reports whether more than a few of its pages had to be read.
func (r *reader) missesPool() bool {
	pages := r.pages()
	return 64*(pages.SSD+pages.Disk) > pages.DRAM
}

func (r *reader) release() error {
	r.preloaded = buffer.Tally{}
	if r.cursor != nil {
		r.cursor.Close()
		r.cursor = nil
	}
	return nil
}

// decode returns the entries that pass as a batch, or nil if none does.
func (r *reader) decode() (_ *vector.Batch, err error) {
	n := r.batch.Len()
	if err := r.x.ctx.Err(); err != nil || n == 0 {
		return nil, err
	}
	if n > vector.MaxRows/2 || r.batch.Bytes() > smallBytes {
		r.x.noteHeavy()
	}
	r.entries += int64(n)
	r.out.Reset(n)
	if r.out.Rows, err = r.runSteps(vector.All(n)); len(r.out.Rows) == 0 || err != nil {
		return nil, err
	}
	return &r.out, nil
}
