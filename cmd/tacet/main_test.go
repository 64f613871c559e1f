package main

import (
	"strings"
	"testing"
)

func TestExitStatusAndStreams(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct {
		args, stdin    string
		status         int
		stdout, stderr string
	}{
		{"--help", "", exitDone, "Examples:", ""},
		{"bench tpcc --help", "", exitDone, "(default 2.5%)", ""},
		{"backup --help", "", exitDone, "--help                help for backup\n\nOptions of the database:\n      --ace ", ""},
		{"", "", exitUsage, "", "a command is missing"},
		{"version --json", "", exitDone, `"database_format": 1`, ""},
		{"version now", "", exitUsage, "", `unknown command "now"`},
		{"-v", "", exitUsage, "", "unknown shorthand flag"},
		{"server", "", exitUsage, "", `unknown command "server"`},
		{"bench nothing", "", exitUsage, "", `unknown command "nothing"`},
		{"shell", "", exitUsage, "", "directory of the database"},
		{"shell DIR --format xml", "", exitUsage, "", "table, tsv, csv, json"},
		{"shell DIR --policy mru", "", exitUsage, "", "lru, clock"},
		{"shell DIR --pool 1kb", "", exitUsage, "", "minimum"},
		{"bench tpcc --configs fast", "", exitUsage, "", "baseline, ace, tac, ace+tac"},
		{"bench tpcc --ace off", "", exitUsage, "", "only the configurations baseline and tac"},
		{"bench tpcc --pool 0%", "", exitUsage, "", "share of the data"},
		{"bench tpcc --pool 1kb", "", exitUsage, "", "minimum"},
		{"bench tpcc --warehouses 0", "", exitUsage, "", "warehouses must be"},
		{"bench tpcc --clients 0", "", exitUsage, "", "clients must be"},
		{"bench tpcc --duration 0s", "", exitUsage, "", "duration must be"},
		{"bench tpcc --journal DIR", "", exitUsage, "", "one name"},
		{"shell DIR", "CREATE TABLE t (n INT);\nINSERT INTO t VALUES (7);\nSELEC;", exitFailed, "", "line 3: Error 1064"},
		{"shell DIR --pool 1MiB --format tsv -e SELECT*FROM`t`", "SELEC", exitDone, "n\n7\n", ""},
		{"shell DIR --ssd-mode write-back", "", exitUsage, "", "need ssd"},
		{"bench tpcc --ssd-flush cf", "", exitUsage, "", "need ssd-mode write-cache"},
		{"bench tpch --configs ace --ssd-policy lru", "", exitUsage, "", "only to the configurations tac"},
		{"shell DIR --format csv --ssd DIR/absent/tier", `\stats`, exitDone, "state,failed,\"\"\nSSD tier,cause,", ""},
		{
			"shell DIR --format csv --ssd DIR/tier --ssd-size off --emulate-disk optane --emulate-ssd optane",
			"SET GLOBAL ssd_size = '1MiB';\n\\stats", exitDone, "state,no gain,", "",
		},
		{"shell DIR --format csv", "SELECT INDEX_NAME FROM information_schema.ssd_tier WHERE TABLE_NAME = 't'", exitDone, "\nPRIMARY\n", ""},
		{"check DIR", "", exitDone, "tables: 1, indexes: 0, rows: 1, problems: 0", ""},
		{"check DIR --limit 0", "", exitUsage, "", "at least 1"},
		{"check DIR/copy", "", exitFailed, "", "there is no database"},
		{"backup DIR/copy DIR/other", "", exitFailed, "", "there is no database"},
		{"backup DIR", "", exitUsage, "", "two arguments"},
		{"backup DIR DIR", "", exitFailed, "", "not empty"},
		{"backup DIR DIR/copy", "", exitDone, "", "The backup is in"},
		{"check DIR/copy --json", "", exitDone, `"problems": []`, ""},
		{"import DIR t", "", exitUsage, "", "three arguments"},
		{"import DIR t - --dates soon", "", exitUsage, "", "dmy, mdy"},
		{"import DIR t - --skip-lines 3-1", "", exitUsage, "", "list of lines"},
		{"import DIR t DIR/absent.csv", "", exitFailed, "", "absent.csv"},
		{"import DIR t -", "n\n8\nnine\n", exitFailed, "", "line 3, column 1 (n)"},
		{"import DIR t - --skip-lines 3", "n\n8\nnine\n", exitDone, "", "Rows loaded into t: 1"},
		{
			"bench tpcc --dir DIR --warehouses 1 --shrink 100 --warmup 10 --configs tac --duration 500ms --sync off --emulate-disk none --json",
			"", exitDone, `"emulate_disk": "none"`, "tac: measuring",
		},
	} {
		args := strings.Fields(c.args)
		for i := range args {
			args[i] = strings.ReplaceAll(args[i], "DIR", dir)
		}
		var stdout, stderr strings.Builder
		status := run(t.Context(), args, strings.NewReader(c.stdin), &stdout, &stderr)
		if status != c.status || c.stdout == "" && stdout.Len() > 0 ||
			!strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) {
			t.Errorf("tacet %s: status %d\nstdout: %s\nstderr: %s", c.args, status, &stdout, &stderr)
		}
	}
}
