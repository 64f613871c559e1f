package explore

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
)

// An outline is what holds at every position of a run.
type outline struct {
	Requests int    `json:"requests"`
	Command  string `json:"command"`
	Devices  string `json:"devices"`
	// Batches are the positions at which the pool with ACE writes.
	Batches []int         `json:"batches"`
	Split   *report.Chart `json:"split,omitempty"`
}

func outlineOf(ctx context.Context, s setup) (outline, error) {
	const points = 200
	t, err := s.spec.Generate()
	if err != nil {
		return outline{}, err
	}
	o, splits := outline{Requests: t.Accesses(), Command: s.command()}, pair(s.twins())
	for side, config := range s.twins() {
		at := 0
		o.Batches = []int{}
		s.devices.Watch = func(m replay.Moment) {
			if slices.ContainsFunc(m.Transfers, func(t replay.Transfer) bool { return t.Write }) {
				o.Batches = append(o.Batches, at)
			}
			if at%(o.Requests/points+1) == 0 || at == o.Requests {
				splits[side].Points = append(splits[side].Points, point(at, float64(m.Result().CleanLimit)))
			}
			at++
		}
		result, err := s.replay(ctx, t, config)
		if err != nil {
			return o, err
		}
		o.Devices = devicesOf(result)
	}
	if s.values["policy"] == "fd-buffer" {
		o.Split = &report.Chart{
			ID: "split", Title: "FD-Buffer's split over the run", Kind: report.Lines, Series: splits,
			X: report.Axis{Label: "Position", Unit: "requests"}, Y: report.Axis{Label: "Clean pool", Unit: "pages"},
			Method: s.method(o.Devices, o.Command+fmt.Sprintf(" --epoch %d --json", o.Requests/points+1), s.readShare(), s.poolSize()),
		}
	}
	return o, nil
}

func point(x int, y float64) report.Point {
	return report.Point{X: float64(x), Samples: report.Samples{y}}
}

func pair(twins []replay.Config) []report.Series {
	return []report.Series{{Name: twins[0].Label}, {Name: twins[1].Label, TwinOf: twins[0].Label}}
}

func devicesOf(r *replay.Report) string {
	text := fmt.Sprintf("Disk: %v.", r.Disk)
	if r.SSD.Kind != "" {
		text += fmt.Sprintf(" SSD: %v.", r.SSD)
	}
	return text
}

func (s setup) readShare() string { return fmt.Sprintf("%g%% reads", s.number("read-percent")) }
func (s setup) poolSize() string  { return fmt.Sprintf("a pool of %d pages", s.config.PoolPages) }

func (s setup) method(devices, command string, fixed ...string) report.Method {
	return report.Method{
		Setup:   fmt.Sprintf("%d requests to %d pages, skew %v, %s.", s.spec.Operations, s.spec.Pages, s.spec.Reads, strings.Join(fixed, ", ")),
		Devices: devices, Repeats: "one run, which repeats exactly", Command: command,
	}
}

// experiments are the paper's two: every policy and its twin against the share of reads, and the size of the pool.
func experiments(ctx context.Context, s setup) ([]report.Chart, error) {
	var pools []int
	for _, percent := range []int{1, 2, 4, 6, 8, 10, 15, 20} {
		pools = append(pools, max(int(s.spec.Pages)*percent/100, 1))
	}
	pools = slices.Compact(pools)
	specs := slices.Clone(policies)
	specs[slices.Index(specs, s.values["policy"])] = s.config.Options.Policy
	s.config.Options.Policy = strings.Join(specs, ",")

	reads := report.Chart{ID: "read-share", Title: "Workload time by share of reads", X: report.Axis{Label: "Reads", Unit: "%"}}
	sizes := report.Chart{ID: "pool-size", Title: "Workload time by pool size", X: report.Axis{Label: "Pool", Unit: "pages"}}
	var other sync.WaitGroup
	var otherErr error
	other.Go(func() { _, otherErr = s.sweep(ctx, &sizes, pools, func(s *setup, x int) { s.config.PoolPages = x }) })
	devices, err := s.sweep(ctx, &reads, []int{0, 20, 40, 60, 80, 100}, func(s *setup, x int) { s.spec.WritePercent = float64(100 - x) })
	other.Wait()

	loop := strings.Replace(s.command(), fmt.Sprint("--write-percent ", s.spec.WritePercent), "--write-percent $w", 1)
	reads.Method = s.method(devices, "for w in 100 80 60 40 20 0; do "+loop+"; done", s.poolSize())
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(pools), "[]"), " ", ",")
	sizes.Method = s.method(devices, strings.Replace(s.command(), fmt.Sprint("--pool-pages ", s.config.PoolPages), "--pool-pages "+list, 1), s.readShare())
	return []report.Chart{reads, sizes}, cmp.Or(err, otherErr)
}

// sweep fills a chart with the policies that s lists, and describes the devices.
func (s setup) sweep(ctx context.Context, chart *report.Chart, xs []int, set func(s *setup, x int)) (devices string, err error) {
	chart.Kind, chart.Y = report.Lines, report.Axis{Label: "Virtual time", Unit: "ms"}
	specs := strings.Split(s.config.Options.Policy, ",")
	for _, x := range xs {
		set(&s, x)
		t, err := s.spec.Generate()
		if err != nil {
			return "", err
		}
		for i, spec := range specs {
			if s.config.Options.Policy = spec; x == xs[0] {
				chart.Series = append(chart.Series, pair(s.twins())...)
			}
			result, err := s.replay(ctx, t, s.twins()...)
			if err != nil {
				return "", err
			}
			for side, run := range result.Runs {
				series := &chart.Series[2*i+side]
				series.Points = append(series.Points, point(x, 1000*run.Seconds))
			}
			devices = devicesOf(result)
		}
	}
	return devices, nil
}
