// Package papers repeats the experiments of the four papers behind Tacet, and sets each
// published claim beside the measurement. It is what "tacet bench report" runs.
package papers

import (
	"github.com/tacetdb/tacet/bench/internal/experiment"
	"github.com/tacetdb/tacet/bench/internal/report"
)

type (
	// Experiment has a name, a paper and a description.
	Experiment = experiment.Experiment
	// Plan runs experiments with its method Run, which returns a Page.
	Plan = experiment.Plan
	// Page holds claims and charts. Its method Save writes them as HTML, JSON and CSV.
	Page = report.Page
)

// Select returns the experiments with these names or of these papers, or all if there are no names.
func Select(names []string) ([]Experiment, error) { return experiment.Select(names) }

// CheckPath reports why a Page could not be saved there.
func CheckPath(path string) error { return report.CheckPath(path) }
