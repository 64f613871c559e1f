package exec

import (
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// maxBatchBytes ends a batch of large rows early.
const maxBatchBytes = 1 << 20

// reader decodes the entries of an index into a batch.
type reader struct {
	x       *Executor
	tree    *storage.Tree
	latest  bool
	decoder *table.Decoder
	out     vector.Batch
	cursor  *storage.Cursor // from the first use to the end of the statement
}

func (x *Executor) newReader(source *logical.Scan, index *catalog.Index, columns []expr.ColumnID, latest bool) *reader {
	r := &reader{x: x, tree: index.Tree, latest: latest, out: x.newBatch(columns)}
	byPosition := make([]*vector.Vector, len(source.IDs))
	var key *vector.Vector
	for i, id := range columns {
		if id == source.Key {
			key = r.out.Columns[i]
		} else {
			byPosition[source.Position(id)] = r.out.Columns[i]
		}
	}
	r.decoder = table.NewDecoder(source.Table, index, byPosition, key)
	x.resources = append(x.resources, r)
	return r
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

func (r *reader) release() error {
	if r.cursor != nil {
		r.cursor.Close()
		r.cursor = nil
	}
	return nil
}

// batch returns the first n rows, which were decoded from so many bytes, or nil if there are none.
func (r *reader) batch(n, bytes int) *vector.Batch {
	if n == 0 {
		return nil
	}
	if n == vector.MaxRows || bytes > smallBytes {
		r.x.noteHeavy()
	}
	r.out.Rows = vector.All(n)
	return &r.out
}

type scan struct {
	*reader
	node    *plan.Scan
	encoder *keyrange.Encoder

	spans   []keyrange.Span // those not yet begun
	inRange bool            // the cursor is within a span
	size    int
}

func (x *Executor) newScan(n *plan.Scan) *scan {
	return &scan{reader: x.newReader(n.Source, n.Index, n.Columns, n.Latest), node: n, encoder: keyrange.NewEncoder(n.Index, n.Ranges)}
}

func (s *scan) open() error {
	spans, err := s.encoder.Spans(&s.x.env)
	s.start(spans)
	return err
}

func (s *scan) start(spans []keyrange.Span) {
	if s.inRange, s.size = false, firstBatch; s.node.Limited {
		s.size = 1
	}
	if !s.node.Blind {
		s.openCursor()
	}
	s.spans = spans
}

func (s *scan) next() (*vector.Batch, error) {
	if !s.inRange && len(s.spans) == 0 {
		return nil, nil
	}
	if err := s.x.ctx.Err(); err != nil {
		return nil, err
	}
	size, n, bytes := pace(&s.size), 0, 0
	s.out.Reset(size)
	for ; n < size && bytes < maxBatchBytes; n++ {
		key, value, err := s.entry()
		switch {
		case err != nil:
			return nil, err
		case key == nil:
			return s.batch(n, bytes), nil
		case s.node.Blind:
			s.out.Columns[0].SetBytes(n, key)
		default:
			if err := s.decoder.Decode(key, value, n); err != nil {
				return nil, err
			}
		}
		bytes += len(value)
	}
	return s.batch(n, bytes), nil
}

// entry returns the next entry, or a nil key at the end.
func (s *scan) entry() (key, value []byte, err error) {
	for {
		if s.inRange {
			if s.cursor.Next() {
				return s.cursor.Key(), s.cursor.Value(), nil
			}
			if s.inRange = false; s.cursor.Err() != nil {
				return nil, nil, s.cursor.Err()
			}
		}
		if len(s.spans) == 0 {
			return nil, nil, nil
		}
		switch span := s.takeSpan(); {
		case s.node.Blind:
			return span.Lo, nil, nil
		case span.Point:
			if value, found, err := s.cursor.Get(span.Lo); found || err != nil {
				return span.Lo, value, err
			}
		case s.node.Reverse:
			s.cursor.ScanReverse(bound(span.Lo), bound(span.Hi))
			s.inRange = true
		default:
			s.cursor.Scan(bound(span.Lo), bound(span.Hi))
			s.inRange = true
		}
	}
}

func (s *scan) takeSpan() (span *keyrange.Span) {
	if last := len(s.spans) - 1; s.node.Reverse {
		span, s.spans = &s.spans[last], s.spans[:last]
	} else {
		span, s.spans = &s.spans[0], s.spans[1:]
	}
	return span
}

// bound spells an open end as storage does.
func bound(key []byte) []byte {
	if len(key) == 0 {
		return nil
	}
	return key
}
