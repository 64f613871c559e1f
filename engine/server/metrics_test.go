package server_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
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
	if !strings.Contains(page, "\ntacet_ssd_state{state=\"off\"} 1\n") {
		t.Errorf("the tier's state is missing from\n%s", page)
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
