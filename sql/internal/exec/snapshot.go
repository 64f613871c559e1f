package exec

import "github.com/tacetdb/tacet/sql/internal/plan"

// indexesHold reports whether the snapshot agrees with the secondary indexes that a
// scan relies on: the one that it reads, and the unique ones, by which the plan may
// have been simplified. One that is older than an index, or that the transaction's
// own writes have mixed with a later moment, may show two rows with one unique key.
func (s *statement) indexesHold(scan *plan.Scan) bool {
	t := scan.Source.Table
	for _, index := range t.Indexes[1:] {
		if index != scan.Index && !index.Unique {
			continue
		}
		if !s.snapshot.Sees(index.Tree) || s.tx.Overtook(t.Primary().Tree) || s.tx.Overtook(index.Tree) {
			return false
		}
	}
	return true
}
