package expr

import "slices"

// ColumnID identifies a column within one statement, wherever it flows.
type ColumnID int

// ColumnSet is an immutable set of columns. The zero value is empty.
type ColumnSet struct{ words []uint64 }

// SetOf returns the set of ids.
func SetOf(ids ...ColumnID) ColumnSet { return ColumnSet{}.With(ids...) }

// ColumnsOf returns the columns that exprs refer to.
func ColumnsOf(exprs ...*Expr) ColumnSet {
	var s ColumnSet
	s.collect(exprs)
	return s
}

func (s *ColumnSet) collect(exprs []*Expr) {
	for _, e := range exprs {
		if e.Op == OpColumn {
			s.add(e.Column)
		}
		s.collect(e.Args)
	}
}

func (s *ColumnSet) add(id ColumnID) {
	for int(id/64) >= len(s.words) {
		s.words = append(s.words, 0)
	}
	s.words[id/64] |= 1 << (id % 64)
}

// With returns s and ids.
func (s ColumnSet) With(ids ...ColumnID) ColumnSet {
	result := ColumnSet{slices.Clone(s.words)}
	for _, id := range ids {
		result.add(id)
	}
	return result
}

// Union returns the columns in either set.
func (s ColumnSet) Union(other ColumnSet) ColumnSet {
	if len(s.words) < len(other.words) {
		s, other = other, s
	}
	words := slices.Clone(s.words)
	for i, word := range other.words {
		words[i] |= word
	}
	return ColumnSet{words}
}

// Intersect returns the columns in both sets.
func (s ColumnSet) Intersect(other ColumnSet) ColumnSet {
	words := slices.Clone(s.words[:min(len(s.words), len(other.words))])
	for i := range words {
		words[i] &= other.words[i]
	}
	for len(words) > 0 && words[len(words)-1] == 0 {
		words = words[:len(words)-1]
	}
	return ColumnSet{words}
}

// Has reports whether id is in s.
func (s ColumnSet) Has(id ColumnID) bool {
	return int(id/64) < len(s.words) && s.words[id/64]&(1<<(id%64)) != 0
}

// IsEmpty reports whether s has no column.
func (s ColumnSet) IsEmpty() bool { return len(s.words) == 0 }

// Within reports whether every column of s is in other.
func (s ColumnSet) Within(other ColumnSet) bool {
	for i, word := range s.words {
		if word != 0 && (i >= len(other.words) || word&^other.words[i] != 0) {
			return false
		}
	}
	return true
}

// Overlaps reports whether the sets share a column.
func (s ColumnSet) Overlaps(other ColumnSet) bool {
	for i := range min(len(s.words), len(other.words)) {
		if s.words[i]&other.words[i] != 0 {
			return true
		}
	}
	return false
}

// Filter returns those of ids that are in s.
func (s ColumnSet) Filter(ids []ColumnID) []ColumnID {
	return slices.DeleteFunc(slices.Clone(ids), func(id ColumnID) bool { return !s.Has(id) })
}
