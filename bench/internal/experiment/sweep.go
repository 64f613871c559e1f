package experiment

import (
	"context"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/internal/trace"
)

// A trial is one replay on the virtual clock.
type trial struct {
	trace *trace.Trace
	// plan gives the devices, and has no Configs.
	plan   replay.Plan
	config replay.Config
}

func (t trial) run(ctx context.Context) (replay.Run, error) {
	t.plan.Configs = []replay.Config{t.config}
	r, err := t.plan.Run(ctx, t.trace)
	if err != nil {
		return replay.Run{}, err
	}
	return r.Runs[0], nil
}

// A sweep is a trial for each series, point and repeat.
type sweep struct {
	// series have names, and no points yet.
	series []report.Series
	// points have an X or a Label, and no samples yet.
	points []report.Point
	// trial takes indexes of series, points and env.seeds. It is called concurrently.
	trial func(series, point, repeat int) (trial, error)
}

// named makes the series of a sweep.
func named(names ...string) []report.Series {
	return each(names, func(name string) report.Series { return report.Series{Name: name} })
}

// at makes the points of a sweep for lines.
func at[X int | float64](xs ...X) []report.Point {
	return each(xs, func(x X) report.Point { return report.Point{X: float64(x)} })
}

// labelled makes the points of a sweep for bars.
func labelled(labels ...string) []report.Point {
	return each(labels, func(label string) report.Point { return report.Point{Label: label} })
}

func each[In, Out any](in []In, f func(In) Out) []Out {
	out := make([]Out, len(in))
	for i, x := range in {
		out[i] = f(x)
	}
	return out
}

// swept is the result of a sweep.
type swept struct {
	sweep
	// runs is indexed by series, point and repeat.
	runs [][][]replay.Run
}

func (e *env) sweep(ctx context.Context, s sweep) (swept, error) {
	repeats, points := len(e.seeds), len(s.points)
	runs := make([]replay.Run, len(s.series)*points*repeats)
	err := e.parallel(ctx, "replaying", len(runs), func(ctx context.Context, i int) error {
		series := i / repeats / points
		t, err := s.trial(series, i/repeats%points, i%repeats)
		if err == nil {
			runs[i], err = t.run(ctx)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", s.series[series].Name, err)
		}
		return nil
	})
	return swept{s, slices.Collect(slices.Chunk(slices.Collect(slices.Chunk(runs, repeats)), points))}, err
}

// A metric is the figure that a chart takes from a run.
type metric func(replay.Run) float64

func runSeconds(r replay.Run) float64 { return r.Seconds }

// plot returns every series, with m of its runs.
func (s swept) plot(m metric) []report.Series {
	plotted := slices.Clone(s.series)
	for i := range plotted {
		plotted[i].Points = slices.Clone(s.points)
		for j, runs := range s.runs[i] {
			plotted[i].Points[j].Samples = each(runs, m)
		}
	}
	return plotted
}

// combine makes a series of f of the samples of a and b, repeat by repeat. It has a's name.
func combine(a, b report.Series, f func(a, b float64) float64) report.Series {
	a.Points = slices.Clone(a.Points)
	for i, p := range a.Points {
		p.Samples = slices.Clone(p.Samples)
		for j := range p.Samples {
			p.Samples[j] = f(p.Samples[j], b.Points[i].Samples[j])
		}
		a.Points[i] = p
	}
	return a
}

// medians has the median of each point.
func medians(s report.Series) []float64 {
	return each(s.Points, func(p report.Point) float64 { return p.Samples.Median() })
}

// seriesNamed panics if there is none.
func seriesNamed(series []report.Series, name string) report.Series {
	return series[slices.IndexFunc(series, func(s report.Series) bool { return s.Name == name })]
}
