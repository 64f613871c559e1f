package plan

import (
	"fmt"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// Explain returns a line for each operator, with its inputs indented below it.
// Each ends with what note, unless nil, says of the operator.
func (p *Plan) Explain(note func(Node) string) (lines []string) {
	f := formatter(p.Columns)
	lines = f.write(p.Write)
	depth := min(len(lines), 1)
	var visit func(n Node, depth int)
	visit = func(n Node, depth int) {
		line := n.explain(f)
		if note != nil {
			line += labelled("  ", note(n))
		}
		lines = append(lines, strings.Repeat("  ", depth)+line)
		for _, input := range Inputs(n) {
			visit(input, depth+1)
		}
	}
	if p.Body != nil {
		visit(p.Body, depth)
	}
	return lines
}

type formatter []logical.Column

func (f formatter) write(write logical.Write) (lines []string) {
	switch w := write.(type) {
	case *logical.Insert:
		if w.Replace {
			return []string{"Replace " + w.Name}
		}
		return []string{"Insert " + w.Name}
	case *logical.Update:
		return []string{"Update " + w.Target.Alias + ": " + list(w.Set, ", ", f.definition)}
	case *logical.Delete:
		return []string{"Delete " + w.Target.Alias}
	case *logical.Joined:
		for _, each := range w.Writes {
			lines = append(lines, f.write(each)...)
		}
	}
	return lines
}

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

func (n *Scan) explain(f formatter) string {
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
	return line + labelled(": ", ranges)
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

func (n *Fetch) explain(formatter) string {
	return "Fetch " + n.Source.Alias
}

func (n *Lock) explain(f formatter) string {
	return "Lock " + n.Source.Alias + labelled(", recheck ", f.conditions(n.Recheck))
}

func (n *OneRow) explain(formatter) string { return "One row" }

func (n *Filter) explain(f formatter) string {
	return "Filter " + f.conditions(n.Conditions)
}

func (n *Compute) explain(f formatter) string {
	return "Compute " + list(n.Definitions, ", ", f.definition)
}

var joinNames = [...]string{
	logical.Inner: "join", logical.Left: "left join", logical.Single: "single join",
	logical.Semi: "semi join", logical.Anti: "anti join", logical.Mark: "mark join",
}

func (f formatter) join(kind logical.JoinKind, keys, residual []*expr.Expr, marker logical.Marker) string {
	line := joinNames[kind] + labelled(" on ", f.conditions(keys)) + labelled(", filter ", f.conditions(residual))
	if marker.Test != nil {
		line += ", test " + f.expr(marker.Test)
	}
	return line
}

func (n *HashJoin) explain(f formatter) string {
	method := "Hash "
	if len(n.Keys) == 0 && (n.Marker.Test == nil || !n.Marker.Test.Is("=")) {
		method = "Loop "
	}
	line := method + f.join(n.Kind, n.Keys, n.Residual, n.Marker)
	if n.BuildLeft {
		line += ", left side built"
	}
	return line
}

func (n *LookupJoin) explain(f formatter) string {
	return "Index " + f.join(n.Kind, nil, n.Residual, n.Marker)
}

func (n *Aggregate) explain(f formatter) string {
	measures := list(n.Measures, ", ", func(m logical.Measure) string { return m.Call.Format(f.column) })
	return "Aggregate" + labelled(" ", measures) +
		labelled(" streamed by ", list(n.Keys[:n.Clustered], ", ", f.column)) +
		labelled(" hashed by ", list(n.Keys[n.Clustered:], ", ", f.column))
}

func (n *Sort) explain(f formatter) string {
	verb := "Sort "
	if len(n.Keys) == 0 {
		verb = "Buffer"
	} else if n.Top != nil {
		verb = "Top-N sort "
	}
	return verb + f.order(n.Keys)
}

func (f formatter) order(keys []logical.SortKey) string {
	return list(keys, ", ", func(key logical.SortKey) string {
		if key.Desc {
			return f.column(key.Column) + " desc"
		}
		return f.column(key.Column)
	})
}

func (n *Limit) explain(f formatter) string {
	line := "Limit " + f.expr(n.Count)
	if offset := f.expr(n.Offset); offset != "0" {
		line += " offset " + offset
	}
	return line
}

func (n *Union) explain(formatter) string { return "Union all" }

func (n *Recursive) explain(formatter) string {
	return "Recursive"
}

func (*LastRound) explain(formatter) string { return "Last round" }

func (n *Virtual) explain(formatter) string { return "Virtual " + n.Source.Name }

func (n *Window) explain(f formatter) string {
	calls := list(n.Calls, ", ", func(call logical.WindowCall) string {
		if call.Aggregate != nil {
			return call.Aggregate.Format(f.column)
		}
		return call.Name + "(" + list(call.Args, ", ", f.expr) + ")"
	})
	return "Window " + calls + labelled(" by ", list(n.Partition, ", ", f.column)) + labelled(" in order of ", f.order(n.Order))
}
