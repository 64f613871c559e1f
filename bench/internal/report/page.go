package report

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Page is the result of one command.
type Page struct {
	Title   string    `json:"title"`
	Summary string    `json:"summary,omitempty"`
	Command string    `json:"command"`
	Created time.Time `json:"created"`
	// Machine gives the system, the processor and its cores. It names no host, user or path.
	Machine string `json:"machine"`
	// Setup has the settings that all sections share.
	Setup []Fact `json:"setup,omitempty"`
	// Warnings are what a reader must know before trusting the figures.
	Warnings []string `json:"warnings,omitempty"`
	// Targets says that the claims are Tacet's own aims, which are met or missed, and no paper's results.
	Targets  bool      `json:"targets,omitempty"`
	Claims   []Claim   `json:"claims,omitempty"`
	Sections []Section `json:"sections"`
}

// NewPage starts a page about this machine and this moment.
func NewPage(title, command string) *Page {
	machine := fmt.Sprintf("%s/%s, %d cores", runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	info, _ := os.ReadFile("/proc/cpuinfo") // elsewhere the processor goes unnamed
	for line := range strings.Lines(string(info)) {
		if name, model, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == "model name" {
			machine += ", " + strings.TrimSpace(model)
			break
		}
	}
	return &Page{Title: title, Command: command, Created: time.Now().UTC().Truncate(time.Second), Machine: machine}
}

// Fact is a named setting.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Claim sets a published result beside a measured one.
type Claim struct {
	// Source is the paper's short name, or that of the work which a target is for.
	Source    string `json:"source"`
	Statement string `json:"statement"`
	Published string `json:"published"`
	Measured  string `json:"measured"`
	// Rule is the test that decided Reproduced.
	Rule       string `json:"rule"`
	Reproduced bool   `json:"reproduced"`
	// Chart is the ID of the chart that has the evidence.
	Chart string `json:"chart"`
}

// Section groups the charts and tables of one experiment.
type Section struct {
	ID     string  `json:"id"`
	Title  string  `json:"title"`
	Text   string  `json:"text,omitempty"`
	Charts []Chart `json:"charts,omitempty"`
	Tables []Table `json:"tables,omitempty"`
}

// Kind is how a chart is drawn.
type Kind string

const (
	// Lines joins the points of each series, by X.
	Lines Kind = "lines"
	// Bars groups the points of all series by Label.
	Bars Kind = "bars"
	// HeatMap draws a Grid.
	HeatMap Kind = "heat-map"
)

// Chart is one figure, with all that a reader needs to judge and repeat it.
type Chart struct {
	// ID is unique in its Page.
	ID     string   `json:"id"`
	Title  string   `json:"title"`
	Kind   Kind     `json:"kind"`
	X      Axis     `json:"x"`
	Y      Axis     `json:"y"`
	Series []Series `json:"series,omitempty"`
	Grid   *Grid    `json:"grid,omitempty"`
	Marks  []Mark   `json:"marks,omitempty"`
	Method Method   `json:"method"`
}

// Method says how figures came about.
type Method struct {
	// Setup gives the workload and the sizes.
	Setup string `json:"setup"`
	// Devices names each device, and says whether it was real, emulated on the real clock or modelled on the virtual one.
	Devices string `json:"devices"`
	// Repeats says what the samples of a point are, as in "3 seeds".
	Repeats string `json:"repeats"`
	Command string `json:"command"`
}

// Axis is a quantity. Only an axis of labels has no Unit.
type Axis struct {
	Label string `json:"label"`
	Unit  string `json:"unit,omitempty"`
	Log   bool   `json:"log,omitempty"`
}

// String gives the label with its unit.
func (a Axis) String() string {
	if a.Unit == "" || a.Unit == a.Label {
		return a.Label
	}
	return a.Label + " (" + a.Unit + ")"
}

// Series is one line, or one bar of each group.
type Series struct {
	Name string `json:"name"`
	// TwinOf names a series of which this one is a variant, as LRU with ACE is of LRU.
	// It gets the same colour and symbol, and another stroke.
	TwinOf string  `json:"twin_of,omitempty"`
	Points []Point `json:"points"`
}

// Point is at X on a line, and at Label among bars.
type Point struct {
	X       float64 `json:"x"`
	Label   string  `json:"label,omitempty"`
	Samples Samples `json:"samples"`
}

// Samples has a value for each repeat. It is drawn as its median and its range.
type Samples []float64

// Median needs at least one sample.
func (s Samples) Median() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[len(s)/2] + sorted[(len(s)-1)/2]) / 2
}

// String gives the median, and the range if there is one.
func (s Samples) String() string {
	if low, high := Number(slices.Min(s)), Number(slices.Max(s)); low != high {
		return fmt.Sprintf("%s (%s – %s)", Number(s.Median()), low, high)
	}
	return Number(s.Median())
}

// Number rounds to four significant digits, or to a whole number, as chart/text.js does.
func Number(v float64) string {
	if v == 0 {
		return "0"
	}
	if math.Abs(v) < 1000 {
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v*(1+1e-15), 'e', 3, 64), 64) // a half goes away from zero
	} else {
		v = math.Round(v)
	}
	text := strconv.FormatFloat(v, 'f', -1, 64)
	for i := len(text) - 3; math.Abs(v) >= 1000 && i > 0 && text[i-1] != '-'; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Mark is a labelled rule across a chart.
type Mark struct {
	Label string  `json:"label"`
	Value float64 `json:"value"`
	// Vertical puts Value on the X axis.
	Vertical bool `json:"vertical,omitempty"`
}

// Grid is a heat map's content.
type Grid struct {
	Value   Axis     `json:"value"`
	Columns []string `json:"columns"`
	Rows    []string `json:"rows"`
	// Cells is indexed by row, then column.
	Cells [][]float64 `json:"cells"`
}

// Table is text in columns. The first cell of a row names it.
type Table struct {
	ID      string     `json:"id"`
	Title   string     `json:"title"`
	Columns []string   `json:"columns"`
	Rows    [][]string `json:"rows"`
	Method  Method     `json:"method,omitzero"`
}
