package replay

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func TestWatchingChangesNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("it makes many runs, none of them concurrent")
	}
	const frames, stop = 40, 555
	spec := trace.Presets()[0].Spec
	spec.Operations, spec.Pages, spec.SequentialPercent = 800, 600, 30
	accesses, err := spec.Generate()
	if err != nil {
		t.Fatal(err)
	}
	for i, policy := range append(buffer.PolicyNames(), optimal) {
		o := engine.Options{Policy: policy, Prefetch: buffer.PrefetchNames()[i%3], ACETiming: []string{"demand", "ahead"}[i%2], SSDSize: engine.MiB, SSDPolicy: []string{"tac", optimal}[i%2]}
		run := func(stopAfter int, watch func(Moment)) Run {
			plan := Plan{Configs: []Config{{PoolPages: frames, Options: o}}, ReadLatency: time.Millisecond, Concurrency: 6, StopAfter: stopAfter, Watch: watch}
			report, err := plan.Run(t.Context(), accesses)
			if err != nil {
				t.Fatal(err)
			}
			return report.Runs[0]
		}
		var seen []Run
		var written int64
		watched := run(0, func(m Moment) {
			order, all := m.Pool.EvictionOrder(), slices.Collect(m.Pool.Residents())
			if len(order) != len(all) || slices.ContainsFunc(all, func(r buffer.Resident) bool { return !slices.Contains(order, r) }) {
				t.Fatalf("%s: the order is %v, and the pool holds %v", policy, order, all)
			}
			for _, transfer := range m.Transfers {
				if transfer.Write {
					written += int64(len(transfer.Pages))
				}
			}
			m.Tier.Extent(0)
			seen = append(seen, m.Result())
		})
		if alone := run(0, nil); !reflect.DeepEqual(watched, alone) || written != alone.PagesWritten || len(seen) != spec.Operations+2 {
			t.Errorf("%s: in %d moments with %d pages written:\n%+v\nwithout watching:\n%+v", policy, len(seen), written, watched, alone)
		}
		if got, want := run(stop, nil), seen[stop]; got.Hits+got.Misses != stop || got.Seconds != want.Seconds || got.Disk != want.Disk || got.Tier != want.Tier {
			t.Errorf("%s stopped:\n%+v\nwatched:\n%+v", policy, got, want)
		}
	}
}

func TestEvictionOrderNamesTheVictims(t *testing.T) {
	var accesses trace.Trace
	for i, op := range "rwrrr" {
		if err := accesses.Append(buffer.Op(op), []device.PageID{1, 2, 3, 1, 4}[i]); err != nil {
			t.Fatal(err)
		}
	}
	var orders [][]buffer.Resident
	plan := Plan{
		Configs:     []Config{{PoolPages: 3, Options: engine.Options{Policy: "lru", ACE: 1}}},
		ReadLatency: time.Millisecond, Asymmetry: Asymmetry{Ratio: 3},
		Watch: func(m Moment) { orders = append(orders, m.Pool.EvictionOrder()) },
	}
	report, err := plan.Run(t.Context(), &accesses)
	if err != nil {
		t.Fatal(err)
	}
	if want := [][]buffer.Resident{{{Page: 2, Dirty: true}, {Page: 3}, {Page: 1}}, {{Page: 3}, {Page: 1}, {Page: 4}}}; !reflect.DeepEqual(orders[4:6], want) {
		t.Errorf("the orders are %v, not %v", orders[4:6], want)
	}
	if run := report.Runs[0]; run.Seconds != 0.007 || run.Disk.ReadBatches != 4 || run.Disk.WriteBatches != 1 {
		t.Errorf("four reads of 1 ms and a write of 3 ms gave %+v", run)
	}
}
