package exec

import (
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

type scan struct {
	*reader
	node    *plan.Scan
	encoder *keyrange.Encoder

	spans   []keyrange.Span // those not yet begun
	inRange bool            // the cursor is within a span
	size    int
}

func (x *Executor) newScan(n *plan.Scan) *scan {
	return &scan{reader: x.newReader(n, n.Source, n.Index, n.Latest), node: n, encoder: keyrange.NewEncoder(n.Index, n.Ranges)}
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
	for s.inRange || len(s.spans) > 0 {
		if err := s.fill(pace(&s.size)); err != nil {
			return nil, err
		}
		if b, err := s.decode(); b != nil || err != nil {
			return b, err
		}
	}
	return nil, nil
}

// fill leaves the last entries where the cursor has them, and ends the batch early rather than copy many.
func (s *scan) fill(size int) error {
	const many = 128
	for s.begin(); len(s.keys) < size; {
		key, value, err := s.entry()
		if key == nil || err != nil {
			return err
		}
		first := len(s.keys)
		if s.keys, s.values = append(s.keys, key), append(s.values, value); s.inRange {
			s.keys, s.values = s.cursor.Buffered(s.keys, s.values, size)
		}
		if len(value) > smallBytes {
			s.x.noteHeavy()
		}
		if isLast := !s.inRange && len(s.spans) == 0; isLast || len(s.keys) >= min(first+many, size) || !s.keep(first) {
			break
		}
	}
	return nil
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
