package report

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Validate reports all that would keep a reader from judging the page, or a browser from drawing it.
func (p *Page) Validate() error {
	var v validation
	v.require(p.Title != "" && p.Command != "" && len(p.Sections) > 0, "the page lacks a title, a command or sections")
	sections, charts, tables := names{}, names{}, names{}
	for _, s := range p.Sections {
		v.where = fmt.Sprintf("section %q: ", s.ID)
		v.require(sections.add(s.ID) && s.Title != "", "it needs an ID of its own and a title")
		for _, c := range s.Charts {
			v.where = fmt.Sprintf("chart %q: ", c.ID)
			v.require(charts.add(c.ID) && c.Title != "", "it needs an ID of its own and a title")
			v.chart(c)
		}
		for _, t := range s.Tables {
			v.where = fmt.Sprintf("table %q: ", t.ID)
			v.require(tables.add(t.ID) && t.Title != "", "it needs an ID of its own and a title")
			v.require(len(t.Columns) > 0 && rectangular(t.Rows, len(t.Columns)), "each row needs a cell for each column")
		}
	}
	for _, c := range p.Claims {
		v.where = fmt.Sprintf("claim %q: ", c.Statement)
		v.require(!slices.Contains([]string{c.Source, c.Statement, c.Published, c.Measured, c.Rule}, ""), "a field is empty")
		v.require(charts[c.Chart], "there is no chart %q", c.Chart)
	}
	return errors.Join(v.faults...)
}

type validation struct {
	where  string
	faults []error
}

func (v *validation) require(ok bool, format string, args ...any) {
	const mostFaults = 10
	if !ok && len(v.faults) < mostFaults {
		v.faults = append(v.faults, errors.New(v.where+fmt.Sprintf(format, args...)))
	}
}

type names map[string]bool

// add reports whether the name is new and not empty.
func (n names) add(name string) bool {
	fresh := name != "" && !n[name]
	n[name] = true
	return fresh
}

func rectangular[T any](rows [][]T, width int) bool {
	return !slices.ContainsFunc(rows, func(row []T) bool { return len(row) != width })
}

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

func (v *validation) chart(c Chart) {
	m := c.Method
	v.require(!slices.Contains([]string{m.Setup, m.Devices, m.Repeats, m.Command}, ""), "the method lacks its setup, devices, repeats or command")
	v.require(c.X.Label != "" && c.Y.Label != "", "an axis has no label")
	for _, mark := range c.Marks {
		v.require(mark.Label != "" && finite(mark.Value), "a mark needs a label and a finite value")
	}
	switch g := c.Grid; {
	case c.Kind == Lines || c.Kind == Bars:
		v.require(c.Y.Unit != "" && (c.X.Unit != "" || c.Kind == Bars), "an axis of numbers has no unit")
		v.series(c)
	case c.Kind == HeatMap && g != nil:
		v.require(g.Value.Label != "" && g.Value.Unit != "", "the cells' value has no label or unit")
		v.require(len(g.Rows) > 0 && len(g.Columns) > 0 && len(g.Cells) == len(g.Rows) && rectangular(g.Cells, len(g.Columns)),
			"the grid needs a cell for each row and column")
		v.require(finite(slices.Concat(g.Cells...)...), "a cell is not finite")
	default:
		v.require(false, "the kind %q is unknown, or lacks its grid", c.Kind)
	}
}

func (v *validation) series(c Chart) {
	v.require(len(c.Series) > 0, "it has no series")
	all := names{}
	for _, s := range c.Series {
		v.require(all.add(s.Name) && len(s.Points) > 0, "the series %q needs a name of its own and points", s.Name)
		places := names{}
		for _, p := range s.Points {
			v.require(places.add(c.place(p)), "the series %q has a point without a label, or two at %q", s.Name, c.place(p))
			v.require(len(p.Samples) > 0 && finite(p.Samples...) && finite(p.X), "the series %q needs finite samples at %q", s.Name, c.place(p))
		}
	}
	for _, s := range c.Series {
		v.require(s.TwinOf == "" || all[s.TwinOf] && s.TwinOf != s.Name, "the series %q is the twin of no other", s.Name)
	}
}
