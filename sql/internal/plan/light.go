package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// lightRows is the most rows that an operator of a light plan handles. Past it, planning costs little beside running.
const lightRows = 4096

// Light reports whether the plan, which was made without knowing params, does so
// little with them that knowing them could gain little. Its tables must be locked.
func (p *Plan) Light(params []types.Value) bool {
	return p.Body == nil || light(p.Body, params)
}

func light(node Node, params []types.Value) bool {
	switch n := node.(type) {
	case *Limit:
		if n.rows <= lightRows && passesAll(n.Input) {
			return true
		}
	case *Scan:
		return n.rowsWith(params) <= lightRows
	}
	return node.Props().rows <= lightRows && !slices.ContainsFunc(Inputs(node), func(input Node) bool { return !light(input, params) })
}

// passesAll reports whether node yields each entry of a scan as it comes, so that a limit above bounds its work.
func passesAll(node Node) bool {
	switch n := node.(type) {
	case *Fetch, *Compute:
		return passesAll(Inputs(n)[0])
	case *Lock:
		return len(n.Recheck) == 0 && passesAll(n.Input)
	case *Scan:
		return true
	}
	return false
}

// rowsWith asks the tree for the size of ranges between parameters, where planning with constants could.
func (n *Scan) rowsWith(params []types.Value) float64 {
	if len(n.Ranges) > maxDives || (match{ranges: n.Ranges}).isPoints(n.Index) {
		return n.rows
	}
	outer := func(b keyrange.Bound) bool { return b.Value != nil && !knownAtStart(b.Value) }
	for _, r := range n.Ranges {
		if len(r.Equal)+len(r.Next) == 0 || slices.ContainsFunc(r.Equal, outer) || slices.ContainsFunc(r.Next, outer) {
			return n.rows
		}
	}
	rows, err := dive(n.Index, n.Ranges, params)
	if err != nil { // the run will meet it again
		return n.rows
	}
	return rows
}

func knownAtStart(e *expr.Expr) bool { return e.Pure() && expr.ColumnsOf(e).IsEmpty() }

// dive estimates the entries in ranges from the index's tree.
func dive(index *catalog.Index, ranges []keyrange.Range, params []types.Value) (total float64, err error) {
	spans, err := keyrange.NewEncoder(index, ranges).Spans(&expr.Env{Params: params})
	for i := 0; i < len(spans) && err == nil; i++ {
		var rows float64
		rows, err = catalog.EstimateRange(index, spans[i].Lo, spans[i].Hi)
		total += rows
	}
	return total, err
}
