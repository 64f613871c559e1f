package plan

import (
	"math/bits"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// The shares of rows taken to pass a condition about which nothing is known.
const (
	equalShare = 0.1
	otherShare = 1.0 / 3
)

const (
	// guessedDistinct is the number of values of a column about which nothing is known.
	guessedDistinct = 200
	// maxTrials bounds the cells that a statement's conditions compute on samples.
	maxTrials = 1 << 23
)

// estimator is what a planner knows about the data.
type estimator struct {
	origins []*logical.Scan // by ColumnID, for the columns of tables
	// wanted lists the tables whose samples would have been of use.
	wanted []*catalog.Table
	passed map[*expr.Expr]rowSet // the rows of a sample that pass a condition
	trials int
	// samples keeps one sample for each table, though another session may take a new one.
	samples map[*catalog.Table]*catalog.Sample
}

// rowSet has a bit for each row of a sample.
type rowSet []uint64

func newEstimator(statement *logical.Statement) estimator {
	e := estimator{
		origins: make([]*logical.Scan, len(statement.Columns)),
		passed:  map[*expr.Expr]rowSet{},
		samples: map[*catalog.Table]*catalog.Sample{},
	}
	logical.Any(statement.Root, func(n logical.Node) bool {
		if scan, ok := n.(*logical.Scan); ok {
			for _, id := range scan.IDs {
				e.origins[id] = scan
			}
		}
		return false
	})
	return e
}

func (p *planner) statistics(index *catalog.Index) *catalog.Statistics {
	s, err := p.Catalog.Statistics(index)
	if err != nil {
		p.err = err
		return &catalog.Statistics{Rows: slices.Repeat([]float64{1}, 1+len(index.Parts))}
	}
	if !slices.Contains(p.plan.statistics, s) {
		p.plan.statistics = append(p.plan.statistics, s)
	}
	return s
}

func (p *planner) tableRows(t *catalog.Table) float64 { return p.statistics(t.Primary()).Rows[0] }

// sample returns nil unless t has been sampled.
func (p *planner) sample(t *catalog.Table) *catalog.Sample {
	s, asked := p.samples[t]
	if !asked {
		if s = t.Sample(); s == nil {
			p.wanted = append(p.wanted, t)
		}
		p.samples[t] = s
	}
	return s
}

// distinct returns the number of values that a column has in its table, or zero if that is unknown.
func (p *planner) distinct(id expr.ColumnID) float64 {
	scan := p.origins[id]
	if scan == nil {
		return 0
	}
	t, column := scan.Table, scan.Position(id)
	var leading *catalog.Index
	for _, index := range t.Indexes {
		if index.Parts[0].Column != column {
			continue
		}
		if leading = index; index.Unique && index.Declared == 1 {
			return p.tableRows(t)
		}
	}
	if s := p.sample(t); s != nil {
		return s.Distinct[column]
	}
	if leading != nil {
		return max(p.tableRows(t)/p.statistics(leading).Rows[1], 1)
	}
	return 0
}

// distinctOf returns the most values of any column in e, or zero.
func (p *planner) distinctOf(e *expr.Expr) (n float64) {
	if e.Op == expr.OpColumn {
		return p.distinct(e.Column)
	}
	for _, arg := range e.Args {
		n = max(n, p.distinctOf(arg))
	}
	return n
}

// groups estimates the combinations of keys among some rows.
func (p *planner) groups(keys []expr.ColumnID, in *Properties) float64 {
	combinations := 1.0
	for _, id := range keys {
		if in.atMostOne || in.fixed.Has(id) {
			continue
		}
		n := p.distinct(id)
		if n == 0 {
			n = guessedDistinct
		}
		combinations = min(combinations*n, in.rows)
	}
	return max(combinations, 1)
}

// selectivity estimates the share of rows that pass all conditions. Those on
// one table are tried together on its sample; the rest are taken to be independent.
func (p *planner) selectivity(conditions ...*expr.Expr) float64 {
	share := 1.0
	var scans []*logical.Scan
	trials := map[*logical.Scan][]*expr.Expr{}
	for _, c := range conditions {
		scan := p.try(c)
		if scan == nil {
			share *= p.guess(c)
			continue
		}
		if trials[scan] == nil {
			scans = append(scans, scan)
		}
		trials[scan] = append(trials[scan], c)
	}
	for _, scan := range scans {
		share *= p.observed(scan.Table, trials[scan])
	}
	return share
}

// observed returns the share of a table's sample that passed all of conditions.
func (p *planner) observed(t *catalog.Table, conditions []*expr.Expr) float64 {
	rows := float64(p.sample(t).Rows)
	all, independent := slices.Clone(p.passed[conditions[0]]), 1.0
	for _, c := range conditions {
		for i, word := range p.passed[c] {
			all[i] &= word
		}
		if hits := p.passed[c].count(); hits > 0 {
			independent *= hits / rows
		} else {
			independent *= min(p.guess(c), 0.5/rows)
		}
	}
	if hits := all.count(); hits > 0 {
		return hits / rows
	}
	return min(independent, 0.5/rows) // too rare for the sample to show
}

func (s rowSet) count() (n float64) {
	for _, word := range s {
		n += float64(bits.OnesCount64(word))
	}
	return n
}

// try evaluates c on the sample of the only table it refers to, and returns that table's scan, or else nil.
func (p *planner) try(c *expr.Expr) *logical.Scan {
	column := firstColumn(c)
	if column == nil || p.origins[column.Column] == nil {
		return nil
	}
	scan := p.origins[column.Column]
	if p.passed[c] != nil {
		return scan
	}
	if p.trials > maxTrials || !c.Pure() || c.HasParams() || buildsStrings(c) {
		return nil
	}
	used := expr.ColumnsOf(c)
	if !used.Within(scan.Columns()) {
		return nil
	}
	s, layout := p.sample(scan.Table), used.Filter(scan.IDs)
	if s == nil || slices.ContainsFunc(layout, func(id expr.ColumnID) bool { return s.Columns[scan.Position(id)] == nil }) {
		return nil
	}
	if p.trials += c.Size() * s.Rows; p.trials > maxTrials {
		return nil
	}
	if p.passed[c] = evaluate(c, layout, scan, s); p.passed[c] == nil {
		return nil
	}
	return scan
}

// buildsStrings reports whether e computes a string, which may take more time and memory than planning should.
func buildsStrings(e *expr.Expr) bool {
	return e.Op == expr.OpCall && (e.Type.Kind.IsString() || slices.ContainsFunc(e.Args, buildsStrings))
}

// evaluate returns the rows of s that pass c, or nil if c fails on one.
func evaluate(c *expr.Expr, layout []expr.ColumnID, scan *logical.Scan, s *catalog.Sample) rowSet {
	const batchRows = 256
	passed, filter, env := make(rowSet, (s.Rows+63)/64), expr.CompileFilter([]*expr.Expr{c}, layout), &expr.Env{}
	batch, source := make([]*vector.Vector, len(layout)), make(vector.Selection, 0, batchRows)
	for i, id := range layout {
		batch[i] = vector.New(s.Columns[scan.Position(id)].Type)
	}
	for start := 0; start < s.Rows; start += batchRows {
		source = source[:0]
		for row := start; row < min(start+batchRows, s.Rows); row++ {
			source = append(source, row)
		}
		for i, id := range layout {
			batch[i].Reset(len(source))
			batch[i].Gather(0, s.Columns[scan.Position(id)], source)
		}
		rows, err := filter.Select(env, batch, vector.All(len(source)))
		if err != nil {
			return nil
		}
		for _, i := range rows {
			passed[(start+i)/64] |= 1 << ((start + i) % 64)
		}
	}
	return passed
}

func firstColumn(e *expr.Expr) *expr.Expr {
	if e.Op == expr.OpColumn {
		return e
	}
	for _, arg := range e.Args {
		if column := firstColumn(arg); column != nil {
			return column
		}
	}
	return nil
}

// guess estimates the share of rows that pass c from its form.
func (p *planner) guess(c *expr.Expr) float64 {
	switch {
	case c.Is("="):
		return p.equalShare(c)
	case c.Is("<>"):
		return max(1-p.equalShare(c), equalShare)
	case c.Is("in"):
		return min(p.equalShare(c.Args[0])*float64(len(c.Args)-1), 0.5)
	case c.Is("isnull") || c.Is("like"):
		return equalShare
	case c.Is("not"):
		return max(1-p.selectivity(c.Args...), equalShare)
	case c.Is("and"):
		return p.selectivity(c.Args...)
	case c.Is("or"):
		failing := 1.0
		for _, arg := range c.Args {
			failing *= 1 - p.selectivity(arg)
		}
		return 1 - failing
	}
	return otherShare
}

// equalShare is the share of rows that have any one value of e's most varied column.
func (p *planner) equalShare(e *expr.Expr) float64 {
	n := p.distinctOf(e)
	if n == 0 {
		return equalShare
	}
	if buildsStrings(e) { // such as a prefix, which has far fewer values
		n = min(n, guessedDistinct)
	}
	column := firstColumn(e).Column
	if scan := p.origins[column]; scan != nil && p.samples[scan.Table] != nil {
		return max(1-p.samples[scan.Table].Nulls[scan.Position(column)], 1.0/catalog.SampleRows) / n
	}
	return 1 / n
}
