package keyrange

import (
	"bytes"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Bound is the condition: column Relation Value. Without a Value it is IS NULL
// if the Relation is Equal, and otherwise IS NOT NULL.
type Bound struct {
	Relation expr.Relation
	Value    *expr.Expr
}

// Range fixes a prefix of an index's parts, and may limit the next one.
type Range struct {
	Equal []Bound
	Next  []Bound
}

// IsPoint reports whether r is a whole key of a unique index.
func (r Range) IsPoint(index *catalog.Index) bool {
	return index.Unique && len(r.Equal) == index.Declared &&
		!slices.ContainsFunc(r.Equal, func(b Bound) bool { return b.Value == nil })
}

// Span is the keys in [Lo,Hi), where an empty Hi is no limit, or if Point just the key Lo.
type Span struct {
	Lo, Hi []byte
	Point  bool
}

func (s *Span) endsBefore(key []byte) bool { return len(s.Hi) > 0 && bytes.Compare(s.Hi, key) <= 0 }

// Encoder computes the spans of some ranges. It serves one goroutine.
type Encoder struct {
	ranges []compiledRange
	spans  []Span
	key    []byte
}

type compiledRange struct {
	equal, next []compiledBound
	buffers     Span
}

type compiledBound struct {
	Bound
	format codec.Part
	value  expr.Scalar
}

// NewEncoder prepares the union of ranges on an index.
func NewEncoder(index *catalog.Index, ranges []Range) *Encoder {
	compile := func(b Bound, part int) compiledBound {
		compiled := compiledBound{Bound: b, format: index.Formats[part]}
		if b.Value != nil {
			compiled.value = expr.CompileScalar(b.Value)
		}
		return compiled
	}
	e := &Encoder{ranges: make([]compiledRange, len(ranges))}
	for i, r := range ranges {
		c := &e.ranges[i]
		c.buffers.Point = r.IsPoint(index)
		for part, b := range r.Equal {
			c.equal = append(c.equal, compile(b, part))
		}
		for _, b := range r.Next {
			c.next = append(c.next, compile(b, len(r.Equal)))
		}
	}
	return e
}

// Spans returns ascending, disjoint spans, valid until the next call.
func (e *Encoder) Spans(env *expr.Env) ([]Span, error) {
	e.spans = e.spans[:0]
	for i := range e.ranges {
		possible, err := e.encode(env, &e.ranges[i])
		if err != nil {
			return nil, err
		}
		if possible {
			e.spans = append(e.spans, e.ranges[i].buffers)
		}
	}
	if len(e.spans) > 1 {
		e.spans = merge(e.spans)
	}
	return e.spans, nil
}

// encode fills r's buffers, and reports whether any key can be in them.
func (e *Encoder) encode(env *expr.Env, r *compiledRange) (possible bool, err error) {
	span := &r.buffers
	span.Lo = span.Lo[:0]
	for i := range r.equal {
		v, included, err := r.equal[i].edge(env)
		if err != nil || !included {
			return false, err
		}
		span.Lo = r.equal[i].format.Append(span.Lo, v)
	}
	prefix := len(span.Lo)
	if prefix > storage.MaxKeySize {
		return false, nil
	}
	span.Hi = codec.PrefixEnd(append(span.Hi[:0], span.Lo...))
	e.key = append(e.key[:0], span.Lo...)
	for i := range r.next {
		b := &r.next[i]
		e.limit(span, prefix, b.format, types.Value{}, expr.Greater, false) // NULL is the least key
		if b.Value == nil {
			continue
		}
		v, included, err := b.edge(env)
		if err != nil || v.IsNull() {
			return false, err
		}
		e.limit(span, prefix, b.format, v, b.Relation, included)
	}
	return !span.endsBefore(span.Lo), nil
}

// edge returns the column's value that is nearest to the bound, and whether it satisfies the bound.
func (b *compiledBound) edge(env *expr.Env) (v types.Value, included bool, err error) {
	if b.Value == nil {
		return v, true, nil
	}
	if v, err = b.value.Value(env); err != nil || v.IsNull() {
		return v, false, err
	}
	v, order := types.Nearest(v, b.format.Type)
	return v, b.Relation.Holds(order), nil
}

// limit narrows span to one side of edge, in the part that follows e.key[:prefix].
func (e *Encoder) limit(span *Span, prefix int, format codec.Part, edge types.Value, side expr.Relation, included bool) {
	e.key = format.Append(e.key[:prefix], edge)
	key, isStart := e.key, (side&expr.Greater != 0) != format.Desc
	if isStart != included {
		// Only a descending NULL is all FF, and it is never passed. So the prefix stays intact.
		key = codec.PrefixEnd(key)
	}
	if isStart && bytes.Compare(key, span.Lo) > 0 {
		span.Lo = append(span.Lo[:0], key...)
	} else if !isStart && !span.endsBefore(key) {
		span.Hi = append(span.Hi[:0], key...)
	}
}

// merge sorts spans and joins those that overlap.
func merge(spans []Span) []Span {
	slices.SortFunc(spans, func(a, b Span) int { return bytes.Compare(a.Lo, b.Lo) })
	merged := spans[:1]
	for _, next := range spans[1:] {
		last := &merged[len(merged)-1]
		if last.endsBefore(next.Lo) {
			merged = append(merged, next)
			continue
		}
		last.Point = last.Point && next.Point
		if len(last.Hi) > 0 && !next.endsBefore(last.Hi) {
			last.Hi = next.Hi
		}
	}
	return merged
}
