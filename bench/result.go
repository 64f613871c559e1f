package bench

import (
	"encoding/json"

	"github.com/tacetdb/tacet/bench/internal/measure"
	"github.com/tacetdb/tacet/bench/internal/report"
)

// Result is what a command of "tacet bench" found. Only this package's functions make
// one. It never changes, so its methods may run concurrently.
type Result struct {
	text    string
	marshal func() ([]byte, error)
	save    func(path string) error
}

// String lays the result out as text, in whole lines.
func (r *Result) String() string { return r.text }

// MarshalJSON gives the object that the command prints with --json.
func (r *Result) MarshalJSON() ([]byte, error) { return r.marshal() }

// SavePage writes one HTML page of charts that works offline, with the same figures as JSON and CSV
// beside it: for run.html, in run.json and run.csv. It replaces an earlier page, but no other file.
func (r *Result) SavePage(path string) error { return r.save(path) }

// CheckPagePath reports why SavePage would fail at path, so that a caller can ask before it measures.
func CheckPagePath(path string) error { return report.CheckPath(path) }

func resultOf(r *measure.Report) *Result {
	return &Result{r.String(), func() ([]byte, error) { return json.Marshal(r) }, r.SavePage}
}

// CompareOptions are those of "tacet bench compare".
type CompareOptions struct {
	// A and B are files, each a page, the JSON beside one, or a Result's JSON.
	A, B string
	// Command is what the page gives as the way to make it again.
	Command string
}

// Compare sets two saved results side by side. It fails if they have no figure in common.
// The page of its Result never replaces either of them.
func Compare(o CompareOptions) (*Result, error) {
	d, err := measure.Compare(o.A, o.B, o.Command)
	if err != nil {
		return nil, err
	}
	return &Result{d.String(), d.MarshalJSON, d.SavePage}, nil
}
