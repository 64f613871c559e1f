package experiment

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/bench/internal/report"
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

// fake leaves a scratch file, and has a section and a claim unless do fails.
func fake(name string, do func(context.Context, *env) error) Experiment {
	return Experiment{Name: name, Paper: paperACE, run: func(ctx context.Context, e *env) (report.Section, []report.Claim, error) {
		axis, gains := report.Axis{Label: "Gain", Unit: "%"}, through(30)
		chart := figure(name, name, axis, axis, []report.Series{gains}, report.Method{Setup: "none", Devices: "none"})
		return report.Section{Title: name, Charts: []report.Chart{chart}}, []report.Claim{gainClaim(name, name, 32, gains)},
			errors.Join(os.WriteFile(filepath.Join(e.dir, name), nil, 0o600), do(ctx, e))
	}}
}

func succeed(context.Context, *env) error { return nil }

func TestARunKeepsWhatFinished(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	plan := Plan{Seed: 7, Quick: true, Dir: t.TempDir()}
	page, err := plan.run(ctx, []Experiment{
		fake("first", succeed),
		fake("fails", func(context.Context, *env) error { return errors.New("no room") }),
		fake("panics", func(ctx context.Context, e *env) error {
			return e.parallel(ctx, "work", 3, func(context.Context, int) error { panic("a bug") })
		}),
		{Name: "invalid", run: func(context.Context, *env) (_ report.Section, _ []report.Claim, _ error) { return }},
		fake("second", succeed),
		fake("cut", func(context.Context, *env) error { interrupt(); return nil }),
		fake("last", succeed),
	}, tiny)
	if !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "fails: no room") || !strings.Contains(err.Error(), "a bug") {
		t.Errorf("the error is %v", err)
	}
	if ids := each(page.Sections, func(s report.Section) string { return s.ID }); !slices.Equal(ids, []string{"first", "second"}) || len(page.Claims) != 2 {
		t.Fatalf("the page has %v and %d claims", ids, len(page.Claims))
	}
	const lacks = "fails (failed), panics (failed), invalid (failed), cut (interrupted), last (not started)"
	if !strings.Contains(page.Title, "partial") || !strings.Contains(page.Summary, lacks) {
		t.Errorf("the page says %q and %q", page.Title, page.Summary)
	}
	if command := page.Sections[1].Charts[0].Method.Command; command != "tacet bench report second --quick --seed 7" {
		t.Errorf("the command is %q", command)
	}
	if left, err := os.ReadDir(plan.Dir); len(left) > 0 || err != nil {
		t.Errorf("scratch files are left: %v, %v", left, err)
	}
	if page, err := plan.run(ctx, []Experiment{fake("first", succeed)}, tiny); page != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("with nothing finished: %v, %v", page, err)
	}
}

func TestASeedRepeatsAnExperimentAloneOrAfterOthers(t *testing.T) {
	if testing.Short() {
		t.Skip("replays hundreds of traces")
	}
	last := func(seed uint64, names ...string) []report.Series {
		chosen, err := Select(names)
		if err != nil {
			t.Fatal(err)
		}
		page, err := Plan{Seed: seed, Dir: t.TempDir()}.run(t.Context(), chosen, tiny)
		if err != nil {
			t.Fatal(err)
		}
		return page.Sections[len(chosen)-1].Charts[0].Series
	}
	if alone := last(5, "ace-pool"); !reflect.DeepEqual(alone, last(5, "ace-reads", "ace-pool")) || reflect.DeepEqual(alone, last(9, "ace-pool")) {
		t.Error("the figures do not depend on the seed alone")
	}
}

func TestSelect(t *testing.T) {
	for _, x := range all() {
		if chosen, err := Select([]string{x.Name, x.Name}); err != nil || len(chosen) != 1 {
			t.Errorf("%s selects %d experiments: %v", x.Name, len(chosen), err)
		}
	}
	if chosen, err := Select([]string{"fd-buffer", "fd-pool"}); err != nil || len(chosen) != len(fdExperiments()) {
		t.Errorf("a paper selects %d experiments: %v", len(chosen), err)
	}
}

func TestProgressSpeaksWhileAnExperimentIsSilent(t *testing.T) {
	in, out := io.Pipe()
	p := &progress{out: out, experiment: "2 of 9, x"}
	p.share("tac: measuring")(0.4)
	defer p.keepSaying(1)()
	defer in.Close()
	line := make([]byte, 100)
	if n, err := in.Read(line); err != nil || !strings.HasSuffix(string(line[:n]), "s] 2 of 9, x: tac: measuring 40%\n") {
		t.Errorf("%q, %v", line[:n], err)
	}
}
