package measure

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/bench/internal/report"
)

func TestTimelineStaysBounded(t *testing.T) {
	line := Timeline{Step: 1}
	for _, seconds := range []float64{0.5, 3, 4, 63, 200} {
		line.add(seconds, 1)
	}
	if c := line.Counts; line.Step != 4 || len(c) != 51 || c[0] != 2 || c[1] != 1 || c[15] != 1 || c[50] != 1 {
		t.Errorf("got %v", line)
	}
}

// threeRounds has fixed work, and damage in a round that is not the middle one.
func threeRounds() *Report {
	r := newReport(&TPCH{Streams: 1}, 0)
	r.Setup = &Setup{EmulateDisk: "hdd", EmulateSSD: realDevice}
	for i, rate := range []float64{10, 90, 30, 60, 20, 80} {
		r.Runs = append(r.Runs, Run{
			Name: []string{baseline, "tac"}[i%2], PerMinute: rate, unit: "qpm", Seconds: 60, P50: rate, P90: 100, P99: 200, Longest: 300,
			Means: map[string]float64{"Q1": rate}, Timeline: Timeline{Step: 1, Counts: []int64{1, 2, 3}}, Consistent: true,
			Tiers: &Tiers{SSDState: tierOn, PoolHitRatio: 0.5, Disk: Traffic{Reads: 720}},
		})
	}
	r.Runs[0].Timeline = Timeline{Step: 2, Counts: []int64{1, 1, 4}}
	r.Runs[1].Consistent, r.Runs[1].Violations = false, []string{"an order lacks its lines"}
	r.finish()
	return r
}

func chartOf(t *testing.T, p *report.Page, id string) report.Chart {
	t.Helper()
	for _, s := range p.Sections {
		if i := slices.IndexFunc(s.Charts, func(c report.Chart) bool { return c.ID == id }); i >= 0 {
			return s.Charts[i]
		}
	}
	t.Fatalf("there is no chart %s", id)
	return report.Chart{}
}

func TestRoundsGiveTheSpread(t *testing.T) {
	r := threeRounds()
	if tac := r.Runs[1]; len(r.Runs) != 2 || tac.PerMinute != 80 || tac.P50 != 80 || tac.SpeedUp != 4 || r.Consistent() {
		t.Errorf("got %+v", r.Runs)
	}
	if !regexp.MustCompile(`slowest round +10.0 +60.0\nfastest round +30.0 +90.0`).MatchString(r.String()) {
		t.Errorf("got\n%v", r)
	}
	p := r.page()
	if err := p.Validate(); err != nil || len(p.Warnings) != 1 {
		t.Errorf("%v, warnings %q", err, p.Warnings)
	}
	for id, want := range map[string]report.Samples{"throughput": {10, 30, 20}, "progress": {1, 3, 3}, "queries": {10, 30, 20}, "hits": {50, 50, 50}, "io": {72, 24, 36}} {
		c := chartOf(t, p, "tpc-h-like-"+id)
		if got := c.Series[0].Points[0].Samples; !slices.Equal(got, want) || !strings.HasPrefix(c.Method.Devices, "disk emulated (hdd), SSD real") {
			t.Errorf("%s starts with %v, want %v; %+v", id, got, want, c.Method)
		}
	}
}

func TestTimelineAddsUpToTheThroughput(t *testing.T) {
	c, w := tiny(t, "ace+tac")
	c.Repeat, w.Data.Shrink, w.WarmUpTransactions = 2, 100, 0
	r, err := c.Run(t.Context(), w)
	if err != nil {
		t.Fatal(err)
	}
	if points := chartOf(t, r.page(), "tpc-c-like-timeline").Series[0].Points; len(r.Runs) != 1 || len(points) < windowSteps || len(points[0].Samples) != 2 {
		t.Errorf("%d runs, and the points %v", len(r.Runs), points)
	}
	for _, run := range r.Rounds {
		scored := math.Round(run.PerMinute * run.Seconds / 60)
		for _, n := range run.Timeline.Counts {
			scored -= float64(n)
		}
		if scored != 0 {
			t.Errorf("the timeline misses %v: %+v", scored, run)
		}
	}
}

func TestSavedOutputReadsBack(t *testing.T) {
	r, path := threeRounds(), filepath.Join(t.TempDir(), "run.json")
	whole, err := json.Marshal(r)
	if err != nil {
		t.Fatal(err)
	}
	load := func(content string) (*report.Page, error) {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return loadPage(path)
	}
	if got, err := load(string(whole)); err != nil || !reflect.DeepEqual(got, r.page()) {
		t.Errorf("got %+v, %v", got, err)
	}
	// No key may be needed without being checked.
	for _, key := range slices.Compact(slices.Sorted(slices.Values(regexp.MustCompile(`"\w+":`).FindAllString(string(whole), -1)))) {
		for _, times := range []int{1, -1} {
			if _, err := load(strings.Replace(string(whole), key, `"other":`, times)); err != nil && !strings.Contains(err.Error(), path) {
				t.Errorf("without %s: %v", key, err)
			}
		}
	}
	for _, content := range []string{"", "null", "[]", `{"runs": [{"name": "lru"}]}`, string(whole[:100]), `{"setup": {}, "runs": [{"name": "ace", "": 1}]}`} {
		if _, err := load(content); err == nil || !strings.Contains(err.Error(), "neither a page") {
			t.Errorf("%s: %v", content, err)
		}
	}
}
