package catalog

import (
	"bytes"
	"sync/atomic"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/storage"
)

// Statistics are estimates about an index, read off its tree and renewed
// whenever the tree has doubled or halved. Nobody has to ask for them.
type Statistics struct {
	// Rows[k] is the number of entries that share their first k parts, on
	// average; Rows[0] is all of them. It falls strictly, even below one, so
	// that of two paths the more selective wins on a table too small to tell.
	Rows []float64

	tree    *storage.Tree
	pages   int64
	retired atomic.Bool            // by Analyze
	sample  atomic.Pointer[Sample] // of a primary index, once a plan has been worth it
}

const (
	samples = 4
	// minRows keeps a plan made for an empty table sensible while it fills its first pages.
	minRows = 20
	// defaultSelectivity is that of a part in a tree too small to sample.
	defaultSelectivity = 0.1
)

// Stale reports whether the index has changed size enough to plan again.
func (s *Statistics) Stale() bool {
	pages := s.tree.Pages()
	return pages > 2*s.pages || 2*pages < s.pages || s.retired.Load()
}

// Statistics returns the estimates for an index.
func (c *Catalog) Statistics(index *Index) (*Statistics, error) {
	if s := index.statistics.Load(); s != nil && !s.Stale() {
		return s, nil
	}
	s := &Statistics{Rows: make([]float64, 1+len(index.Parts)), tree: index.Tree, pages: index.Tree.Pages()}
	if err := c.read(func(view *storage.View) error { return s.measure(view, index) }); err != nil {
		return nil, err
	}
	index.statistics.Store(s)
	return s, nil
}

// measure sizes the groups around a few evenly spaced keys. A large group is
// sampled more often than a small one, which the harmonic mean undoes.
func (s *Statistics) measure(view *storage.View, index *Index) error {
	rows, err := index.Tree.Estimate(nil, nil)
	if err != nil {
		return err
	}
	keys, err := sampleKeys(view, index.Tree)
	if err != nil {
		return err
	}
	inverses := make([]float64, index.Declared)
	for _, key := range keys {
		rest := key
		for k := range inverses {
			if _, rest, err = index.Formats[k].Cut(rest); err != nil {
				return err
			}
			prefix := key[:len(key)-len(rest)]
			group, err := EstimateRange(index, prefix, codec.PrefixEnd(bytes.Clone(prefix)))
			if err != nil {
				return err
			}
			inverses[k] += 1 / max(group, 1)
		}
	}
	s.Rows[0] = float64(max(rows, minRows))
	for k := range index.Parts {
		group := s.Rows[k] * defaultSelectivity
		if len(keys) > 0 && k < index.Declared {
			group = float64(len(keys)) / inverses[k]
		}
		if k+1 == len(index.Parts) || index.Unique && k+1 == index.Declared {
			group = min(group, 1)
		}
		s.Rows[k+1] = min(group, s.Rows[k]*0.99)
	}
	return nil
}

func sampleKeys(view *storage.View, tree *storage.Tree) (keys [][]byte, err error) {
	cuts, err := tree.Partition(nil, nil, samples+1)
	if err != nil {
		return nil, err
	}
	cursor := view.Cursor(tree)
	defer cursor.Close()
	for _, cut := range cuts { // a cut may be less than a whole key
		if cursor.Scan(cut, nil); cursor.Next() {
			keys = append(keys, bytes.Clone(cursor.Key()))
		} else if err := cursor.Err(); err != nil {
			return nil, err
		}
	}
	return keys, nil
}

// EstimateRange returns about how many keys of an index lie in [lo,hi). An empty bound is open.
func EstimateRange(index *Index, lo, hi []byte) (float64, error) {
	if len(lo) == 0 {
		lo = nil
	}
	if len(hi) == 0 {
		hi = nil
	}
	rows, err := index.Tree.Estimate(lo, hi)
	return float64(rows), err
}

// Analyze measures a table anew, and makes stale the plans that rest on the old figures.
func (c *Catalog) Analyze(t *Table) error {
	for _, index := range t.Indexes {
		if old := index.statistics.Load(); old != nil {
			old.retired.Store(true)
		}
		if _, err := c.Statistics(index); err != nil {
			return err
		}
	}
	return c.TakeSample(t)
}
