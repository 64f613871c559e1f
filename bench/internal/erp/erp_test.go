package erp

import (
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/internal/benchtest"
	"github.com/tacetdb/tacet/engine"
)

func TestReportsNameWhatExists(t *testing.T) {
	for i, q := range (Workload{}).queries() {
		r := reports[i]
		if len(q.where) != len(strings.Fields(r.where)) || len(q.groups) != len(strings.Fields(r.groups)) || slices.Contains(q.sums, -1) {
			t.Errorf("%s: %+v from %+v", q.name, q, r)
		}
	}
}

func TestScaleIsBounded(t *testing.T) {
	for _, scale := range []float64{0, -1, 0.0009, 101, math.NaN(), math.Inf(1)} {
		if (Workload{Scale: scale}).Load(t.Context(), nil, nil) == nil {
			t.Errorf("scale %v is accepted", scale)
		}
	}
}

func TestLoadRunAndCheck(t *testing.T) {
	if testing.Short() {
		t.Skip("loads a database")
	}
	w, db := Workload{Scale: minScale, Seed: 1}, benchtest.Open(t, engine.Options{Sync: "off"})
	if err := w.Load(t.Context(), db, func(float64) {}); err != nil {
		t.Fatal(err)
	}
	var mu sync.Mutex
	runs := map[string]int{}
	err := w.Run(t.Context(), db, 2, 0, func(query string, _ time.Duration) {
		mu.Lock()
		defer mu.Unlock()
		runs[query]++
	})
	if err != nil || len(runs) != 12 || runs["Q01"] != 2 || runs["Q12"] != 2 {
		t.Errorf("two streams ran %v: %v", runs, err)
	}
	for _, c := range []struct{ change, want string }{
		{"SELECT 1", ""},
		{"UPDATE sales SET volume = volume + 0.01 WHERE calendar_id = 0 AND line = 0", "the totals"},
		{"UPDATE employee SET office = office + 1", "Q02"},
		{"DELETE FROM plant", "Q01"},
	} {
		if _, err := db.Exec(c.change); err != nil {
			t.Fatal(err)
		}
		violations, err := w.Check(t.Context(), db)
		if first, _, _ := strings.Cut(strings.Join(violations, ""), ":"); err != nil || first != c.want {
			t.Errorf("after %s: %q, %v; want first %q", c.change, violations, err, c.want)
		}
	}
}
