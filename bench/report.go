package bench

import (
	"context"
	"io"

	"github.com/tacetdb/tacet/bench/internal/experiment"
)

// Experiment is one of those that Report repeats.
type Experiment struct {
	// Name selects this experiment, and Paper all those of its paper.
	Name        string `json:"name"`
	Paper       string `json:"paper"`
	Description string `json:"description"`
}

// Experiments lists those that some names select, or all if there are no names. Each comes
// once, in the order of the page. It fails for a name of neither an experiment nor a paper.
func Experiments(names ...string) ([]Experiment, error) {
	chosen, err := experiment.Select(names)
	var list []Experiment
	for _, x := range chosen {
		list = append(list, Experiment{x.Name, x.Group(), x.Description})
	}
	return list, err
}

// ReportOptions are those of "tacet bench report".
type ReportOptions struct {
	// Names select the experiments, as for Experiments.
	Names []string
	// Quick has smaller workloads and fewer repeats.
	Quick bool
	// Seed is that of the first repeat, and the others count up from it. The command's is 1.
	Seed uint64
	// Dir is where the scratch files go, by default the system's temporary directory. One experiment measures its disk.
	Dir string
	// Progress, if not nil, gets a line every few seconds.
	Progress io.Writer
}

// Report repeats the experiments of the four papers behind Tacet, and sets each published claim
// beside the measurement. A claim that does not reproduce is no error. If experiments fail or
// ctx ends, it returns an error, and with it a Result of those that finished, if any did.
func Report(ctx context.Context, o ReportOptions) (*Result, error) {
	page, err := experiment.Plan(o).Run(ctx)
	if page == nil {
		return nil, err
	}
	return &Result{experiment.Text(page), page.MarshalJSON, page.Save}, err
}
