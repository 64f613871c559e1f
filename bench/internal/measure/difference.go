package measure

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/report"
)

// Difference sets two saved runs side by side. String lays it out as text.
type Difference struct {
	page    *report.Page
	sources []string
}

// Compare reads two files, each a page, the JSON beside one, or a Report's JSON.
// The resulting page gives command as the way to make it again.
func Compare(pathA, pathB, command string) (*Difference, error) {
	a, err := loadPage(pathA)
	if err != nil {
		return nil, err
	}
	b, err := loadPage(pathB)
	if err != nil {
		return nil, err
	}
	page := report.NewPage("Two runs compared", cmp.Or(command, noCommand))
	if err := page.Compare(pathA, a, pathB, b); err != nil {
		return nil, err
	}
	return &Difference{page, []string{pathA, pathB}}, nil
}

func (d *Difference) String() string { return d.page.Text() }

// MarshalJSON gives the page.
func (d *Difference) MarshalJSON() ([]byte, error) { return json.Marshal(d.page) }

// SavePage is like that of a Report, but does not replace either of the two runs.
func (d *Difference) SavePage(path string) error {
	html, json, _ := report.Paths(path)
	for _, source := range d.sources {
		read, _ := os.Stat(source)
		for _, target := range []string{html, json} {
			if written, err := os.Stat(target); err == nil && os.SameFile(read, written) {
				return fmt.Errorf("the page %s would replace %s, which is one of the two runs", path, source)
			}
		}
	}
	return d.page.Save(path)
}

func loadPage(path string) (*report.Page, error) {
	page, err := report.Load(path)
	foreign, ok := errors.AsType[*report.ForeignError](err)
	if !ok {
		return page, err
	}
	r := parseReport(foreign.Content)
	if r == nil {
		return nil, fmt.Errorf("%w, nor the whole output of its --json", foreign)
	}
	page = r.page()
	if err := page.Validate(); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return page, nil
}

// parseReport returns nil unless data is the JSON of a whole Report.
func parseReport(data []byte) *Report {
	const mostNames = 1000 // a page has their product with the runs
	var (
		r    Report
		keys struct{ Runs, Rounds []map[string]json.RawMessage }
	)
	if json.Unmarshal(data, &r) != nil || json.Unmarshal(data, &keys) != nil || (r.Setup == nil) == (r.Server == nil) ||
		len(r.Runs) == 0 || len(r.Runs) > len(Configs()) || len(r.Rounds) > maxRounds*len(r.Runs) {
		return nil
	}
	complete := func(runs []Run, keys []map[string]json.RawMessage) bool {
		for i := range runs {
			run := &runs[i]
			if i >= len(keys) || json.Unmarshal(keys[i][r.Workload.Unit], &run.PerMinute) != nil || r.Setup != nil && run.Tiers == nil ||
				len(run.Timeline.Counts) > mostSteps || len(run.Means) > mostNames {
				return false
			}
		}
		return true
	}
	if !complete(r.Runs, keys.Runs) || !complete(r.Rounds, keys.Rounds) ||
		slices.ContainsFunc(r.Runs, func(run Run) bool { return run.Name == "" || len(r.roundsOf(run.Name)) == 0 }) {
		return nil
	}
	return &r
}
