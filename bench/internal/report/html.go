package report

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io/fs"
	"strings"
	"unicode"
	"unicode/utf8"
)

//go:embed assets chart page.html
var embedded embed.FS

// Assets has style.css, and Apache ECharts 6.1.0 as echarts.min.js, echarts.LICENSE and echarts.NOTICE.
var Assets, _ = fs.Sub(embedded, "assets")

// source has a browser's line ends whatever the checkout had, since the page's policy names it by its hash.
func source(path string) string {
	content, err := embedded.ReadFile(path)
	if err != nil {
		panic(err)
	}
	return strings.ReplaceAll(string(content), "\r\n", "\n")
}

func asset(name string) string { return source("assets/" + name) }

// ChartScript draws the JSON of a Chart, and needs echarts.min.js and style.css. It is the
// files of the directory chart in one scope, where each uses only those before it.
func ChartScript() string {
	script := "(() => {\n'use strict';\n"
	for _, name := range []string{"text", "model", "plot", "export", "figure"} {
		script += source("chart/" + name + ".js")
	}
	return script + "})();\n"
}

func hashSource(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// html needs a valid page, and its JSON with <, > and & escaped, as package json leaves them.
func (p *Page) html(data []byte) ([]byte, error) {
	layout, err := template.New("page.html").Funcs(template.FuncMap{
		"paragraphs": func(text string) []string { return strings.Split(strings.TrimSpace(text), "\n\n") },
		"numbers":    Chart.table, "wide": Chart.wide, "prose": Table.prose,
	}).ParseFS(embedded, "page.html")
	if err != nil {
		return nil, err
	}
	style, script := asset("style.css"), asset("echarts.min.js")+"\n"+ChartScript()+"tacet.page();\n"
	reproduced := 0
	for _, c := range p.Claims {
		if c.Reproduced {
			reproduced++
		}
	}
	var out bytes.Buffer
	err = layout.Execute(&out, map[string]any{
		"Page": p, "Reproduced": reproduced, "Words": p.claimWords(), "Licence": asset("echarts.NOTICE") + asset("echarts.LICENSE"),
		"Policy": fmt.Sprintf("default-src 'none'; script-src %s; style-src %s; img-src data:; base-uri 'none'; form-action 'none'",
			hashSource(script), hashSource(style)),
		"Style": template.CSS(style), "Script": template.JS(script), "Data": template.JS(data),
	})
	return out.Bytes(), err
}

// claimWords head the table of claims, and give its verdicts.
type claimWords struct{ Title, Counted, Source, Statement, Published, Yes, No string }

func (p *Page) claimWords() claimWords {
	if p.Targets {
		return claimWords{"Targets", "met", "Work", "Target", "Wanted", "Met", "Missed"}
	}
	return claimWords{"Published claims", "reproduced", "Paper", "Claim", "Published", "Reproduced", "Not reproduced"}
}

// table is what stands for a chart where scripts do not run.
func (c Chart) table() Table {
	t := Table{Title: c.Title, Columns: []string{"Series", c.X.String(), c.quantity().String()}}
	if c.Kind == HeatMap {
		t.Columns = append([]string{c.Y.String() + " \\ " + c.X.String()}, c.Grid.Columns...)
	}
	for _, s := range c.flat().Series {
		row := []string{s.Name}
		for _, p := range s.Points {
			if row = append(row, p.Samples.String()); c.Kind != HeatMap {
				t.Rows = append(t.Rows, []string{s.Name, c.place(p), p.Samples.String()})
			}
		}
		if c.Kind == HeatMap {
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}

// wide reports whether a chart is too crowded to share a row with another.
func (c Chart) wide() bool {
	const mostBars = 32
	return c.Kind == HeatMap || c.Kind == Bars && len(c.Series)*len(c.Series[0].Points) > mostBars
}

// prose reports whether a table has sentences, which wrap and align left, and not only figures.
func (t Table) prose() bool {
	const longestFigure = 32
	for _, row := range t.Rows {
		for _, cell := range row[1:] {
			if utf8.RuneCountInString(cell) > longestFigure && strings.ContainsFunc(cell, unicode.IsLetter) {
				return true
			}
		}
	}
	return false
}
