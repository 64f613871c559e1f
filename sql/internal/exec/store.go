package exec

import (
	"strings"

	"github.com/tacetdb/tacet/sql/internal/vector"
)

// rowStore accumulates rows in vectors of any length.
type rowStore struct {
	columns []*vector.Vector
	rows    int
	bytes   int64
}

func (s *rowStore) reset() {
	for _, column := range s.columns {
		column.Reset(0)
	}
	s.rows, s.bytes = 0, 0
}

// free is reset, and also lets go of the memory.
func (s *rowStore) free() {
	for _, column := range s.columns {
		*column = vector.Vector{Type: column.Type}
	}
	s.reset()
}

func (s *rowStore) appendNulls() {
	for _, column := range s.columns {
		column.Grow(s.rows + 1)
		column.SetNull(s.rows)
	}
	s.rows++
}

// append copies rows of source, which has the store's columns.
func (s *rowStore) append(source []*vector.Vector, rows vector.Selection) {
	const numberBytes, stringBytes = 9, 17
	sparse := 2*len(rows) < rows.Extent()
	for c, column := range s.columns {
		column.Gather(s.rows, source[c], rows)
		if !column.Type.Kind.IsString() {
			s.bytes += numberBytes * int64(len(rows))
			continue
		}
		added := column.Strings[s.rows:][:len(rows)]
		for i, text := range added {
			if s.bytes += int64(stringBytes + len(text)); sparse {
				added[i] = strings.Clone(text) // or it would keep its neighbours alive
			}
		}
	}
	s.rows += len(rows)
}
