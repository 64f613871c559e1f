package main

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/tacetdb/tacet/bench/internal/report"
)

// A figure is a quantity that is measured once in each round.
type figure struct{ label, unit string }

// seconds is the unit of the scores of which less is better.
const seconds = "s"

func (f figure) axis() report.Axis { return report.Axis{Label: f.label, Unit: f.unit} }

// A result is all that was measured of one engine.
type result struct {
	name, description string
	figures           []figure
	samples           map[figure]report.Samples
	// timeline has the transactions of each second of the window.
	timeline []report.Samples
}

func newResult(name string) *result { return &result{name: name, samples: map[figure]report.Samples{}} }

func (r *result) add(f figure, v float64) {
	if r.samples[f] == nil {
		r.figures = append(r.figures, f)
	}
	r.samples[f] = append(r.samples[f], v)
}

// speedUp is above 1 where r is faster. It pairs the runs of each round, so that the machine's drift cancels out.
func (r *result) speedUp(peer *result, f figure) (ratios report.Samples) {
	for i, own := range r.samples[f] {
		if other := peer.samples[f][i]; f.unit == seconds {
			ratios = append(ratios, other/own)
		} else {
			ratios = append(ratios, own/other)
		}
	}
	return ratios
}

func times(ratios report.Samples) string {
	if len(ratios) == 1 {
		return fmt.Sprintf("%.2fx", ratios[0])
	}
	return fmt.Sprintf("%.2fx (%.2f – %.2f)", ratios.Median(), slices.Min(ratios), slices.Max(ratios))
}

// The two kinds of target.
const (
	reach = "Reach"
	aim   = "Aim for"
)

// An outcome is what a row found.
type outcome struct {
	// setup gives the workload and its sizes, and text the method.
	setup, text, devices string
	// scores have one unit. A target must hold by each of them.
	scores []figure
	// parts are further figures of one unit that deserve a chart.
	parts []figure
	// results has Tacet's first.
	results []*result
	claims  []report.Claim
}

func (o *outcome) claim(kind, wanted, measured, rule string, met bool) {
	o.claims = append(o.claims, report.Claim{Statement: kind, Published: wanted, Measured: measured, Rule: rule, Reproduced: met})
}

// want judges whether Tacet is at least so many times as fast as a peer.
func (o *outcome) want(kind string, least float64, peer *result, wanted string) {
	var measured []string
	met := true
	for _, f := range o.scores {
		ratios := o.results[0].speedUp(peer, f)
		measured, met = append(measured, times(ratios)+" "+f.label), met && ratios.Median() >= least
	}
	rule := fmt.Sprintf("the median ratio to %s is at least %.3g", peer.name, least)
	if len(o.scores) > 1 {
		rule += ", both ways"
	}
	o.claim(kind, wanted, strings.Join(measured, "; "), rule, met)
}

// addTo puts the row's section and claims in their places, instead of any earlier ones.
func (o *outcome) addTo(page *report.Page, r row, command string) {
	method := report.Method{Setup: o.setup, Devices: o.devices, Command: command, Repeats: fmt.Sprintf(
		"%d of each engine in turn, until %s", len(o.results[0].samples[o.scores[0]]), time.Now().UTC().Format("2006-01-02 15:04 MST"))}
	settings := report.Table{ID: r.name + "-settings", Title: "Versions and settings", Columns: []string{"Engine", "Runs as"}}
	for _, res := range o.results {
		settings.Rows = append(settings.Rows, []string{res.name, res.description})
	}
	section := report.Section{ID: r.name, Title: r.title, Text: o.text, Charts: o.charts(r.name), Tables: []report.Table{o.table(r), settings}}
	for i := range section.Charts {
		section.Charts[i].Method = method
	}
	page.Sections = append(slices.DeleteFunc(page.Sections, func(s report.Section) bool { return s.ID == r.name }), section)
	slices.SortFunc(page.Sections, func(a, b report.Section) int { return rank(a.ID) - rank(b.ID) })

	page.Claims = slices.DeleteFunc(page.Claims, func(c report.Claim) bool { return c.Source == r.name })
	for _, c := range o.claims {
		c.Source, c.Chart, c.Statement = r.name, r.name+"-ratio", c.Statement+" "+c.Published
		page.Claims = append(page.Claims, c)
	}
	slices.SortStableFunc(page.Claims, func(a, b report.Claim) int { return rank(a.Source) - rank(b.Source) })
}

func (o *outcome) table(r row) report.Table {
	t := report.Table{ID: r.name, Title: r.title + ": " + o.setup, Columns: []string{"Median (range)"}}
	var figures []figure
	for _, res := range o.results {
		t.Columns = append(t.Columns, res.name)
		for _, f := range res.figures {
			if !slices.Contains(figures, f) {
				figures = append(figures, f)
			}
		}
	}
	for _, f := range figures {
		cells := []string{f.axis().String()}
		for _, res := range o.results {
			cell := "-"
			if s := res.samples[f]; s != nil {
				cell = s.String()
			}
			cells = append(cells, cell)
		}
		t.Rows = append(t.Rows, cells)
	}
	return t
}

func (o *outcome) charts(id string) []report.Chart {
	own := func(r *result, f figure) report.Samples { return r.samples[f] }
	ratio := bars(id+"-ratio", o.results[0].name+" over each of the others", "speed-up", o.results[1:], o.scores, o.results[0].speedUp)
	ratio.Y.Unit, ratio.Marks = "times", []report.Mark{{Label: "level", Value: 1}}
	charts := []report.Chart{ratio, bars(id, "Each engine", "score", o.results, o.scores, own)}
	if o.parts != nil {
		parts := bars(id+"-parts", "In detail", "time", o.results, o.parts, own)
		parts.Y.Log = true
		charts = append(charts, parts)
	}
	if o.results[0].timeline == nil {
		return charts
	}
	course := report.Chart{
		ID: id + "-timeline", Title: "Second by second", Kind: report.Lines,
		X: report.Axis{Label: "time in the window", Unit: seconds}, Y: report.Axis{Label: "transactions of all kinds", Unit: "a second"},
	}
	for _, r := range o.results {
		s := report.Series{Name: r.name}
		for i, samples := range r.timeline {
			s.Points = append(s.Points, report.Point{X: float64(i + 1), Samples: samples})
		}
		course.Series = append(course.Series, s)
	}
	return append(charts, course)
}

func bars(id, title, quantity string, results []*result, figures []figure, of func(*result, figure) report.Samples) report.Chart {
	c := report.Chart{ID: id, Title: title, Kind: report.Bars, X: report.Axis{Label: "figure"}, Y: report.Axis{Label: quantity, Unit: figures[0].unit}}
	for _, r := range results {
		s := report.Series{Name: r.name}
		for _, f := range figures {
			s.Points = append(s.Points, report.Point{Label: f.label, Samples: of(r, f)})
		}
		c.Series = append(c.Series, s)
	}
	return c
}

// text has the claims and each row's figures, without the prose.
func text(page *report.Page) string {
	var out strings.Builder
	claims := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, c := range page.Claims {
		fmt.Fprintf(claims, "%s\t%s\t%s\t%s\n", c.Source, c.Statement, map[bool]string{true: "met", false: "MISSED"}[c.Reproduced], c.Measured)
	}
	_ = claims.Flush() // to memory
	figures := report.Page{Warnings: page.Warnings}
	for _, s := range page.Sections {
		figures.Sections = append(figures.Sections, report.Section{Tables: s.Tables[:min(len(s.Tables), 1)]})
	}
	return out.String() + figures.Text()
}
