package catalog

import (
	"math/rand/v2"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// The bounds of a sample.
const (
	SampleBlocks = 128 // runs of neighbouring rows, each about one page to read
	SampleRows   = 4096
	sampleBytes  = 2 << 20
	cellBytes    = 16
)

// Sample is some rows from all over a table. It serves as a histogram of every
// column at once: a planner tries a condition on it, and so also learns what
// separate histograms would hide, such as that two conditions go together.
type Sample struct {
	Rows int
	// Columns has Rows cells for each of the table's, or nil for TEXT and BLOB.
	Columns []*vector.Vector
	// Distinct estimates how many values other than NULL each column has in the table, or is zero.
	Distinct []float64
	// Nulls is the share of NULLs in each column.
	Nulls []float64

	format *codec.RowFormat // tells the definition that it was read by
	blocks []int            // for each row, the run of neighbours it was read with
}

// Sample returns the sample that was taken of t since it last changed size, or nil.
func (t *Table) Sample() *Sample {
	if s := t.Primary().statistics.Load(); s != nil && !s.Stale() {
		if sample := s.sample.Load(); sample != nil && sample.format == t.Format {
			return sample
		}
	}
	return nil
}

// TakeSample reads a new sample of t.
func (c *Catalog) TakeSample(t *Table) error {
	statistics, err := c.Statistics(t.Primary())
	if err != nil {
		return err
	}
	s := &Sample{Columns: make([]*vector.Vector, len(t.Columns)), format: t.Format}
	for i, column := range t.Columns {
		if column.Type.Variant != types.Large {
			s.Columns[i] = vector.New(column.Type)
		}
	}
	if err := c.read(func(view *storage.View) error { return s.read(view, t, statistics.Rows[0]) }); err != nil {
		return err
	}
	if s.Rows == 0 { // perhaps they are just not committed yet
		return nil
	}
	s.Distinct, s.Nulls = make([]float64, len(t.Columns)), make([]float64, len(t.Columns))
	for i, column := range s.Columns {
		if column != nil {
			s.Distinct[i], s.Nulls[i] = s.summarize(column, statistics.Rows[0])
		}
	}
	statistics.sample.Store(s)
	return nil
}

// read takes the first rows of each of some equal ranges of the table. If there
// are too few pages to cut so many, it reads them all and picks rows by chance.
func (s *Sample) read(view *storage.View, t *Table, tableRows float64) error {
	primary := t.Primary()
	cuts, err := primary.Tree.Partition(nil, nil, SampleBlocks)
	if err != nil {
		return err
	}
	cursor, decoder := view.Cursor(primary.Tree), t.Format.Decoder(s.Columns)
	defer cursor.Close()
	blocks, chance := len(cuts)+1, 1.0
	perBlock, whole := SampleRows/blocks, blocks < SampleBlocks
	if whole {
		perBlock, chance = SampleRows, SampleRows/tableRows
	}
	random := rand.New(rand.NewPCG(1, 1)) // the same rows give the same plans
	var lo []byte
	for block, hi := range append(cuts, nil) {
		cursor.Scan(lo, hi)
		for end, bytes := min(s.Rows+perBlock, SampleRows), 0; s.Rows < end && bytes < sampleBytes/blocks && cursor.Next(); {
			if random.Float64() >= chance {
				continue
			}
			if err := s.add(primary, decoder, cursor.Key(), cursor.Value()); err != nil {
				return err
			}
			if whole { // each row was drawn on its own
				block = s.Rows
			}
			s.blocks, bytes = append(s.blocks, block), bytes+len(cursor.Value())+cellBytes*len(s.Columns)
		}
		if lo = hi; cursor.Err() != nil {
			return cursor.Err()
		}
	}
	return nil
}

func (s *Sample) add(primary *Index, decoder *codec.RowDecoder, key, value []byte) error {
	for _, column := range s.Columns {
		if column != nil {
			column.Grow(s.Rows + 1)
		}
	}
	for i, part := range primary.Parts {
		cell, rest, err := primary.Formats[i].Cut(key)
		if err != nil {
			return err
		}
		if key = rest; s.Columns[part.Column] != nil && primary.Restores(part.Column) {
			primary.Formats[i].Decode(cell, s.Columns[part.Column], s.Rows)
		}
	}
	s.Rows++
	return decoder.Decode(value, s.Rows-1)
}

// summarize uses the estimator Duj1 of Haas and Stokes, "Estimating the Number
// of Classes in a Finite Population". Neighbours are often alike, so a value
// counts once in each block that has it.
func (s *Sample) summarize(column *vector.Vector, tableRows float64) (distinct, nullShare float64) {
	type sighting struct{ blocks, last int }
	seen := map[types.Value]sighting{}
	var nulls, sightings, singles float64
	for row, block := range s.blocks {
		v := column.Value(row)
		if before := seen[v]; v.IsNull() {
			nulls++
		} else if before.blocks == 0 || before.last != block {
			seen[v], sightings = sighting{before.blocks + 1, block}, sightings+1
		}
	}
	for _, value := range seen {
		if value.blocks == 1 {
			singles++
		}
	}
	share := min(float64(s.Rows)/tableRows, 1)
	if tableRows <= minRows {
		share = 1
	}
	return max(float64(len(seen))/(1-(1-share)*singles/max(sightings, 1)), 1), nulls / float64(s.Rows)
}
