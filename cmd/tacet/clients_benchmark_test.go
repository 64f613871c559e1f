package main

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/internal/outside"
)

// figure finds the number that a pattern's group matches in a client's report.
func figure(t *testing.T, report, pattern string) int {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(report)
	if match == nil {
		t.Fatalf("no %q in:\n%s", pattern, report)
	}
	n, err := strconv.Atoi(match[1])
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestClientGoTPC(t *testing.T) {
	server, program := serveClients(t), outside.Program(t, installed+"/go-tpc", "go-tpc")
	tpcc := func(args ...string) client {
		login := []string{"tpcc", "--host=127.0.0.1", "--port=" + server.port, "--password=" + clientPassword, "--warehouses=1"}
		return client{program: program, args: slices.Concat(login, args)}
	}
	// It prints errors, and may then end with status 0.
	failure := regexp.MustCompile(`(?i)fail|err`)
	succeed := func(args ...string) string {
		report := tpcc(args...).run(t)
		if failure.MatchString(report) {
			t.Fatalf("%s:\n%s", args, report)
		}
		return report
	}
	succeed("prepare", "--check-all") // one of those conditions holds only until a delivery
	server.expect("SELECT (SELECT COUNT(*) FROM test.stock), (SELECT COUNT(*) FROM test.customer), (SELECT COUNT(*) FROM test.orders)", "100000|30000|30000")

	report := succeed("run", "--threads=4", "--count=250")
	for _, kind := range []string{"NEW_ORDER", "DELIVERY", "ORDER_STATUS", "STOCK_LEVEL"} {
		if figure(t, report, `\[Summary\] `+kind+` - .*?Count: (\d+)`) == 0 {
			t.Errorf("no %s ran:\n%s", kind, report)
		}
	}
	server.expect("SELECT COUNT(*) - 30000 FROM test.history", strconv.Itoa(figure(t, report, `\[Summary\] PAYMENT - .*?Count: (\d+)`)))
	succeed("check")

	server.rows("UPDATE test.district SET d_ytd = d_ytd + 1 WHERE d_id = 1")
	if stdout, stderr, _ := tpcc("check").try(t); !failure.MatchString(stdout + stderr) {
		t.Errorf("the check passes on a wrong total:\n%s", stdout)
	}
}

func TestClientSysbench(t *testing.T) {
	all, program := serveClients(t), outside.Program(t, "sysbench")
	all.rows("CREATE DATABASE sbtest")
	const events, size = 400, 10000
	for _, mode := range []string{"auto", "disable"} { // of prepared statements
		for _, workload := range []struct {
			name                 string
			reads, writes, added int // by each event
		}{{"oltp_read_write", 14, 4, 0}, {"oltp_point_select", 1, 0, 0}, {"oltp_insert", 0, 1, 1}} {
			t.Run(workload.name+"/"+mode, func(t *testing.T) {
				server := all.in(t)
				sysbench := func(args ...string) string {
					return client{program: program, args: append([]string{
						workload.name, "--mysql-host=127.0.0.1", "--mysql-port=" + server.port, "--mysql-user=root",
						"--mysql-password=" + clientPassword, "--db-ps-mode=" + mode,
					}, args...)}.run(t)
				}
				sysbench("prepare")
				defer sysbench("cleanup")
				executions := func() int {
					return figure(t, strings.Join(server.rows("SHOW GLOBAL STATUS LIKE 'Com_stmt_execute'"), ""), `\|(\d+)`)
				}
				before := executions()
				// oltp_read_write writes hot rows in no order, so it may deadlock and start over. Any other error is fatal.
				report := sysbench("--threads=4", "--time=0", "--events="+strconv.Itoa(events), "--mysql-ignore-errors=1213", "run")
				// It never prepares the statement of oltp_insert.
				if used := executions() > before; used != (mode == "auto" && workload.added == 0) {
					t.Errorf("prepared statements were used: %v", used)
				}
				if figure(t, report, `transactions:\s+(\d+)`) != events || figure(t, report, `reconnects:\s+(\d+)`) != 0 ||
					figure(t, report, `read:\s+(\d+)`) < events*workload.reads || figure(t, report, `write:\s+(\d+)`) < events*workload.writes*9/10 {
					t.Errorf("the report is:\n%s", report)
				}
				server.expect("SELECT COUNT(*) FROM sbtest.sbtest1 WHERE LENGTH(c) = 119 AND LENGTH(pad) = 59", strconv.Itoa(size+events*workload.added))
				server.expect("SELECT SUM(k) FROM sbtest.sbtest1 WHERE k >= 0", server.rows("SELECT SUM(k) FROM sbtest.sbtest1 WHERE pad <> ''")[0])
			})
		}
	}
}
