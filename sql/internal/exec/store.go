package exec

import (
	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// rowStore accumulates rows in vectors of any length.
type rowStore struct {
	columns []*vector.Vector
	rows    int
	text    int64 // the bytes of its strings
}

func (s *rowStore) reset() {
	for _, column := range s.columns {
		column.Reset(0)
	}
	s.rows, s.text = 0, 0
}

// free is reset, and also lets go of the memory.
func (s *rowStore) free() {
	for _, column := range s.columns {
		*column = vector.Vector{Type: column.Type}
	}
	s.reset()
}

// bytes returns the memory that s will hold with so many more rows like its own.
func (s *rowStore) bytes(more int) int64 {
	const numberBytes, stringBytes, wideBytes = 9, 17, 57
	total := s.text + s.text/int64(max(s.rows, 1))*int64(more)
	for _, column := range s.columns {
		cells := len(column.Nulls)
		if s.rows+more > cells {
			cells = max(s.rows+more, 2*cells)
		}
		switch {
		case column.Type.Kind.IsString():
			total += stringBytes * int64(cells)
		case column.HasWide:
			total += wideBytes * int64(cells)
		default:
			total += numberBytes * int64(cells)
		}
	}
	return total
}

// reserve makes room for so many more rows.
func (s *rowStore) reserve(more int) {
	for _, column := range s.columns {
		column.Grow(s.rows + more)
	}
}

// appendBlank adds a row of NULLs, or else of anything.
func (s *rowStore) appendBlank(null bool) {
	for _, column := range s.columns {
		if column.Grow(s.rows + 1); null {
			column.SetNull(s.rows)
		}
	}
	s.rows++
}

// borrow copies rows of source, which has the store's columns. Their strings
// stay where they are and keep their neighbours alive, so it is for a short time.
func (s *rowStore) borrow(source []*vector.Vector, rows vector.Selection) {
	for c, column := range s.columns {
		column.Gather(s.rows, source[c], rows)
	}
	s.rows, s.text = s.rows+len(rows), s.text+textBytes(source, rows)
}

// textBytes returns the size of the strings in some rows. After a join, which
// repeats a string without copying it, that can be far more than they take.
func textBytes(columns []*vector.Vector, rows vector.Selection) (bytes int64) {
	for _, column := range columns {
		if column.Type.Kind.IsString() {
			for _, row := range rows {
				bytes += int64(len(column.Strings[row]))
			}
		}
	}
	return bytes
}

// append is borrow, and also copies the strings.
func (s *rowStore) append(source []*vector.Vector, rows vector.Selection) {
	first := s.rows
	s.borrow(source, rows)
	for _, column := range s.columns {
		if !column.Type.Kind.IsString() {
			continue
		}
		for i := first; i < s.rows; i++ {
			if column.Nulls[i] {
				column.Strings[i] = ""
			} else {
				column.SetBytes(i, []byte(column.Strings[i]))
			}
		}
	}
}

func (s *rowStore) appendTuple(tuple []byte) {
	s.appendBlank(false)
	codec.DecodeTuple(tuple, s.columns, s.rows-1)
	s.text += int64(len(tuple))
}

// batch returns all rows, of which there are at most vector.MaxRows.
func (s *rowStore) batch() vector.Batch {
	return vector.Batch{Columns: s.columns, Rows: vector.All(s.rows)}
}
