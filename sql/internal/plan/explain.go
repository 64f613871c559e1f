package plan

import (
	"fmt"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// Explain returns a line for each operator, with its inputs indented below it.
func (p *Plan) Explain() (lines []string) {
	f, depth := formatter(p.Columns), 1
	switch w := p.Write.(type) {
	case *logical.Insert:
		lines = append(lines, "Insert "+w.Table.Name)
	case *logical.Update:
		lines = append(lines, "Update "+w.Target.Alias+": "+list(w.Set, ", ", f.definition))
	case *logical.Delete:
		lines = append(lines, "Delete "+w.Target.Alias)
	default:
		depth = 0
	}
	var visit func(n Node, depth int)
	visit = func(n Node, depth int) {
		line, inputs := n.explain(f)
		lines = append(lines, strings.Repeat("  ", depth)+line)
		for _, input := range inputs {
			visit(input, depth+1)
		}
	}
	if p.Body != nil {
		visit(p.Body, depth)
	}
	return lines
}

type formatter []logical.Column

func list[T any](items []T, separator string, format func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = format(item)
	}
	return strings.Join(texts, separator)
}

// labelled returns label and text, or nothing if there is no text.
func labelled(label, text string) string {
	if text == "" {
		return ""
	}
	return label + text
}

func (f formatter) column(id expr.ColumnID) string { return f[id].Name }

func (f formatter) expr(e *expr.Expr) string { return e.Format(f.column) }

func (f formatter) conditions(conditions []*expr.Expr) string {
	return list(conditions, " and ", func(c *expr.Expr) string {
		if c.Is("or") && len(conditions) > 1 {
			return "(" + f.expr(c) + ")"
		}
		return f.expr(c)
	})
}

func (f formatter) definition(d logical.Definition) string {
	if text := f.expr(d.Expr); text != f.column(d.ID) {
		return f.column(d.ID) + " = " + text
	}
	return f.column(d.ID)
}

func (n *Scan) explain(f formatter) (string, []Node) {
	verb := "Scan "
	if n.Blind {
		verb = "Keys "
	} else if (match{ranges: n.Ranges}).isPoints(n.Index) {
		verb = "Get "
	}
	line := verb + n.Source.Alias + "." + n.Index.Name
	if n.Reverse {
		line += " backward"
	}
	const shown = 3
	ranges := list(n.Ranges[:min(len(n.Ranges), shown)], " | ", func(r keyrange.Range) string { return n.formatRange(f, r) })
	if len(n.Ranges) > shown {
		ranges += fmt.Sprintf(" | %d more", len(n.Ranges)-shown)
	}
	return line + labelled(": ", ranges), nil
}

func (n *Scan) formatRange(f formatter, r keyrange.Range) string {
	var terms []string
	add := func(part int, b keyrange.Bound) {
		name := n.Source.Table.Columns[n.Index.Parts[part].Column].Name
		switch {
		case b.Value != nil:
			terms = append(terms, name+" "+b.Relation.String()+" "+f.expr(b.Value))
		case b.Relation == expr.Equal:
			terms = append(terms, name+" is null")
		default:
			terms = append(terms, name+" is not null")
		}
	}
	for part, b := range r.Equal {
		add(part, b)
	}
	for _, b := range r.Next {
		add(len(r.Equal), b)
	}
	return strings.Join(terms, ", ")
}

func (n *Fetch) explain(formatter) (string, []Node) {
	return "Fetch " + n.Source.Alias, []Node{n.Input}
}

func (n *Lock) explain(f formatter) (string, []Node) {
	return "Lock " + n.Source.Alias + labelled(", recheck ", f.conditions(n.Recheck)), []Node{n.Input}
}

func (n *OneRow) explain(formatter) (string, []Node) { return "One row", nil }

func (n *Filter) explain(f formatter) (string, []Node) {
	return "Filter " + f.conditions(n.Conditions), []Node{n.Input}
}

func (n *Compute) explain(f formatter) (string, []Node) {
	return "Compute " + list(n.Definitions, ", ", f.definition), []Node{n.Input}
}

var joinNames = [...]string{logical.Inner: "join", logical.Left: "left join"}

func (n *HashJoin) explain(f formatter) (string, []Node) {
	method := "Hash "
	if len(n.Keys) == 0 {
		method = "Loop "
	}
	line := method + joinNames[n.Kind] + labelled(" on ", f.conditions(n.Keys)) + labelled(", filter ", f.conditions(n.Residual))
	return line, []Node{n.Left, n.Right}
}

func (n *LookupJoin) explain(formatter) (string, []Node) {
	return "Index " + joinNames[n.Kind], []Node{n.Left, n.Right}
}

func (n *Aggregate) explain(f formatter) (string, []Node) {
	measures := list(n.Measures, ", ", func(m logical.Measure) string { return m.Call.Format(f.column) })
	return "Aggregate" + labelled(" ", measures) +
		labelled(" streamed by ", list(n.Keys[:n.Clustered], ", ", f.column)) +
		labelled(" hashed by ", list(n.Keys[n.Clustered:], ", ", f.column)), []Node{n.Input}
}

func (n *Sort) explain(f formatter) (string, []Node) {
	verb := "Sort "
	if len(n.Keys) == 0 {
		verb = "Buffer"
	} else if n.Top != nil {
		verb = "Top-N sort "
	}
	return verb + list(n.Keys, ", ", func(key logical.SortKey) string {
		if key.Desc {
			return f.column(key.Column) + " desc"
		}
		return f.column(key.Column)
	}), []Node{n.Input}
}

func (n *Limit) explain(f formatter) (string, []Node) {
	line := "Limit " + f.expr(n.Count)
	if offset := f.expr(n.Offset); offset != "0" {
		line += " offset " + offset
	}
	return line, []Node{n.Input}
}

func branchInputs(branches ...Branch) (inputs []Node) {
	for _, b := range branches {
		inputs = append(inputs, b.Input)
	}
	return inputs
}

func (n *Union) explain(formatter) (string, []Node) { return "Union", branchInputs(n.Branches...) }

func (n *Recursive) explain(formatter) (string, []Node) {
	return "Recursive", branchInputs(n.Anchor, n.Step)
}

func (*LastRound) explain(formatter) (string, []Node) { return "Last round", nil }

func (n *Virtual) explain(formatter) (string, []Node) { return "Virtual " + n.Source.Name, nil }

func (n *Analytic) explain(formatter) (string, []Node) { return "Window", []Node{n.Input} }
