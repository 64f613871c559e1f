package main

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

func goTPCSays(millis int, head, count, p99, longest string) line {
	return line{time.Duration(millis) * time.Millisecond, head + " - Takes(s): 1.0, Count: " + count + ", TPM: 1.5, Sum(ms): 9.1, Avg(ms): 7.5, " +
		"50th(ms): 6.8, 90th(ms): 12.1, 95th(ms): 14.2, 99th(ms): " + p99 + ", 99.9th(ms): 27.3, Max(ms): " + longest + "\n"}
}

func TestGoTPCsSilentSecondIsAStall(t *testing.T) {
	lines := []line{
		goTPCSays(1020, "[Current] NEW_ORDER", "40", "1.0", "1.0"),
		goTPCSays(1021, "[Current] PAYMENT", "30", "1.0", "1.0"),
		goTPCSays(1021, "[Current] PAYMENT_ERR", "1", "1.0", "1.0"),
		{1500 * time.Millisecond, "[2026-01-01 00:00:00] execute run failed, err Error 1213\n"},
		goTPCSays(3190, "[Current] NEW_ORDER", "50", "1.0", "1.0"),
		goTPCSays(4010, "[Current] NEW_ORDER", "10", "1.0", "1.0"),
		{4020 * time.Millisecond, "Finished\n"},
		goTPCSays(4020, "[Summary] NEW_ORDER", "100", "19.9", "1476.4"),
		goTPCSays(4020, "[Summary] NEW_ORDER_ERR", "8", "5.0", "6.0"),
		goTPCSays(4020, "[Summary] PAYMENT", "30", "7.0", "8.0"),
	}
	want := window{scored: 100, rate: 1500, p99: 19.9, longest: 1476.4, all: 130, failed: 1, bySecond: []float64{70, 0, 50}}
	if got, err := parseGoTPC(lines, 4*time.Second); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	lines = append(lines, slices.Repeat(lines[3:4], 10)...)
	if _, err := parseGoTPC(lines, 4*time.Second); err == nil || !strings.Contains(err.Error(), "Error 1213") {
		t.Errorf("with many failures: %v", err)
	}
}

func TestSysbenchOutput(t *testing.T) {
	const out = `Threads started!

[ 1s ] thds: 8 tps: 901.50 qps: 18111.90 (r/w/o: 12690.93/3609.98/1810.99) lat (ms,99%): 21.11 err/s: 0.00 reconn/s: 0.00
[ 2s ] thds: 8 tps: 12.00 qps: 240.00 (r/w/o: 168.00/48.00/24.00) lat (ms,99%): 900.00 err/s: 3.00 reconn/s: 0.00
[ 3s ] thds: 8 tps: 950.00 qps: 19000.00 (r/w/o: 13300.00/3800.00/1900.00) lat (ms,99%): 20.00 err/s: 0.00 reconn/s: 0.00
SQL statistics:
    queries performed:
        total:                           37440
    transactions:                        1872   (622.41 per sec.)
    queries:                             37440  (12448.20 per sec.)
    ignored errors:                      3      (1.00 per sec.)

Latency (ms):
         min:                                    1.20
         avg:                                   12.83
         max:                                  912.07
         99th percentile:                       23.52
         sum:                                24017.76
`
	want := window{scored: 1872, rate: 622.41, p99: 23.52, longest: 912.07, all: 1872, failed: 3, bySecond: []float64{901.5, 12}}
	if got, err := parseSysbench(out, 3*time.Second); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	if _, err := parseSysbench(out[:300], 3*time.Second); err == nil {
		t.Error("output without a summary was accepted")
	}
}

func TestFioOutput(t *testing.T) {
	r := newResult("fio")
	err := r.recordFio("note: something\n" + `{"fio version": "fio-3.33", "jobs": [{"read": {"io_bytes": 800000000, "runtime": 400}, "write": {"runtime": 0}}]}`)
	if err != nil || r.samples[bandwidth][0] != 2000 {
		t.Errorf("got %v, %v; want 2000 MB/s", r.samples, err)
	}
	for _, out := range []string{"", "fio: no such engine", `{"jobs": [{"read": {"runtime": 0}}]}`} {
		if r.recordFio(out) == nil {
			t.Errorf("%q was accepted", out)
		}
	}
}

func TestAnswersAgreeUpToRoundingAndOrder(t *testing.T) {
	want := answer{{"A", "25.522006", "56586554400.73"}, {"B", "0.0500", "7"}}
	if err := sameRows(want, answer{{"B", "0.05", "7.00"}, {"A", "25.5220058532573370", "5.658655440073e+10"}}); err != nil {
		t.Error(err)
	}
	for name, other := range map[string]answer{
		"a cent":    {{"A", "25.522006", "56586554400.74"}, want[1]},
		"a text":    {want[0], {"b", "0.0500", "7"}},
		"a NULL":    {want[0], {"B", "<nil>", "7"}},
		"a row":     {want[0]},
		"a column":  {want[0], {"B", "0.0500"}},
		"a repeat":  {want[0], want[0]},
		"a decimal": {want[0], {"B", "0.0502", "7"}},
	} {
		if sameRows(want, other) == nil {
			t.Errorf("%s went unnoticed", name)
		}
	}
}

func TestKeysComeOffTheSchema(t *testing.T) {
	for create, want := range map[string][2]string{
		"CREATE TABLE t (a INT PRIMARY KEY, b DECIMAL(15,2))":   {"CREATE TABLE t (a INT NOT NULL, b DECIMAL(15,2))", "a"},
		"CREATE TABLE t (a INT, b CHAR(1), PRIMARY KEY (a, b))": {"CREATE TABLE t (a INT, b CHAR(1))", "a, b"},
	} {
		if keyless, key := (exportedTable{create: create}).withoutKey(); [2]string{keyless, key} != want {
			t.Errorf("%s gave %q and %q", create, keyless, key)
		}
	}
}
