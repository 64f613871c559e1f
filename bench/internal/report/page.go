package report

import (
	"slices"
	"time"
)

// Page is the result of one command.
type Page struct {
	Title   string    `json:"title"`
	Summary string    `json:"summary,omitempty"`
	Command string    `json:"command"`
	Created time.Time `json:"created"`
	// Machine gives the system, the processor and its cores. It names no host, user or path.
	Machine  string    `json:"machine"`
	Claims   []Claim   `json:"claims,omitempty"`
	Sections []Section `json:"sections"`
}

// Claim sets a published result beside a measured one.
type Claim struct {
	// Source is the paper's short name.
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
