package experiment

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/device"
)

// tierChart has a series for each name, with one sample at each of xs.
func tierChart(xs []float64, names []string, values ...[]float64) report.Chart {
	c := report.Chart{Series: named(names...)}
	for i, ys := range values {
		c.Series[i].Points = at(xs...)
		for j, y := range ys {
			c.Series[i].Points[j].Samples = report.Samples{y}
		}
	}
	return c
}

func TestTierClaimsCanHoldAndFail(t *testing.T) {
	type row = []float64
	policies := func(xs, tac, arc, others, opt row) report.Chart {
		return tierChart(xs, strings.Fields("tac tac-page arc lru clock fifo opt"), tac, opt, arc, others, others, others, opt)
	}
	tpch := func(tac, tacLarge, arc float64) report.Chart {
		return policies(row{0, tpchSSD, tpchLargeSSD}, row{100, tac, tacLarge}, row{100, arc, 50}, row{100, 90, 50}, row{100, 28, 20})
	}
	hitRatios := func(tac ...float64) []report.Claim {
		return []report.Claim{hitRatioClaim(policies(row{5, 25}, tac, row{30, 70}, row{20, 71}, row{50, 90}))}
	}
	live := func(xs row, ys ...float64) report.Chart { // the default does far better, and must not count
		better := each(ys, func(y float64) float64 { return y * y })
		return tierChart(xs, []string{liveTiers[0].name, liveTiers[1].name}, ys, better)
	}
	star := func(seconds row, best, hits, firstWrites float64) []report.Claim {
		streams := live(row{1, 4, 8}, seconds...)
		streams.Series = append(streams.Series, tierChart(row{1, 4, 8}, []string{"no SSD"}, row{30, 45, 53}).Series...)
		return erpClaims([]report.Chart{
			erpByStreams: streams, erpBySize: live(row{24, 30, 50}, 5, best, 20), erpHits: live(row{24}, hits),
			erpWrites: live(row{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, firstWrites, 9, 9, 9, 9, 5, 5, 5, 5, 5),
		})
	}
	pair := func(a, b row) report.Chart {
		return tierChart(row{10, cacheUsual}, []string{"LRU, CF", "LRU, CF and PB"}, a, b)
	}
	writes := func(times ...float64) report.Chart { return tierChart(row{0, 5, 25}, []string{writeBack}, times) }
	tpmc := row{0, 12.5, 25}
	for i, c := range []struct {
		claims []report.Claim
		want   string
	}{
		{keyRangeClaims(tpch(30, 30, 60)), "yyy"},
		{keyRangeClaims(tpch(40, 30, 60)), "yny"},
		{keyRangeClaims(tpch(47, 30, 80)), "nyn"},
		{zipfClaims(tpch(30, 33, 60)), "yyy"},
		{zipfClaims(tpch(55, 41, 60)), "nnn"},
		{hitRatios(31, 72), "y"},
		{hitRatios(40, 70.5), "n"},
		{[]report.Claim{writeBackClaim(writes(100, 80, 50)), writeBackClaim(writes(100, 95, 50)), writeBackClaim(writes(0, 0, 0))}, "ynn"},
		{tpmcClaims(live(tpmc, 100, 240, 370), live(tpmc, 0, 40, 71)), "yyy"},
		{tpmcClaims(live(tpmc, 100, 204, 302), live(tpmc, 0, 40, 53)), "nnn"},
		{star(row{10, 10, 10}, 12, 83, 11), "yyyyyyy"},
		{star(row{13, 13, 16}, 9, 62, 10), "nnnnnnn"},
		{[]report.Claim{admissionClaim(pair(row{99, 90}, row{98, 80})), admissionClaim(pair(row{99, 90}, row{98, 91}))}, "yn"},
		{writeOrderClaims(pair(row{90, 91}, row{85, 150})), "yy"},
		{writeOrderClaims(pair(row{84, 151}, row{85, 150})), "nn"},
		{seekClaims(pair(row{99, 88}, row{99, 82})), "yy"},
		{seekClaims(pair(row{50, 92}, row{50, 87})), "nn"},
	} {
		got := strings.Join(each(c.claims, func(c report.Claim) string { return map[bool]string{true: "y", false: "n"}[c.Reproduced] }), "")
		if got != c.want {
			t.Errorf("case %d: %s, want %s: %+v", i, got, c.want, c.claims)
		}
	}
}

func TestVirtualTimeIsEquationThree(t *testing.T) {
	r := replay.Run{Disk: replay.Traffic{Reads: 600, Writes: 400}, Tier: replay.Tier{SSDHits: 700, SSDDestaged: 300, SSDWrites: 1000}}
	for order, want := range map[string]float64{"sequential": 165 + 153 + 4464, "random": 165 + 7972 + 4464} {
		if r.SSDWriteOrder = order; math.Abs(lowEnd.virtualTime(r)-want) > 1e-6 {
			t.Errorf("%s: %v ms, want %v", order, lowEnd.virtualTime(r), want)
		}
	}
}

func TestAccessGridPlacesEachAccess(t *testing.T) {
	g := accessGrid([]device.PageID{0, 63, 64, 2000})
	for _, cell := range [][2]int{{0, 0}, {0, 12}, {1, 25}, {31, 37}} {
		g.Cells[cell[0]][cell[1]]--
	}
	if g.Rows[31] != "1984" || slices.ContainsFunc(slices.Concat(g.Cells...), func(n float64) bool { return n != 0 }) {
		t.Errorf("less the expected accesses, the grid is %v", g)
	}
}

func TestStarSchemaRunsStopAtAnError(t *testing.T) {
	calls := 0
	runs := &erpRuns{results: map[erpSetting]erpResult{}, measure: func(erpSetting) (erpResult, error) {
		calls++
		return erpResult{}, errors.ErrUnsupported
	}}
	if erpCharts(runs, 2, []float64{0, erpSSD}); calls != 1 || runs.err == nil {
		t.Errorf("%d runs, and the error %v", calls, runs.err)
	}
}
