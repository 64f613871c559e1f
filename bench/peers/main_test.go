package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/tpcc"
)

func TestExitStatusAndMessage(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct {
		args, want string
		status     int
	}{
		{"--help", "Examples:", exitDone},
		{"tpcc", "--dir is missing", exitUsage},
		{"--dir D tpcx", `no row "tpcx"`, exitUsage},
		{"--dir D --repeat 0", "--repeat", exitUsage},
		{"--dir D --duration 2500ms", "whole seconds", exitUsage},
		{"--dir D --scale 0", "scale", exitUsage},
		{"--dir D --set pool=1GiB", "ENGINE.NAME=VALUE", exitUsage},
		{"--dir D --out D/p.html scan --fio D/none", "apt install fio", exitFailed},
		{"--dir D --out D/none/p.html", "cannot write the page", exitFailed},
	} {
		var out strings.Builder
		status := run(t.Context(), strings.Fields(strings.ReplaceAll(c.args, "D", dir)), &out, &out)
		if status != c.status || !strings.Contains(out.String(), c.want) {
			t.Errorf("%s: status %d and %q", c.args, status, &out)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestRowsByName(t *testing.T) {
	for names, want := range map[string]string{
		"":                     "slow tier tpcc sysbench-point sysbench-write embedded-1 embedded-8 tpch load scan",
		"growth tpcc tpcc":     "tpcc growth-tpcc growth-tpch",
		"embedded-8  sysbench": "sysbench-point sysbench-write embedded-8",
	} {
		chosen, err := choose(strings.Fields(names))
		if err != nil || !slices.EqualFunc(chosen, strings.Fields(want), func(r row, name string) bool { return r.name == name }) {
			t.Errorf("%q chose %v, %v", names, chosen, err)
		}
	}
}

func testHarness(t *testing.T, args ...string) *harness {
	t.Helper()
	dir := t.TempDir()
	o, err := parse(append(args, "embedded", "--dir", dir, "--out", filepath.Join(dir, "page.html")))
	if err != nil {
		t.Fatal(err)
	}
	h, err := newHarness(t.Context(), o, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = h.close() })
	if err := h.clearScratch(); err != nil {
		t.Fatal(err)
	}
	return h
}

func TestSQLiteIsDurableAndItsTPCCConsistent(t *testing.T) {
	h, ctx := testHarness(t, "--set", "sqlite.cache_size=777"), t.Context()
	data := tpcc.Workload{Warehouses: 2, Shrink: 100, Dialect: tpcc.SQLite}
	err := h.using(ctx, sqlite(), h.scratch, func(in *instance) error {
		for pragma, want := range map[string]string{"journal_mode": "wal", "synchronous": "2", "cache_size": "777"} {
			if got, err := query(ctx, in.db, "PRAGMA "+pragma); err != nil || got[0][0] != want {
				t.Errorf("%s is %v, %v; want %s", pragma, got, err, want)
			}
		}
		if err := data.Load(ctx, in.db, nil); err != nil {
			return err
		}
		seen, err := driveTPCC(ctx, data, in, tpcc.RunOptions{Clients: 4, Transactions: 400}, time.Minute)
		if err != nil || seen.all != 400 || seen.scored != 180 {
			t.Fatalf("saw %+v, %v", seen, err)
		}
		if err := checkTPCC(ctx, data, in, seen.scored); err != nil {
			return err
		}
		if checkTPCC(ctx, data, in, 2*seen.scored) == nil {
			t.Error("lost orders went unnoticed")
		}
		err = execute(ctx, in.db, "UPDATE warehouse SET w_ytd = w_ytd + 0.01")
		if checkTPCC(ctx, data, in, seen.scored) == nil {
			t.Error("a wrong cent went unnoticed")
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
}

// The workload is a stand-in that takes no time, and the engines are real.
func TestRaceTakesTurnsOnCopiesAndChecksThem(t *testing.T) {
	h := testHarness(t, "--repeat", "2", "--set", "tacet.pool=2MiB")
	var steps []string
	w := workload{
		data: "rows", unit: "tpmC", ramp: time.Second, window: 2 * time.Second,
		prepare: func(ctx context.Context, e engine, in *instance) error {
			steps = append(steps, "prepare "+e.name)
			return execute(ctx, in.db, "CREATE TABLE t (a INT)")
		},
		drive: func(ctx context.Context, e engine, in *instance, d time.Duration) (window, error) {
			if d == 2*time.Second {
				steps = append(steps, e.name)
			}
			return window{scored: 1, all: 1, rate: 60, bySecond: []float64{1}}, execute(ctx, in.db, "INSERT INTO t VALUES (1)")
		},
		check: func(ctx context.Context, e engine, in *instance, scored float64) error {
			got, err := query(ctx, in.db, "SELECT COUNT(*) FROM t")
			if err != nil || got[0][0] != "4" || scored != 4 {
				t.Errorf("%s has %v rows after %v transactions: %v", e.name, got, scored, err)
			}
			steps = append(steps, "check")
			return nil
		},
	}
	page, err := h.firstPage()
	for range 2 {
		if err == nil {
			err = h.addRow(t.Context(), page, row{name: "tpcc", title: "title", measure: func(h *harness, ctx context.Context) (*outcome, error) {
				results, err := h.race(ctx, w, embeddedTacet(), sqlite())
				if err != nil {
					return nil, err
				}
				o := w.outcome("setup", "text", results...)
				o.want(reach, 100, results[1], "100x")
				return o, nil
			}})
		}
	}
	const race = " Tacet SQLite SQLite Tacet check check"
	if got := strings.Join(steps, " "); err != nil || got != "prepare Tacet prepare SQLite"+race+race {
		t.Fatalf("%s: %v", got, err)
	}
	if html, err := os.ReadFile(h.out); err != nil || !strings.Contains(string(html), "Targets: 0 of 1 met") {
		t.Errorf("the page has no table of targets: %v", err)
	}
	h.update = true
	if kept, err := h.firstPage(); err != nil || !slices.Equal(kept.Claims, page.Claims) {
		t.Errorf("an update starts from %+v, %v", kept, err)
	}
}
