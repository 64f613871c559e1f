package experiment

import (
	"testing"
)

// TestEveryExperimentMakesAValidSection relies on the runner's validation of each.
func TestEveryExperimentMakesAValidSection(t *testing.T) {
	if testing.Short() {
		t.Skip("loads several databases")
	}
	page, err := Plan{Seed: 1, Dir: t.TempDir()}.run(t.Context(), all(), tiny)
	if err != nil {
		t.Fatal(err)
	}
	if len(page.Sections) != len(all()) {
		t.Errorf("%d sections for %d experiments", len(page.Sections), len(all()))
	}
}
