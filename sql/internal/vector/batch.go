package vector

// MaxRows is the most rows in a batch: enough to amortize a call, few enough to stay in cache.
const MaxRows = 1024

// Selection lists rows. In a batch they ascend.
type Selection []int

var everyRow = func() Selection {
	rows := make(Selection, MaxRows)
	for i := range rows {
		rows[i] = i
	}
	return rows
}()

// All selects the first n rows. The result is shared and must not be changed.
func All(n int) Selection { return everyRow[:n:n] }

// Extent returns how many cells a vector needs to hold the rows of s.
func (s Selection) Extent() int {
	if len(s) == 0 {
		return 0
	}
	return s[len(s)-1] + 1
}

// Batch is some rows, stored by column.
type Batch struct {
	Columns []*Vector
	Rows    Selection
}

// Reset makes room for n rows in every column.
func (b *Batch) Reset(n int) {
	for _, column := range b.Columns {
		column.Reset(n)
	}
}
