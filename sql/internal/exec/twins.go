package exec

import (
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// twins finds the rows of a batch that repeat the cells of an earlier one. It goes
// column by column, which takes far less than to encode and hash a key for each row.
type twins struct {
	of      []int // by row, an earlier one with the same cells, or else itself
	hashes  []uint64
	leaders vector.Selection
}

// find returns the rows that are their own twins, or nil if it cannot compare these columns.
// Its hash is weak, but a collision only makes a leader of a row that need not be one.
func (t *twins) find(columns []*vector.Vector, at []int, rows vector.Selection) vector.Selection {
	t.of, t.hashes = cover(t.of, rows), cover(t.hashes, rows)
	of, hashes := t.of, t.hashes
	clear(hashes[:rows.Extent()])
	for _, c := range at {
		v := columns[c]
		if v.HasNulls || v.HasWide || v.Type.Kind == types.Float {
			return nil
		}
		mix(hashes, v, rows)
	}
	const slotBits = 11
	var first [1 << slotBits]uint16
	for i := len(rows) - 1; i >= 0; i-- {
		first[hashes[rows[i]]>>(64-slotBits)] = uint16(rows[i])
	}
	for _, row := range rows {
		of[row] = int(first[hashes[row]>>(64-slotBits)])
	}
	for _, c := range at {
		if v := columns[c]; v.Type.Kind.IsString() {
			confirm(of, v.Strings, rows)
		} else {
			confirm(of, v.Ints, rows)
		}
	}
	t.leaders = t.leaders[:0]
	for _, row := range rows {
		if of[row] == row {
			t.leaders = append(t.leaders, row)
		}
	}
	return t.leaders
}

func mix(hashes []uint64, v *vector.Vector, rows vector.Selection) {
	const golden = 0x9E3779B97F4A7C15
	if ints := v.Ints; !v.Type.Kind.IsString() {
		for _, row := range rows {
			hashes[row] = (hashes[row] + uint64(ints[row])) * golden
		}
		return
	}
	strings := v.Strings
	for _, row := range rows {
		if s := strings[row]; s != "" {
			hashes[row] = (hashes[row] + uint64(len(s))<<24 + uint64(s[0])<<16 + uint64(s[len(s)/2])<<8 + uint64(s[len(s)-1])) * golden
		}
	}
}

func confirm[T comparable](twins []int, cells []T, rows vector.Selection) {
	for _, row := range rows {
		if cells[row] != cells[twins[row]] {
			twins[row] = row
		}
	}
}
