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
	// untilPreload counts the spans that have been preloaded, or were not worth it.
	untilPreload int
}

func (x *Executor) newScan(n *plan.Scan) *scan {
	return &scan{reader: x.newReader(n, n.Source, n.Index, n.Latest), node: n, encoder: keyrange.NewEncoder(n.Index, n.Ranges)}
}

func (s *scan) open() error {
	spans, err := s.encoder.Spans(&s.x.env)
	s.start(s.narrow(spans))
	return err
}

func (s *scan) start(spans []keyrange.Span) {
	if s.inRange, s.size = false, firstBatch; s.node.Limited {
		s.size = 1
	}
	if !s.node.Blind {
		s.openCursor()
	}
	s.spans, s.untilPreload = spans, 0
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

func (s *scan) fill(size int) error {
	for s.batch.Reset(); s.batch.HasRoom(size) && (s.inRange || len(s.spans) > 0); {
		if s.inRange {
			if s.inRange = s.cursor.Read(&s.batch, size); s.inRange || s.cursor.Err() != nil {
				return s.cursor.Err()
			}
			continue
		}
		switch span := s.takeSpan(); {
		case s.node.Blind:
			s.batch.Add(span.Lo, nil)
		case span.Point:
			value, found, err := s.cursor.Get(span.Lo)
			if err != nil {
				return err
			}
			if found {
				s.batch.Add(span.Lo, value)
			}
		case s.node.Reverse:
			s.cursor.ScanReverse(bound(span.Lo), bound(span.Hi))
			s.inRange = true
		default:
			s.cursor.Scan(bound(span.Lo), bound(span.Hi))
			s.inRange = true
		}
	}
	return nil
}

// preload reads together the pages on which the next spans begin, as for an IN list.
func (s *scan) preload() {
	var keys [32][]byte // one batch of reads
	spans := s.spans[:min(len(s.spans), len(keys))]
	if s.untilPreload = len(spans); s.node.Limited || s.node.Reverse {
		return
	}
	for i := range spans {
		keys[i] = spans[i].Lo
	}
	s.preloaded.Add(s.tree.Preload(keys[:len(spans)]))
}

func (s *scan) takeSpan() (span *keyrange.Span) {
	if s.untilPreload == 0 && len(s.spans) > 1 {
		s.preload()
	}
	s.untilPreload--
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
