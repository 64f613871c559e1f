package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/tacetdb/tacet/bench/internal/report"
)

// Plan is a run of experiments.
type Plan struct {
	// Names are of experiments or their groups. None means all.
	Names []string
	// Quick has smaller workloads and fewer repeats.
	Quick bool
	// Seed is that of the first repeat. The others count up from it.
	Seed uint64
	// Dir is where the scratch directory is made, by default the system's temporary one.
	Dir string
	// Progress, if not nil, gets a line every few seconds.
	Progress io.Writer
}

// Run runs the experiments in turn. If some fail or ctx ends, it returns an error, and also a
// page of those that finished, if any did. It always removes its scratch files.
func (p Plan) Run(ctx context.Context) (*report.Page, error) {
	chosen, err := Select(p.Names)
	if err != nil {
		return nil, err
	}
	if p.Quick {
		return p.run(ctx, chosen, quick)
	}
	return p.run(ctx, chosen, full)
}

// command repeats the named experiments. It leaves out Dir, so that a page names no path.
func (p Plan) command(names ...string) string {
	words := append([]string{"tacet bench report"}, names...)
	if p.Quick {
		words = append(words, "--quick")
	}
	if p.Seed != 1 {
		words = append(words, fmt.Sprint("--seed ", p.Seed))
	}
	return strings.Join(words, " ")
}

func (p Plan) run(ctx context.Context, chosen []Experiment, size size) (_ *report.Page, err error) {
	e := &env{size: size, progress: &progress{out: cmp.Or(p.Progress, io.Discard), start: time.Now()}}
	for i := range pick[uint64](e, 2, 2, 3) {
		e.seeds = append(e.seeds, p.Seed+i)
	}
	parent := cmp.Or(p.Dir, os.TempDir())
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return nil, err
	}
	if e.dir, err = os.MkdirTemp(parent, "tacet-report-"); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(e.dir)) }()
	defer e.progress.keepSaying(progressInterval)()

	page := report.NewPage("The papers' experiments on Tacet", p.command(p.Names...))
	var failures []error
	var missing []string
	for i, x := range chosen {
		if ctx.Err() != nil {
			missing = append(missing, x.Name+" (not started)")
			continue
		}
		title, began := fmt.Sprintf("%d of %d, %s", i+1, len(chosen), x.Name), time.Now()
		e.progress.announce(title, "starting")
		switch err := guarded(func() error { return p.add(ctx, e, x, page) }); {
		case err == nil:
			e.progress.announce(title, fmt.Sprintf("done in %.0fs", time.Since(began).Seconds()))
		case ctx.Err() != nil:
			missing = append(missing, x.Name+" (interrupted)")
		default:
			missing, failures = append(missing, x.Name+" (failed)"), append(failures, fmt.Errorf("%s: %w", x.Name, err))
			e.progress.announce(title, "failed: "+err.Error())
		}
	}
	page.Summary = summary(page.Claims, p.Quick)
	if len(missing) == 0 {
		return page, nil
	}
	err = errors.Join(append(failures, ctx.Err())...)
	if len(page.Sections) == 0 {
		return nil, err
	}
	page.Title += " (partial)"
	page.Summary += " This report is partial. It lacks " + strings.Join(missing, ", ") + "."
	return page, err
}

// add runs x, and adds its results to the page if they are whole.
func (p Plan) add(ctx context.Context, e *env, x Experiment, page *report.Page) error {
	section, claims, err := x.run(ctx, e)
	if err := cmp.Or(err, ctx.Err()); err != nil { // a workload may take the end of ctx for the end of its work
		return err
	}
	complete := func(m *report.Method) {
		m.Command, m.Repeats = cmp.Or(m.Command, p.command(x.Name)), cmp.Or(m.Repeats, fmt.Sprint(len(e.seeds), " seeds"))
	}
	section.ID = x.Name
	for i := range section.Charts {
		complete(&section.Charts[i].Method)
	}
	for i := range section.Tables {
		if m := &section.Tables[i].Method; *m != (report.Method{}) {
			complete(m)
		}
	}
	for i := range claims {
		claims[i].Source = x.Paper
	}
	grown := *page
	grown.Sections, grown.Claims = append(grown.Sections, section), append(grown.Claims, claims...)
	if err := grown.Validate(); err != nil {
		return err
	}
	*page = grown
	return nil
}

// Text lays out the claims and the summary. A claim gets three lines, since its texts are too long to stand side by side.
func Text(page *report.Page) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	if len(page.Claims) > 0 {
		fmt.Fprintln(table, "paper\treproduced\tclaim")
	}
	for _, c := range page.Claims {
		verdict := "NO"
		if c.Reproduced {
			verdict = "yes"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n\t\t  published  %s\n\t\t  measured   %s\n", c.Source, verdict, c.Statement, c.Published, c.Measured)
	}
	_ = table.Flush() // into memory
	return text.String() + "\n" + page.Summary + "\n"
}

func summary(claims []report.Claim, isQuick bool) string {
	reproduced := 0
	for _, c := range claims {
		if c.Reproduced {
			reproduced++
		}
	}
	text := "The papers' setups are scaled down."
	if isQuick {
		text = "This is a quick run, with smaller workloads and fewer repeats than a full one."
	}
	if len(claims) == 0 {
		return text
	}
	return fmt.Sprintf("Claims reproduced: %d of %d. A magnitude counts if Tacet reaches three quarters of the published gain; "+
		"an order or a trend must hold as stated. %s", reproduced, len(claims), text)
}
