package plan

import (
	"math"

	"github.com/tacetdb/tacet/sql/internal/catalog"
)

// Costs, in units of reading one cached row in sequence.
const (
	entryCost  = 0.7 // an entry of a secondary index, which is shorter
	reopenCost = 2   // starting the right side of a lookup join
	buildCost  = 2   // adding a row to a hash table
	probeCost  = 0.5
	// lockCost is mostly what a lock may cost others, so that a plan locks few rows that it then drops.
	lockCost = 100

	// Reading a page that is not in the pool, alone and as part of a run.
	randomPageCost     = 1000
	sequentialPageCost = 100
	// A statement's first few lookups tend to want pages that others want too, which
	// the SSD tier has. Past those, a random read also costs a seek on the disk.
	warmReads    = 256
	coldPageCost = 10000

	// nearShare is what remains of a descent that goes close to the last one.
	nearShare = 0.5
	// leafCost is the misses of the processor's cache on the way to a leaf
	// that is not the last one again, in a tree of far more than cachedPages.
	leafCost    = 70
	cachedPages = 256
	// siftCost is that of turning a row away by the bitmap of a hash table's keys.
	siftCost = 0.1
	// A hash table of more than cachedRows outgrows the processor's cache, and one beyond work memory spills.
	cachedRows      = 1 << 16
	uncachedPenalty = 2
	spillPenalty    = 4

	// limitCaution multiplies the share of a plan that runs before a limit stops it:
	// the rows that pass its conditions are seldom spread evenly.
	limitCaution = 4

	// maxRows keeps the estimate of a large cross product finite.
	maxRows = 1e100
)

func sortCost(rows float64) float64 { return 1 + rows*(1+math.Log2(1+rows)/4) }

// missShare is the chance that a page of an index is not in the pool, of which other trees take a quarter.
func (p *planner) missShare(index *catalog.Index) float64 {
	if p.PoolPages == 0 {
		return 0
	}
	return max(1-0.75*float64(p.PoolPages)/max(pages(index), 1), 0)
}

func pages(index *catalog.Index) float64 { return float64(index.Tree.Pages()) }

func descentCost(index *catalog.Index) float64 { return 4 + math.Log2(1+pages(index)) }

// uncachedShare is the chance that a leaf of an index is not in the processor's cache.
func uncachedShare(index *catalog.Index) float64 { return max(1-cachedPages/max(pages(index), 1), 0) }

func seekCost(index *catalog.Index) float64 {
	return descentCost(index) + leafCost*uncachedShare(index)
}

// seek charges n for finding count keys anywhere in an index.
func (p *planner) seek(n *Properties, index *catalog.Index, count float64) {
	n.cost += count * seekCost(index)
	n.miss(count * p.missShare(index))
}

// sweep charges n for finding count keys in order. That reads no page twice,
// and a page that follows the last one read is cheap.
func (p *planner) sweep(n *Properties, index *catalog.Index, count float64) {
	skipped := math.Exp(-count / max(pages(index), 1))
	leaves := pages(index) * (1 - skipped)
	reads := leaves * p.missShare(index)
	n.cost += count*nearShare*descentCost(index) + leaves*leafCost*uncachedShare(index) + 2*reads*sequentialPageCost
	n.miss(reads * skipped)
}

// miss charges for more random reads.
func (p *Properties) miss(count float64) {
	p.cost += missCost(p.misses+count) - missCost(p.misses)
	p.misses += count
}

func missCost(count float64) float64 {
	return count*randomPageCost + max(count-warmReads, 0)*coldPageCost
}

// readCost is that of reading a run of entries, which are a share of the index.
func (p *planner) readCost(t *catalog.Table, index *catalog.Index, entries, share float64) float64 {
	if index != t.Primary() {
		entries *= entryCost
	}
	return entries + share*pages(index)*p.missShare(index)*sequentialPageCost
}

// hashPenalty multiplies the cost of building and probing a table of rows.
func (p *planner) hashPenalty(rows *Properties) float64 {
	const rowBytes, numberBytes, stringBytes = 40, 9, 40
	width := rowBytes
	for _, id := range rows.Columns {
		if p.plan.Columns[id].Type.Kind.IsString() {
			width += stringBytes
		} else {
			width += numberBytes
		}
	}
	switch {
	case rows.rows*float64(width) > float64(p.WorkMem):
		return uncachedPenalty * spillPenalty
	case rows.rows > cachedRows:
		return uncachedPenalty
	}
	return 1
}

// sampleCost is that of taking a sample of t.
func (p *planner) sampleCost(t *catalog.Table) float64 {
	const perRow = 4
	primary := t.Primary()
	return perRow*min(p.tableRows(t), catalog.SampleRows) + min(pages(primary), catalog.SampleBlocks)*p.missShare(primary)*randomPageCost
}
