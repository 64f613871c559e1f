package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// access chooses the cheapest way to read a table. Columns in the request's
// conditions that are not the table's are outer references.
func (p *planner) access(source *logical.Scan, r request) Node {
	constraints := constraintsOf(source, r.conditions)
	fixed := fixedColumns(source, constraints)
	latest := source.Lock || p.plan.Write != nil
	var best Node
	for _, index := range source.Table.Indexes {
		if index != source.Table.Primary() && p.PrimaryOnly && !latest {
			break
		}
		statistics := p.statistics(index)
		m := matchIndex(index, statistics, constraints)
		p.refine(index, &m)
		var residual []*expr.Expr
		for i, c := range r.conditions {
			if !m.enforced[i] {
				residual = append(residual, c)
			}
		}
		for _, reverse := range []bool{false, true} {
			if reverse && len(r.order) == 0 {
				break
			}
			scan := newScan(source, index, m, reverse, fixed)
			scan.Latest, scan.Limited = latest, r.limit > 0 && scan.sortedBy(r.order)
			if source.Lock {
				best = r.cheaper(best, lockRows(scan, residual, r))
			} else {
				best = r.cheaper(best, readRows(scan, residual, r.need))
			}
		}
	}
	return best
}

func (p *planner) statistics(index *catalog.Index) *catalog.Statistics {
	s, err := p.Catalog.Statistics(index)
	if err != nil {
		p.err = err
		return &catalog.Statistics{Rows: make([]float64, 1+len(index.Parts))}
	}
	if !slices.Contains(p.plan.statistics, s) {
		p.plan.statistics = append(p.plan.statistics, s)
	}
	return s
}

// refine replaces the guess for a range between constants by what the tree says.
func (p *planner) refine(index *catalog.Index, m *match) {
	r := m.ranges[0]
	unknown := func(b keyrange.Bound) bool { return b.Value == nil || b.Value.Op != expr.OpConst }
	if len(m.ranges) > 1 || len(r.Next) == 0 || slices.ContainsFunc(slices.Concat(r.Equal, r.Next), unknown) {
		return
	}
	spans, err := keyrange.NewEncoder(index, m.ranges).Spans(&expr.Env{})
	if m.rows = 0; len(spans) > 0 {
		m.rows, err = catalog.EstimateRange(index, spans[0].Lo, spans[0].Hi)
	}
	if m.rows = max(m.rows, 1); err != nil {
		p.err = err
	}
}

func newScan(source *logical.Scan, index *catalog.Index, m match, reverse bool, fixed expr.ColumnSet) *Scan {
	n := &Scan{Source: source, Index: index, Ranges: m.ranges, Reverse: reverse}
	n.rows, n.fixed = m.rows, fixed
	n.atMostOne = len(m.ranges) == 1 && m.isPoints(index)
	for _, part := range index.Parts {
		n.order = append(n.order, logical.SortKey{Column: source.IDs[part.Column], Desc: part.Desc != reverse})
	}
	perRow := 1.0
	if !n.isPrimary() {
		perRow = entryCost
	}
	n.cost = seekCost*float64(len(m.ranges)) + perRow*m.rows
	return n
}

func (n *Scan) isPrimary() bool { return n.Index == n.Source.Table.Primary() }

// readRows completes a scan so that it applies conditions and yields need.
func readRows(scan *Scan, conditions []*expr.Expr, need expr.ColumnSet) Node {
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
		return newFilter(scan, conditions)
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
	entries := newFilter(scan, early)
	fetch := &Fetch{Properties: *entries.Props(), Input: entries, Source: source, Latest: scan.Latest}
	fetch.Columns = need.Union(expr.ColumnsOf(late...)).Filter(columns)
	fetch.cost += fetch.rows * seekCost
	return newFilter(fetch, late)
}

// lockRows finds the keys of the rows that pass the conditions, then locks them.
func lockRows(scan *Scan, residual []*expr.Expr, r request) Node {
	source := scan.Source
	key, ordering := expr.SetOf(source.Key), sortColumns(r.order)
	var keys Node = scan
	switch {
	case r.limit > 0 && !scan.sortedBy(r.order) && ordering.Within(source.Columns()):
		// Sorting first leaves the rows past the limit unlocked.
		keys = newSort(readRows(scan, residual, key.Union(ordering)), r.order, key)
	case scan.isPrimary() && (match{ranges: scan.Ranges}).isPoints(scan.Index):
		scan.Blind, scan.Columns = true, []expr.ColumnID{source.Key}
		scan.cost -= seekCost * scan.rows
	default:
		keys = readRows(scan, residual, key)
	}
	lock := &Lock{Properties: *keys.Props(), Input: keys, Source: source, Recheck: r.conditions}
	if scan.isPrimary() { // a version of a row cannot leave a range of the primary key
		lock.Recheck = residual
	} else if r.limit == 0 {
		// The locked version may sort elsewhere. A limit accepts that, to lock fewer rows.
		lock.order = nil
	}
	lock.Columns = r.need.Union(expr.ColumnsOf(lock.Recheck...)).Filter(source.IDs)
	lock.cost += lock.rows * seekCost
	return lock
}
