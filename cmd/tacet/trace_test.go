package main

import (
	"context"
	"encoding/json"
	"io"
	"path/filepath"
	"strings"
	"testing"
)

func runTrace(ctx context.Context, args, stdin, dir string) (status int, stdout, stderr string) {
	fields := strings.Fields("trace " + args)
	for i := range fields {
		fields[i] = strings.ReplaceAll(fields[i], "DIR", dir)
	}
	var out, errs strings.Builder
	status = run(ctx, fields, strings.NewReader(stdin), &out, &errs)
	return status, out.String(), errs.String()
}

func TestTraceCommands(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct {
		args, stdin    string
		status         int
		stdout, stderr string
	}{
		{"gen --operations 2000 -o DIR/t.gz", "", exitDone, "", ""},
		{"gen -o DIR/t.gz", "", exitFailed, "", "exists"},
		{"gen --write-skew zipf:1 --pages 9 --skew 90/10 --preset read-heavy", "", exitDone, "--pages 9 --read-skew 90/10 --write-skew zipf:1 --write-percent 10 ", ""},
		{"gen --preset huge", "", exitUsage, "", "small-buffer, large-buffer"},
		{"gen --skew zipf:-1", "", exitUsage, "", "from 0 up"},
		{"gen --pages 0", "", exitUsage, "", "pages: 0"},
		{"gen --write-percent nan", "", exitUsage, "", "between 0 and 100"},
		{"gen --write-model wm3", "", exitUsage, "", "wm1, wm2"},
		{"gen --factor 0.1", "", exitUsage, "", "wm2"},
		{"gen --run-length 9", "", exitUsage, "", "needs sequential-percent"},

		{"replay DIR/t.gz --pool 1MiB --policy clock --ace off,auto", "", exitDone, "clock ace=auto   128", ""},
		{"replay DIR/t.gz --pool-pages 50 --what-if", "", exitDone, "400%", ""},
		{"replay DIR/t.gz --pool-pages 50 --policy fd-buffer:split=20 --device-model rm2", "", exitDone, "R = 32", ""},
		{"replay DIR/t.gz --ssd DIR/tier", "", exitDone, "SSD    virtual (fusionio)", ""},
		{"replay - --real --emulate-disk optane --dir DIR --repeat 2", "w 1\n", exitDone, "spread", "round 2 of 2"},
		{"replay - --json", "c 1\n", exitDone, `"pool_hit_ratio": 0`, ""},
		{"replay -", "r 1\nr", exitDone, "Time   virtual", "warning: standard input, line 2"},
		{"replay -", "r 1\nr two\n", exitFailed, "", `standard input, line 2: "two"`},
		{"replay DIR/absent", "", exitFailed, "", "absent"},
		{"replay DIR", "", exitFailed, "", dir},
		{"replay", "", exitUsage, "", "one argument"},
		{"replay - --policy lru,mru", "", exitUsage, "", "fd-buffer, opt"},
		{"replay - --policy lru,", "", exitUsage, "", "empty"},
		{"replay - --policy cflru:size=1", "", exitUsage, "", "window"},
		{"replay - --pool-pages 0", "", exitUsage, "", "between 1 and"},
		{"replay - --pool-pages 99999999999", "", exitUsage, "", "pool-pages"},
		{"replay - --pool-pages 5 --pool 1MiB", "", exitUsage, "", "give one"},
		{"replay - --ace off,some", "", exitUsage, "", `"some"`},
		{"replay - --ssd-size 100T", "", exitUsage, "", "limit"},
		{"replay - --ssd-policy tac", "", exitUsage, "", "needs ssd-size"},
		{"replay DIR/t.gz --pool-pages 50 --ssd-size off,1MiB --ssd-mode all --ssd-policy all", "", exitDone, "destaged", "skipped: the policy tac admits"},
		{"replay - --ssd-size 1MiB --ssd-mode write-cache --ssd-policy tac", "", exitUsage, "", "admits pages as they are read"},
		{"replay - --ssd-size 1MiB --ssd-policy lru,mru", "", exitUsage, "", `"mru" is not available`},
		{"replay - --ssd-size 1MiB --ssd-flush cf,page", "", exitUsage, "", "need ssd-mode write-cache"},
		{"replay - --ssd-size off --ssd-mode write-back", "", exitUsage, "", "need ssd"},
		{"replay - --emulate-ssd sata", "", exitUsage, "", "needs ssd-size"},
		{"replay - --emulate-disk tape", "", exitUsage, "", "striped"},
		{"replay - --repeat 3", "", exitUsage, "", "need real"},
		{"replay - --asymmetry 0", "", exitUsage, "", "zero"},
		{"replay - --asymmetry nan", "", exitUsage, "", "not between"},
		{"replay - --asymmetry 4 --real", "", exitUsage, "", "virtual clock"},
		{"replay - --asymmetry 4 --emulate-disk hdd", "", exitUsage, "", "rotate"},
		{"replay - --read-latency 0", "", exitUsage, "", "zero"},
		{"replay - --read-latency 1h", "", exitUsage, "", "not between"},
		{"replay - --concurrency 9999", "", exitUsage, "", "not between"},
		{"replay - --concurrency 12 --read-latency 1ms --asymmetry 3", "r 1", exitDone, "virtual (custom), R = 3, write concurrency 12", ""},
		{"replay - --stop-after 1", "r 1 2", exitDone, "stopped after 1 accesses", ""},
		{"replay - --stop-after 3", "r 1 2", exitFailed, "", "only 2 accesses"},
	} {
		status, stdout, stderr := runTrace(t.Context(), c.args, c.stdin, dir)
		if status != c.status || c.stdout == "" && stdout != "" || !strings.Contains(stdout, c.stdout) || !strings.Contains(stderr, c.stderr) {
			t.Errorf("tacet trace %s: status %d\nstdout: %.900s\nstderr: %s", c.args, status, stdout, stderr)
		}
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "*")); len(left) != 1 {
		t.Errorf("left %v", left)
	}
}

func TestAGeneratedTraceRepeatsAndReplays(t *testing.T) {
	_, text, _ := runTrace(t.Context(), "gen --preset very-skewed --scattered --separate --sequential-percent 5 --write-model wm2 --factor 0.1", "", "")
	command, _, _ := strings.Cut(strings.TrimPrefix(text, "# tacet trace "), "\n")
	if _, again, _ := runTrace(t.Context(), command, "", ""); again != text {
		t.Errorf("%s gives another trace than the one that it heads", command)
	}
	_, stdout, stderr := runTrace(t.Context(), "replay - --pool-pages 150 --policy all --json", text, "")
	var report struct {
		Runs []struct {
			Name string
			Pool float64  `json:"pool_hit_ratio"`
			SSD  *float64 `json:"ssd_hit_ratio"`
		}
	}
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || len(report.Runs) < 9 {
		t.Fatal(err, stdout, stderr)
	}
	opt := report.Runs[len(report.Runs)-1]
	for _, r := range report.Runs[:len(report.Runs)-1] {
		if opt.Name != "opt" || r.Pool <= 0 || r.Pool >= opt.Pool || r.SSD == nil {
			t.Errorf("%+v beside %+v", r, opt)
		}
	}
}

func TestNoTierBeatsTheOptimumAndEveryPageIsAccountedFor(t *testing.T) {
	_, text, _ := runTrace(t.Context(), "gen --operations 5000", "", "")
	_, stdout, stderr := runTrace(t.Context(),
		"replay - --pool-pages 50 --ssd-size off,1MiB --ssd-mode all --ssd-policy all --ssd-writes random,sequential --json", text, "")
	var report struct {
		Runs []struct {
			Label        string
			Misses       int64
			PagesWritten int64 `json:"pages_written"`
			Disk         struct{ Reads, Writes, Seeks int64 }
			Mode         string `json:"ssd_mode"`
			Policy       string `json:"ssd_policy"`
			Slots        int64  `json:"ssd_slots"`
			Hits         int64  `json:"ssd_hits"`
			Writes       int64  `json:"ssd_pages_written"`
			Absorbed     int64  `json:"ssd_absorbed"`
			Destaged     int64  `json:"ssd_destaged"`
		}
	}
	if err := json.Unmarshal([]byte(stdout), &report); err != nil {
		t.Fatal(err, stderr)
	}
	hits := map[string]int64{} // of write-through
	for i, r := range report.Runs {
		if (i == 0) != (r.Slots == 0) || r.Hits+r.Disk.Reads != r.Misses || r.Disk.Writes != r.PagesWritten-r.Absorbed+r.Destaged ||
			r.Writes < r.Absorbed || r.Disk.Seeks == 0 || r.Disk.Seeks > r.Disk.Reads+r.Disk.Writes {
			t.Errorf("%+v", r)
		}
		if r.Mode == "write-through" {
			hits[r.Policy] = r.Hits
		}
	}
	for _, policy := range []string{"tac", "lru", "fifo", "clock", "arc"} {
		if hits[policy] == 0 || hits[policy] >= hits["opt"] {
			t.Errorf("%s among the hits %v", policy, hits)
		}
	}
}

func TestASignalEndsTraceCommands(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	dir := t.TempDir()
	status, _, stderr := runTrace(ctx, "gen -o DIR/t", "", dir)
	if left, _ := filepath.Glob(filepath.Join(dir, "*")); status != exitFailed || len(left) > 0 {
		t.Errorf("gen: status %d, left %v: %s", status, left, stderr)
	}
	silent, pipe := io.Pipe()
	defer pipe.Close()
	if status := run(ctx, []string{"trace", "replay", "-"}, silent, io.Discard, io.Discard); status != exitFailed {
		t.Errorf("replay: status %d", status)
	}
}
