package report

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// csvHeader is also that of a single chart's download in chart/export.js.
var csvHeader = []string{"figure", "series", "x_axis", "x", "quantity", "value", "min", "max", "samples"}

func exact(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

// place names a point among those of its series.
func (c Chart) place(p Point) string {
	if c.Kind == Lines {
		return exact(p.X)
	}
	return p.Label
}

// flat gives a heat map as bars, with a series for each row, and any other chart as it is.
func (c Chart) flat() Chart {
	if c.Kind != HeatMap {
		return c
	}
	c.Y, c.Series = c.Grid.Value, nil
	for i, row := range c.Grid.Rows {
		s := Series{Name: row}
		for j, column := range c.Grid.Columns {
			s.Points = append(s.Points, Point{Label: column, Samples: Samples{c.Grid.Cells[i][j]}})
		}
		c.Series = append(c.Series, s)
	}
	return c
}

var (
	formula   = regexp.MustCompile(`^(\s*[=+\-@]|[\t\r])`)
	plainSign = regexp.MustCompile(`^[-+][-0-9., ]*%?$`)
)

// csv has a line for each point, each cell of a table and each field of a claim.
func (p *Page) csv() []byte {
	var text bytes.Buffer
	out := csv.NewWriter(&text)
	write := func(cells ...string) {
		line := make([]string, len(csvHeader))
		for i, cell := range cells {
			if line[i] = cell; formula.MatchString(cell) && !plainSign.MatchString(cell) {
				line[i] = "'" + cell // or a spreadsheet would run it
			}
		}
		_ = out.Write(line) // to memory
	}
	write(csvHeader...)
	for _, c := range p.Claims {
		for _, f := range []Fact{{"published", c.Published}, {"measured", c.Measured}, {"reproduced", strconv.FormatBool(c.Reproduced)}} {
			write("claims", c.Statement, "source", c.Source, f.Name, f.Value)
		}
	}
	for _, section := range p.Sections {
		for _, c := range section.Charts {
			for _, s := range c.flat().Series {
				for _, point := range s.Points {
					var all []string
					for _, v := range point.Samples {
						all = append(all, exact(v))
					}
					write(c.ID, s.Name, c.X.String(), c.place(point), c.quantity().String(),
						exact(point.Samples.Median()), exact(slices.Min(point.Samples)), exact(slices.Max(point.Samples)), strings.Join(all, " "))
				}
			}
		}
		for _, t := range section.Tables {
			for _, row := range t.Rows {
				for i, cell := range row[1:] {
					write(t.ID, row[0], "", "", t.Columns[i+1], cell)
				}
			}
		}
	}
	out.Flush()
	return text.Bytes()
}

func (c Chart) quantity() Axis {
	if c.Kind == HeatMap {
		return c.Grid.Value
	}
	return c.Y
}
