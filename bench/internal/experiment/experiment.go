package experiment

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/bench/internal/report"
)

// The papers, as a claim names them. In lower case and hyphenated, each selects its experiments.
const (
	paperTAC   = "TAC"
	paperACE   = "ACE"
	paperFD    = "FD-Buffer"
	paperCache = "Write cache"
)

// An Experiment makes one section of the page.
type Experiment struct {
	Name        string
	Paper       string
	Description string
	// run need not set the section's ID, the claims' Source, or a Method's Command and Repeats.
	run func(context.Context, *env) (report.Section, []report.Claim, error)
}

func all() []Experiment {
	return slices.Concat(
		tacExperiments(),
		aceExperiments(),
		fdExperiments(),
		cacheExperiments(),
	)
}

// Group is the name that selects all the experiments of x's paper.
func (x Experiment) Group() string { return strings.ToLower(strings.ReplaceAll(x.Paper, " ", "-")) }

// Select returns the experiments with these names or groups, or all if there are no names.
// Each comes once, in the order of the page.
func Select(names []string) ([]Experiment, error) {
	var groups, singles []string
	for _, x := range all() {
		if singles = append(singles, x.Name); !slices.Contains(groups, x.Group()) {
			groups = append(groups, x.Group())
		}
	}
	for _, name := range names {
		if !slices.Contains(groups, name) && !slices.Contains(singles, name) {
			return nil, fmt.Errorf("there is no experiment %q; choose a paper (%s) or from %s",
				name, strings.Join(groups, ", "), strings.Join(singles, ", "))
		}
	}
	return slices.DeleteFunc(all(), func(x Experiment) bool {
		return len(names) > 0 && !slices.Contains(names, x.Name) && !slices.Contains(names, x.Group())
	}), nil
}

// enough is the share of a published gain that counts as reproducing it.
const enough = 0.75

// reaches judges a gain, such as 0.32 for 32% less time or 1.4 for a speed-up of 2.4.
func reaches(measured, published float64) bool { return measured >= enough*published }

// percent prints a share.
func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
