package explore

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/storage"
)

// ask calls a handler directly, without a socket.
func ask[T any](ctx context.Context, t *testing.T, h http.Handler, target string) (result T) {
	t.Helper()
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodGet, "http://127.0.0.1"+target, nil))
	if err := json.Unmarshal(w.Body.Bytes(), &result); err != nil {
		t.Fatalf("%s: %v: %.300s", target, err, w.Body)
	}
	return result
}

type refusal struct{ Problems problems }

func TestWrongInputGetsAMessageAtItsField(t *testing.T) {
	cases := map[string]string{
		"ace=1": "ace", "ace=999": "ace", "skew=101/5": "skew", "skew=zipf:nan": "skew", "settings=window=50": "settings",
		"policy=cflru&settings=window=$(x):window=3": "settings", "operations=1.5": "operations", "ssd-mode=write-cache&ssd-policy=tac": "ssd-policy",
		"count=65": "count", "at=-1": "at", "colour=red": "", "pages=%zz": "",
	}
	for _, g := range groups {
		for _, f := range g.Fields {
			for _, text := range []string{"-1", "1e300", "NaN", "<b>", strings.Repeat("9", 999)} {
				cases[f.Name+"="+url.QueryEscape(text)] = f.Name
			}
		}
	}
	h := Explorer()
	for query, name := range cases {
		if got := ask[refusal](t.Context(), t, h, "/frames?"+query).Problems; len(got) != 1 || got[name] == "" {
			t.Errorf("%.60s: %v", query, got)
		}
	}
}

func TestEveryChoiceAndLimitRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("it makes many runs, none of them concurrent")
	}
	h := Explorer()
	for _, g := range groups {
		for _, f := range g.Fields {
			texts := f.Choices
			if f.Max > 0 && f.Name != "operations" {
				texts = []string{fmt.Sprint(f.Min), fmt.Sprint(f.Max)}
			}
			for _, text := range texts {
				query := url.Values{"operations": {"50"}, "pool-pages": {"9"}, "write-model": {"alternates"}, "ssd-mode": {"write-back"}, "at": {"999"}}
				if query.Set(f.Name, text); text == "dtf" {
					query.Set("ssd-mode", "write-cache")
				}
				if sides := ask[[][]frame](t.Context(), t, h, "/frames?"+query.Encode()); sides[1][0].At != 51 || sides[1][0].Run.Misses == 0 {
					t.Errorf("%s=%s: %+v", f.Name, text, sides)
				}
			}
		}
	}
}

func TestFramesFollowThePaper(t *testing.T) {
	const setup = "/frames?pool-pages=12&concurrency=3&operations=200&pages=60"
	h, batches := Explorer(), 0
	all := ask[[][]frame](t.Context(), t, h, setup+"&at=40&count=64")[1]
	for i, f := range all[1:] {
		before := all[i]
		var want []device.PageID
		for j, page := range before.Order {
			if before.States[j] == 'd' && len(want) < 3 {
				want = append(want, page)
			}
		}
		slices.Sort(want)
		switch hit := slices.Contains(before.Order, f.Page); {
		case f.Order[len(f.Order)-1] != f.Page || hit != (len(f.Transfers) == 0) || !hit && !slices.Equal(f.Evicted, before.Order[:1]):
			t.Fatalf("LRU went from %+v to %+v", before, f)
		case !hit && before.States[0] == 'd':
			if batches++; !slices.Equal(f.Batch, want) || f.BatchAt != f.At || strings.Count(f.States, "b") != len(want)-1 || !f.Waited {
				t.Errorf("the batch is not %v: %+v", want, f)
			}
		case f.BatchAt == f.At:
			t.Errorf("a batch without a dirty victim: %+v", f)
		}
	}
	if alone := ask[[][]frame](t.Context(), t, h, setup+"&at=70&stride=7&count=2")[1][1]; batches < 3 || fmt.Sprint(alone) != fmt.Sprint(all[37]) {
		t.Errorf("after %d batches, a jump gives %+v, and steps %+v", batches, alone, all[37])
	}
}

func TestChartsAreWhole(t *testing.T) {
	const setup = "?operations=20&pages=3&policy=fd-buffer&settings=split=25"
	h, page := Explorer(), report.NewPage("explorer", "tacet explore")
	charts := append(ask[[]report.Chart](t.Context(), t, h, "/experiments"+setup), *ask[outline](t.Context(), t, h, "/outline"+setup).Split)
	page.Sections = []report.Section{{ID: "all", Title: "All", Charts: charts}}
	if err := page.Validate(); err != nil || !strings.Contains(charts[0].Method.Command, "fd-buffer:split=25") {
		t.Error(err, charts[0].Method.Command)
	}
}

func TestWorkEndsWithItsRequest(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	h := compute(make(chan struct{}, 1), func(ctx context.Context, s setup) ([]report.Chart, error) {
		cancel()
		return experiments(ctx, s)
	})
	if got := ask[refusal](ctx, t, h, "/").Problems[""]; !strings.Contains(got, "canceled") {
		t.Errorf("it answered %q", got)
	}
}

func TestOtherSitesAreRefused(t *testing.T) {
	h := guard(site("live.html", struct{}{}), hostOf("db.test:9104"))
	for _, c := range []struct {
		target, from string
		status       int
	}{
		{"http://127.0.0.1:1/", "cross-site", 200}, {"http://[::1]:1/report/chart.js", "same-origin", 200}, {"http://localhost/assets/live.js", "", 200},
		{"http://DB.test:9104/", "", 200}, {"https://other.test/", "", 200}, {"http://localhost/assets/absent", "", 404},
		{"http://other.test/", "", 403}, {"http://127.0.0.1.other.test/", "", 403}, {"http://127.0.0.1/assets/live.js", "cross-site", 403},
	} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, c.target, nil)
		r.Header.Set("Sec-Fetch-Site", c.from)
		if h.ServeHTTP(w, r); w.Code != c.status || !strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%+v: %d %v", c, w.Code, w.Header())
		}
	}
}

func TestTheMapOfALargeDiskStaysSmall(t *testing.T) {
	var m diskMap
	for _, first := range []device.PageID{0, 32, 1 << 31, 1<<32 - 32} {
		m.add(storage.Extent{First: first, Pages: 32})
	}
	if len(m.Cells) != 256 || m.Cells[0].Pages != 64 || m.Cells[128].Pages != 32 || m.Cells[255].Pages != 32 {
		t.Errorf("%+v", m)
	}
}

func TestLiveSampleBesideAWriter(t *testing.T) {
	e, err := engine.Open("db", engine.Options{FS: device.NewMemFS(), Pool: 8 * engine.MiB, ACE: 4})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	db, done := e.DB(), make(chan error)
	defer db.Close()
	go func() {
		var err error
		for i := 0; i < maxTables+2 && err == nil; i++ {
			if _, err = db.Exec(fmt.Sprintf("CREATE TABLE t%d (n INT)", i)); err == nil {
				_, err = db.Exec(fmt.Sprintf("INSERT INTO t%d VALUES (1)", i))
			}
		}
		done <- err
	}()
	for range 20 {
		sampleOf(e)
	}
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	sample := sampleOf(e)
	if want := (cell{Pages: 2, Pooled: 2, PooledDirty: 2}); len(sample.Tables) != maxTables || sample.Tables[0].cell != want || sample.Rest.Pooled != 4 {
		t.Errorf("%+v and %+v", sample.Tables, sample.Rest)
	}
	if err := e.Checkpoint(); err != nil || sampleOf(e).Tables[0].PooledDirty != 0 {
		t.Errorf("a page is dirty after a checkpoint: %v", err)
	}
}
