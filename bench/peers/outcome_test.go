package main

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/internal/report"
)

func measured(name string, samples map[figure]report.Samples) *result {
	r := newResult(name)
	for f, values := range samples {
		for _, v := range values {
			r.add(f, v)
		}
	}
	return r
}

func TestRatiosPairTheRounds(t *testing.T) {
	rate := figure{"rate", "tpmC"}
	tacet := measured("Tacet", map[figure]report.Samples{rate: {100, 300, 240}, loaded: {2, 4, 5}})
	peer := measured("peer", map[figure]report.Samples{rate: {100, 100, 200}, loaded: {8, 2, 10}})
	// The ratio of the medians would be 2.4.
	if got := times(tacet.speedUp(peer, rate)); got != "1.20x (1.00 – 3.00)" {
		t.Errorf("of rates: %s", got)
	}
	if got := times(tacet.speedUp(peer, loaded)); got != "2.00x (0.50 – 4.00)" {
		t.Errorf("of times: %s", got)
	}
}

func verdicts(claims []report.Claim) (met []bool) {
	for _, c := range claims {
		met = append(met, c.Reproduced)
	}
	return met
}

func TestATargetMustHoldByEveryScore(t *testing.T) {
	peer := measured("peer", map[figure]report.Samples{loaded: {12}, flushed: {12}})
	for _, own := range [][2]float64{{3, 6}, {6, 3}} {
		o := outcome{scores: []figure{loaded, flushed}, results: []*result{
			measured("Tacet", map[figure]report.Samples{loaded: {own[0]}, flushed: {own[1]}}), peer,
		}}
		o.want(reach, 2, peer, "2x")
		o.want(aim, 4, peer, "4x")
		if !slices.Equal(verdicts(o.claims), []bool{true, false}) {
			t.Errorf("at %v s: %+v", own, o.claims)
		}
	}
}

func TestOneSlowQueryMissesItsTarget(t *testing.T) {
	tacet, postgres := newResult("Tacet"), newResult("PostgreSQL")
	tacet.recordQueries(map[string]time.Duration{"Q01": time.Second, "Q02": 9 * time.Second})
	postgres.recordQueries(map[string]time.Duration{"Q01": 36 * time.Second, "Q02": 4 * time.Second})
	o := &outcome{scores: []figure{geometricMean}, parts: tacet.figures[2:], results: []*result{tacet, postgres}}
	judgeTPCH(o)
	if c := o.claims; !slices.Equal(verdicts(c), []bool{true, false, false}) ||
		c[0].Measured != "4.00x geometric mean" || c[1].Measured != "0.44x on the worst, Q02" || c[2].Measured != "not measured" {
		t.Errorf("%+v", c)
	}
}

func TestAWindowPaysForItsFlushAndCountsItsCosts(t *testing.T) {
	const moving = "Innodb_lsn_last_checkpoint"
	w := workload{unit: "tpmC", ramp: time.Second, window: 4 * time.Second}
	r := newResult("MariaDB")
	r.record(w, window{rate: 1200, all: 200, bySecond: []float64{70, 10, 60}}, time.Second, []counters{
		{moving: 5, "reads": 1000, "write_bytes": 0, "Innodb_lsn_current": 7000},
		{moving: 6}, {moving: 6},
		{moving: 9, "reads": 1600, "write_bytes": 200 << 12, "Innodb_lsn_current": 107_000},
	})
	want := map[string]float64{
		"in the window": 1200, "with the final flush": 1000, "worst second": 20, "checkpoints": 2,
		"volume reads": 3, "written to the volume": 4, "log": 500,
	}
	for f, samples := range r.samples {
		if v, ok := want[f.label]; ok && math.Abs(samples[0]-v) < 1e-9 {
			delete(want, f.label)
		}
	}
	if len(want) > 0 {
		t.Errorf("%v lacks %v", r.samples, want)
	}
}

func TestARowReplacesItselfAndKeepsItsPlace(t *testing.T) {
	page := report.NewPage("title", "command")
	add := func(name string, own float64) {
		peer := measured("peer", map[figure]report.Samples{loaded: {6}})
		o := outcome{setup: "setup", devices: localDisk, scores: []figure{loaded}, results: []*result{
			measured("Tacet", map[figure]report.Samples{loaded: {own}}), peer,
		}}
		o.want(reach, 2, peer, "2x")
		o.addTo(page, rows[rank(name)], "command")
	}
	add("load", 6)
	add("tpcc", 3)
	add("load", 2)
	if err := page.Validate(); err != nil || len(page.Sections) != 2 || page.Sections[0].ID != "tpcc" {
		t.Fatalf("%v: %+v", err, page.Sections)
	}
	if want := "tpcc  Reach 2x  met  2.00x until ready\nload  Reach 2x  met  3.00x until ready\n\n"; !strings.HasPrefix(text(page), want) {
		t.Errorf("got\n%s", text(page))
	}
}
