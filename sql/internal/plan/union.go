package plan

import (
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// Guesses at what cannot be known before it runs.
const (
	guessedRounds      = 10
	guessedRoundRows   = 10
	guessedVirtualRows = 100
)

func (p *planner) union(n *logical.Union, r request) Node {
	u := &Union{Properties: Properties{Columns: r.need.Filter(n.IDs)}}
	for _, b := range n.Branches {
		var from []expr.ColumnID
		for i, id := range n.IDs {
			if r.need.Has(id) {
				from = append(from, b.From[i])
			}
		}
		input := p.node(b.Input, request{need: expr.SetOf(from...)})
		u.Branches = append(u.Branches, Branch{input, from})
		u.rows, u.cost = u.rows+input.Props().rows, u.cost+input.Props().cost
	}
	return u
}

func (p *planner) recursive(n *logical.Recursive) Node {
	branch := func(b logical.Branch) Branch {
		return Branch{p.node(b.Input, request{need: expr.SetOf(b.From...)}), b.From}
	}
	node := &Recursive{Source: n, Anchor: branch(n.Anchor), Step: branch(n.Step)}
	anchor, step := node.Anchor.Input.Props(), node.Step.Input.Props()
	node.Properties = Properties{Columns: n.IDs, rows: anchor.rows + guessedRounds*step.rows, cost: anchor.cost + guessedRounds*step.cost}
	return node
}

func generated(columns []expr.ColumnID, rows float64) Properties {
	return Properties{Columns: columns, rows: rows, cost: rows}
}
