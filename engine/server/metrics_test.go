package server_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/engine/server"
)

func TestPrometheusAndShowStatusAgree(t *testing.T) {
	e, err := engine.Open("/db", engine.Options{FS: device.NewMemFS(), Pool: engine.MiB})
	if err != nil {
		t.Fatal(err)
	}
	db := e.DB()
	defer func() {
		if err := errors.Join(db.Close(), check(e), e.Close()); err != nil {
			t.Error(err)
		}
	}()
	for _, statement := range []string{"CREATE TABLE t (a INT PRIMARY KEY)", "INSERT INTO t VALUES (1), (2), (3)"} {
		if _, err := db.Exec(statement); err != nil {
			t.Fatal(err)
		}
	}

	response := httptest.NewRecorder()
	server.MetricsHandler(e).ServeHTTP(response, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil))
	page := response.Body.String()
	for _, want := range []string{"tacet_ssd_state{state=\"off\"} 1\n", "tacet_uptime_seconds "} {
		if !strings.Contains(page, "\n"+want) {
			t.Errorf("%q is missing from\n%s", want, page)
		}
	}
	for _, c := range []struct{ status, prometheus, want string }{
		{"Pool_frames", "tacet_pool_frames", "128"},
		{"Com_insert", "tacet_com_insert_total", "1"},
		{"Rows_written", "tacet_rows_written_total", "3"},
	} {
		var name, got string
		if err := db.QueryRow("SHOW GLOBAL STATUS LIKE '"+c.status+"'").Scan(&name, &got); err != nil || got != c.want {
			t.Errorf("SHOW STATUS has %s = %s, %v; want %s", c.status, got, err, c.want)
		}
		if !strings.Contains(page, "\n"+c.prometheus+" "+c.want+"\n") {
			t.Errorf("the page lacks %s %s", c.prometheus, c.want)
		}
	}
	if got, want := strings.Count(page, "# TYPE tacet_"), len(e.Metrics()); response.Code != http.StatusOK || got != want {
		t.Errorf("status %d with %d of %d metrics:\n%s", response.Code, got, want, page)
	}
}

// The table in the manual is the list of promised names.
func TestMetricsAreThoseOfTheManual(t *testing.T) {
	f := start(t, server.Options{})
	manual, err := os.ReadFile("../../docs/server.md")
	f.must(err)
	_, table, _ := strings.Cut(string(manual), "| Prefix | Counters | Gauges |\n")
	table, _, _ = strings.Cut(table, "\n\n")
	names := regexp.MustCompile("`(\\w*)`")
	gauges := map[string]bool{}
	for row := range strings.Lines(table) {
		cells := strings.Split(row, "|")
		prefixes := names.FindAllStringSubmatch(cells[1], -1)
		if prefixes == nil {
			prefixes = [][]string{{"", ""}}
		}
		for column, cell := range cells[2:4] {
			for _, name := range names.FindAllStringSubmatch(cell, -1) {
				for _, prefix := range prefixes {
					gauges[prefix[1]+name[1]] = column == 1
				}
			}
		}
	}
	for _, m := range f.engine.Metrics() {
		if gauge, listed := gauges[m.Name]; !listed || gauge != m.Gauge {
			t.Errorf("the manual lacks %+v", m)
		}
		delete(gauges, m.Name)
	}
	for name := range gauges {
		t.Errorf("%s is gone", name)
	}
}

func TestAnEngineHasOneServerAtATime(t *testing.T) {
	f := start(t, server.Options{})
	o := server.Options{Listen: "127.0.0.1:0", Password: password}
	if _, err := server.Start(f.engine, o); err == nil {
		t.Fatal("started a second server")
	}
	count := len(f.engine.Metrics())
	f.must(f.Shutdown(t.Context()))
	next, err := server.Start(f.engine, o)
	f.must(err)
	f.must(f.Shutdown(t.Context()))
	equal(t, len(f.engine.Metrics()), count)
	f.must(next.Shutdown(t.Context()))
}
