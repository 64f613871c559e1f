package exec

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// steps is the order in which a reader decodes columns and drops rows. It starts as
// the plan's. In a long scan, the steps that have dropped most for least move ahead.
type steps struct {
	list   []step
	rest   *table.Decoder // of the columns that no step needs, or nil
	due    int            // the rows until the next review
	period int            // zero before the first use
	sifted vector.Selection
}

// step decodes the columns that it is the first to need, and applies a condition or a runtime filter.
type step struct {
	columns expr.ColumnSet
	decoder *table.Decoder // or nil

	condition *expr.Filter
	keys      *keySet
	words     *vector.Vector // to look for in that

	terms int
	// movable says that it cannot fail or warn, so that no step before it can be its guard.
	movable     bool
	met, passed int // rows
}

func (r *reader) planSteps() {
	columns, s := r.node.Props().Columns, &r.steps
	for _, f := range r.x.runtimeFilters[r.node] {
		words := r.out.Columns[position(r.node, f.column)]
		s.list = append(s.list, step{columns: expr.SetOf(f.column), keys: f.keys, words: words, terms: 3, movable: true})
	}
	for i, c := range r.conditions {
		filter := expr.CompileFilter(r.conditions[i:i+1], columns)
		s.list = append(s.list, step{columns: expr.ColumnsOf(c), condition: filter, terms: c.Size(), movable: c.Harmless()})
	}
	s.due, s.period = vector.MaxRows, vector.MaxRows
	r.assignDecoders()
}

func (r *reader) assignDecoders() {
	var decoded expr.ColumnSet
	for i := range r.steps.list {
		s := &r.steps.list[i]
		s.decoder, decoded = r.decoderOf(s.columns, decoded), decoded.Union(s.columns)
	}
	r.steps.rest = r.decoderOf(expr.SetOf(r.node.Props().Columns...), decoded)
}

// decoderOf returns nil if all the wanted columns are decoded.
func (r *reader) decoderOf(wanted, decoded expr.ColumnSet) *table.Decoder {
	var byPosition []*vector.Vector
	var key *vector.Vector
	for i, id := range r.node.Props().Columns {
		if decoded.Has(id) || !wanted.Has(id) {
			continue
		}
		if byPosition == nil {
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

// runSteps decodes those rows of the batch that pass, and returns them.
func (r *reader) runSteps(rows vector.Selection) (_ vector.Selection, err error) {
	if r.steps.period == 0 {
		r.planSteps()
	} else if r.steps.due <= 0 && len(r.steps.list) > 1 {
		r.reviewSteps()
	}
	r.steps.due -= len(rows)
	for i := range r.steps.list {
		s := &r.steps.list[i]
		if s.met += len(rows); s.decoder != nil {
			if err := s.decoder.DecodeAll(&r.batch, rows); err != nil {
				return nil, err
			}
		}
		if s.keys != nil {
			rows = s.keys.present.Load().sift(&r.steps.sifted, s.words.Ints, rows)
		} else {
			rows, err = s.condition.Select(&r.x.env, r.out.Columns, rows)
		}
		if s.passed += len(rows); len(rows) == 0 || err != nil {
			return nil, err
		}
	}
	if r.steps.rest != nil {
		err = r.steps.rest.DecodeAll(&r.batch, rows)
	}
	return rows, err
}

// reviewSteps puts the movable steps first, greedily by the cost of dropping a row.
func (r *reader) reviewSteps() {
	const mostSteps = 32
	list := r.steps.list
	r.steps.period *= 4
	r.steps.due = r.steps.period
	var decoded expr.ColumnSet
	for next := range min(len(list), mostSteps) {
		best, least := -1, 0.0
		for i := next; i < len(list); i++ {
			s := &list[i]
			dropped := float64(s.met-s.passed+1) / float64(s.met+2)
			if price := r.costOf(s, decoded) / dropped; s.movable && (best < 0 || price < least) {
				best, least = i, price
			}
		}
		if best < 0 {
			break
		}
		s := list[best]
		s.met, s.passed, decoded = s.met/4, s.passed/4, decoded.Union(s.columns)
		list = slices.Insert(slices.Delete(list, best, best+1), next, s)
	}
	r.assignDecoders()
}

// costOf returns what a step takes for a row, in units of a term of an expression on numbers.
func (r *reader) costOf(s *step, decoded expr.ColumnSet) float64 {
	const decodeCost, stringFactor = 3, 6
	cost, factor := s.terms, 1
	for i, id := range r.node.Props().Columns {
		if !s.columns.Has(id) {
			continue
		}
		if !decoded.Has(id) {
			cost += decodeCost
		}
		if r.out.Columns[i].Type.Kind.IsString() {
			factor = stringFactor
		}
	}
	return float64(cost * factor)
}
