package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/logical"
)

// window sorts its input by partition and order, unless it comes that way.
func (p *planner) window(n *logical.Window, r request) Node {
	used := *n
	used.Calls = slices.DeleteFunc(slices.Clone(n.Calls), func(call logical.WindowCall) bool { return !r.need.Has(call.ID) })
	if len(used.Calls) == 0 {
		return p.node(n.Input, r)
	}
	var keys []logical.SortKey
	for _, id := range n.Partition {
		keys = append(keys, logical.SortKey{Column: id})
	}
	sort := &logical.Sort{Input: n.Input, Keys: append(keys, n.Order...)}
	input := p.sort(sort, request{need: r.need.Union(logical.Uses(&used))}, nil)
	node := &Window{Properties: *input.Props(), Input: input, Partition: n.Partition, Order: n.Order, Calls: used.Calls}
	node.Columns = slices.Clone(node.Columns)
	for _, call := range used.Calls {
		node.Columns = append(node.Columns, call.ID)
	}
	node.cost += node.rows * float64(len(used.Calls))
	return node
}
