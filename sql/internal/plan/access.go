package plan

import (
	"math"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// maxDives is the most ranges of an index that are sized by reading its tree.
const maxDives = 8

// access chooses the cheapest way to read a table. Columns in conditions that
// are not the table's are outer references.
func (p *planner) access(source *logical.Scan, conditions []*expr.Expr, r request) Node {
	constraints := constraintsOf(source, conditions)
	fixed := fixedColumns(source, constraints)
	latest := source.Lock || p.plan.Write != nil
	var best, narrowest Node
	fewest := math.Inf(1)
	for _, index := range source.Table.Indexes {
		m := matchIndex(index, p.groupSizes(source.Table, index), constraints)
		if p.refine(source.Table, index, &m); m.rows > 1 {
			// An index's statistics may be newer than its table's, which must not count against it.
			m.rows = min(m.rows, p.tableRows(source.Table))
		}
		var residual []*expr.Expr
		for i, c := range conditions {
			if !m.enforced[i] {
				residual = append(residual, c)
			}
		}
		var path Node
		for _, reverse := range []bool{false, true} {
			if reverse && len(r.order) == 0 {
				break
			}
			scan := p.newScan(source, index, m, reverse, fixed)
			scan.Latest, scan.Limited = latest, r.limit > 0 && scan.sortedBy(r.order)
			if source.Lock {
				path = p.lockRows(scan, conditions, residual, r)
			} else {
				path = p.readRows(scan, residual, r.need)
			}
			best = r.cheaper(best, path)
		}
		if m.rows < fewest {
			narrowest, fewest = path, m.rows
		}
		if index == source.Table.Primary() && path.Props().atMostOne {
			break // nothing can be cheaper, and no statistics have been read
		}
	}
	best.Props().rows = narrowest.Props().rows // the estimate that guesses least
	return best
}

// groupSizes returns a function for the entries of an index that share their
// first parts. It reads an index's statistics only if some part is asked for.
func (p *planner) groupSizes(t *catalog.Table, index *catalog.Index) func(parts int) float64 {
	return func(parts int) float64 {
		switch {
		case parts == 0:
			return p.tableRows(t)
		case index == t.Primary() && parts == index.Declared:
			return 1
		}
		return p.statistics(index).Rows[parts]
	}
}

// refine replaces the guess for ranges between constants by what the tree says.
// An average is good enough for equalities, unless the table has been worth a sample.
func (p *planner) refine(t *catalog.Table, index *catalog.Index, m *match) {
	unknown := func(b keyrange.Bound) bool { return b.Value != nil && b.Value.Op != expr.OpConst }
	if len(m.ranges) > maxDives || m.isPoints(index) {
		return
	}
	for _, r := range m.ranges {
		if slices.ContainsFunc(r.Equal, unknown) || slices.ContainsFunc(r.Next, unknown) ||
			len(r.Next) == 0 && (len(r.Equal) == 0 || p.sample(t) == nil) {
			return
		}
	}
	total, err := dive(index, m.ranges, nil)
	if m.rows = max(total, 1); err != nil {
		p.err = err
	}
}

func (p *planner) newScan(source *logical.Scan, index *catalog.Index, m match, reverse bool, fixed expr.ColumnSet) *Scan {
	n := &Scan{Source: source, Index: index, Ranges: m.ranges, Reverse: reverse}
	n.rows, n.fixed = m.rows, fixed
	n.atMostOne = len(m.ranges) == 1 && m.isPoints(index)
	for _, part := range index.Parts {
		if part.Prefix > 0 {
			break
		}
		n.order = append(n.order, logical.SortKey{Column: source.IDs[part.Column], Desc: part.Desc != reverse})
	}
	share := 0.0
	if !m.isPoints(index) {
		share = min(m.rows/p.tableRows(source.Table), 1)
	}
	p.seek(&n.Properties, index, 1)
	n.startup = n.cost
	p.sweep(&n.Properties, index, float64(len(m.ranges)-1))
	n.cost += p.readCost(source.Table, index, m.rows, share)
	return n
}

func (n *Scan) isPrimary() bool { return n.Index == n.Source.Table.Primary() }

// readRows completes a scan so that it applies conditions and yields need.
func (p *planner) readRows(scan *Scan, conditions []*expr.Expr, need expr.ColumnSet) Node {
	source := scan.Source
	columns := append(slices.Clip(source.IDs), source.Key)
	var lacking []expr.ColumnID
	for c, id := range source.IDs {
		if !scan.isPrimary() && !scan.Index.Restores(c) {
			lacking = append(lacking, id)
		}
	}
	missing := expr.SetOf(lacking...)
	if all := need.Union(expr.ColumnsOf(conditions...)); !all.Overlaps(missing) {
		scan.Columns = all.Filter(columns)
		return p.newFilter(scan, conditions)
	}
	var early, late []*expr.Expr
	for _, c := range conditions {
		if c.Uses(missing) {
			late = append(late, c)
		} else {
			early = append(early, c)
		}
	}
	scan.Columns = expr.ColumnsOf(early...).With(source.Key).Filter(columns)
	entries := p.newFilter(scan, early)
	fetch := &Fetch{Properties: *entries.Props(), Input: entries, Source: source, Latest: scan.Latest}
	fetch.Columns = need.Union(expr.ColumnsOf(late...)).Filter(columns)
	p.seek(&fetch.Properties, source.Table.Primary(), fetch.rows)
	return p.newFilter(fetch, late)
}

// lockRows finds the keys of the rows that pass the conditions, then locks them.
func (p *planner) lockRows(scan *Scan, conditions, residual []*expr.Expr, r request) Node {
	source := scan.Source
	key, ordering := expr.SetOf(source.Key), logical.SortColumns(r.order)
	var keys Node = scan
	switch {
	case r.limit > 0 && !scan.sortedBy(r.order) && ordering.Within(source.Columns()):
		// Sorting first leaves the rows past the limit unlocked.
		keys = newSort(p.readRows(scan, residual, key.Union(ordering)), r.order, key)
	case scan.isPrimary() && (match{ranges: scan.Ranges}).isPoints(scan.Index):
		scan.Blind, scan.Columns = true, []expr.ColumnID{source.Key}
		scan.startup, scan.cost, scan.misses = 0, scan.rows, 0
	default:
		keys = p.readRows(scan, residual, key)
	}
	lock := &Lock{Properties: *keys.Props(), Input: keys, Source: source, Recheck: conditions}
	if scan.isPrimary() { // a version of a row cannot leave a range of the primary key
		lock.Recheck = residual
	} else if r.limit == 0 {
		// The locked version may sort elsewhere. A limit accepts that, to lock fewer rows.
		lock.order = nil
	}
	lock.Columns = r.need.Union(expr.ColumnsOf(lock.Recheck...)).Filter(source.IDs)
	lock.cost += lock.rows * lockCost
	p.seek(&lock.Properties, source.Table.Primary(), lock.rows)
	return lock
}
