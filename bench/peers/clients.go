package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/tacetdb/tacet/bench/tpcc"
)

func newWindow(d time.Duration) window {
	return window{bySecond: make([]float64, max(d/time.Second-1, 0))}
}

// count adds transactions to a second, of which the first is 0.
func (w *window) count(second int, n float64) {
	if second >= 0 && second < len(w.bySecond) {
		w.bySecond[second] += n
	}
}

// number parses what a pattern has matched as digits with a point.
func number(text string) float64 {
	v, _ := strconv.ParseFloat(text, 64)
	return v
}

func (h *harness) goTPC(ctx context.Context, in *instance, warehouses int, args ...string) *exec.Cmd {
	return command(ctx, h.programs[goTPC], append([]string{
		"tpcc", "-H", "127.0.0.1", "-P", strconv.Itoa(in.port), "-p", h.password, "-D", database, "--warehouses", strconv.Itoa(warehouses),
	}, args...)...)
}

// A line is some of a client's output, with the time since its start.
type line struct {
	at   time.Duration
	text string
}

// timedLines runs cmd. The times are needed because go-tpc says nothing of a second in which nothing finished.
func timedLines(cmd *exec.Cmd) (lines []line, err error) {
	var log strings.Builder
	cmd.Stderr = &log
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	began, in := time.Now(), bufio.NewReader(out)
	for text, err := in.ReadString('\n'); err == nil; text, err = in.ReadString('\n') {
		lines = append(lines, line{time.Since(began), text})
	}
	err = cmd.Wait()
	return lines, childError(cmd, err, log.String())
}

var goTPCLine = regexp.MustCompile(`^\[(Current|Summary)\] (\w+) +- .* Count: (\d+),.* 99th\(ms\): ([\d.]+),.* Max\(ms\): ([\d.]+)`)

// parseGoTPC takes the rate over all of d, where go-tpc's own starts at the first transaction's end.
func parseGoTPC(lines []line, d time.Duration) (window, error) {
	w, failure := newWindow(d), ""
	for _, l := range lines {
		switch m := goTPCLine.FindStringSubmatch(l.text); {
		case strings.Contains(l.text, "execute run failed"):
			w.failed, failure = w.failed+1, l.text
		case m == nil || strings.HasSuffix(m[2], "_ERR"): // which also counts those that the window's end cut off
		case m[1] == "Current":
			w.count(int(l.at.Round(time.Second)/time.Second)-1, number(m[3]))
		default:
			if w.all += number(m[3]); m[2] == "NEW_ORDER" {
				w.scored, w.p99, w.longest = number(m[3]), number(m[4]), number(m[5])
			}
		}
	}
	const mostFailed = 0.05 // deadlocks are far fewer
	if w.rate = w.scored / d.Minutes(); w.failed > mostFailed*w.all {
		return w, fmt.Errorf("%v transactions failed and %v did not; the last: %s", w.failed, w.all, failure)
	}
	return w, nil
}

const sysbenchRows = 500_000

func (h *harness) sysbench(ctx context.Context, in *instance, args ...string) (string, error) {
	return output(command(ctx, h.programs[sysbench], append([]string{
		"--db-driver=mysql", "--mysql-host=127.0.0.1", fmt.Sprint("--mysql-port=", in.port), "--mysql-user=root",
		"--mysql-password=" + h.password, "--mysql-db=" + database, fmt.Sprint("--table-size=", sysbenchRows),
	}, args...)...))
}

var (
	sysbenchSecond  = regexp.MustCompile(`(?m)^\[ (\d+)s \] thds: \d+ tps: ([\d.]+)`)
	sysbenchSummary = regexp.MustCompile(
		`(?s)transactions: +(\d+) +\(([\d.]+) per sec.*ignored errors: +(\d+).*max: +([\d.]+)\s+99th percentile: +([\d.]+)`)
)

func parseSysbench(out string, d time.Duration) (window, error) {
	w, m := newWindow(d), sysbenchSummary.FindStringSubmatch(out)
	if m == nil {
		return w, fmt.Errorf("sysbench gave no summary:\n%s", out)
	}
	w.scored, w.all, w.rate, w.failed, w.longest, w.p99 = number(m[1]), number(m[1]), number(m[2]), number(m[3]), number(m[4]), number(m[5])
	for _, m := range sysbenchSecond.FindAllStringSubmatch(out, -1) {
		w.count(int(number(m[1]))-1, number(m[2]))
	}
	return w, nil
}

// driveTPCC lets the transactions that are under way after d finish, and counts them and their time: one may have waited all along.
func driveTPCC(ctx context.Context, data tpcc.Workload, in *instance, o tpcc.RunOptions, d time.Duration) (window, error) {
	var mu sync.Mutex
	var latencies []time.Duration
	w, began := newWindow(d), time.Now()
	o.Observe = func(done tpcc.Outcome) {
		mu.Lock()
		defer mu.Unlock()
		w.all, w.failed = w.all+1, w.failed+float64(done.Deadlocks)
		w.count(int(time.Since(began)/time.Second), 1)
		if done.Kind == tpcc.NewOrder {
			latencies = append(latencies, done.Latency)
		}
	}
	limited, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	if err := data.Run(limited, in.db, o); err != nil || latencies == nil {
		return w, cmp.Or(err, ctx.Err())
	}
	w.scored = float64(len(latencies))
	w.rate = w.scored / time.Since(began).Minutes()
	slices.Sort(latencies)
	w.p99, w.longest = 1000*latencies[(len(latencies)-1)*99/100].Seconds(), 1000*slices.Max(latencies).Seconds()
	return w, nil
}
