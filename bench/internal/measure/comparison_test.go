package measure

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/internal/leak"
)

func TestMain(m *testing.M) {
	leastScored = 1
	leak.Main(m)
}

// hastyFS leaves its files in the kernel's cache. Otherwise a real disk that is slower
// than the emulated SSD on it could make the tier hold back.
type hastyFS struct{ device.FS }

type hastyFile struct{ device.File }

func (fs hastyFS) Open(path string, flags device.OpenFlag) (device.File, error) {
	f, err := fs.FS.Open(path, flags&^(device.Direct|device.WriteThrough))
	if err != nil {
		return nil, err
	}
	return hastyFile{f}, nil
}

func (hastyFile) Sync() error { return nil }

// tiny returns a comparison that must leave no file behind.
func tiny(t *testing.T, configs ...string) (Comparison, *TPCC) {
	dir := t.TempDir()
	t.Cleanup(func() {
		if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
			t.Errorf("left %v, %v", left, err)
		}
	})
	return Comparison{
			Configs: configs, Dir: dir, Duration: 200 * time.Millisecond, files: hastyFS{device.OS()},
			Engine: engine.Options{
				EmulateDisk: "sata", EmulateSSD: "optane", WALDir: dir, SSD: filepath.Join(dir, "tier"),
				SSDMode: "write-back", SSDPolicy: "tac",
			},
			Pool: Budget{Percent: 2.5}, SSDSize: Budget{Percent: 50},
		},
		&TPCC{Data: tpcc.Workload{Warehouses: 1, Shrink: 20, Seed: 1}, Clients: 4, WarmUpTransactions: 100}
}

func TestFourConfigurations(t *testing.T) {
	defer func(n int64) { leastScored = n }(leastScored)
	leastScored = 150 // enough to fill the tier with dirty pages
	c, w := tiny(t, Configs()...)
	report, err := c.Run(t.Context(), w)
	if err != nil {
		t.Fatal(err)
	}
	t.Log(report)
	if s := report.Setup; s.Pool != engine.MiB || s.SSD != s.Data/2 || len(report.Runs) != 4 || !report.Consistent() {
		t.Fatalf("setup %+v", s)
	}
	for i, run := range report.Runs {
		ace, tac := i%2 == 1, i >= 2
		// A checkpoint batches its writes in every configuration, and so does destaging.
		if batched := run.Disk.WriteBatches < run.Disk.Writes; run.Checkpoints == 0 && batched != (ace || tac) {
			t.Errorf("%s: disk traffic %+v", run.Name, run.Disk)
		}
		if (run.SSDHitRatio > 0) != tac || (run.SSD.Reads > 0) != tac {
			t.Errorf("%s: SSD traffic %+v", run.Name, run.SSD)
		}
		if run.SpeedUp != run.PerMinute/report.Runs[0].PerMinute || run.P50 > run.P99 || run.WAL.Writes == 0 {
			t.Errorf("%+v", run)
		}
	}
	for _, want := range []string{`Disk +emulated \(sata\)`, `SSD +emulated \(optane\).*, write-back, tac`, `SSD dirty at end( +-){2}( +\d+){2}`, `Log +real`, `consistent( +yes){4}`} {
		if !regexp.MustCompile(want).MatchString(report.String()) {
			t.Errorf("the text lacks %s", want)
		}
	}

	var parsed struct{ Runs []map[string]any }
	text, err := json.Marshal(report)
	if err := errors.Join(err, json.Unmarshal(text, &parsed)); err != nil {
		t.Fatal(err)
	}
	for _, key := range []string{"name", "tpmC", "consistent", "pool_hit_ratio", "ssd_hit_ratio"} {
		if parsed.Runs[0][key] == nil {
			t.Errorf("the JSON lacks %s: %s", key, text)
		}
	}
}

// vandal damages the database while it warms up, for the first configuration only.
type vandal struct {
	*TPCC
	done bool
}

func (v *vandal) WarmUp(_ context.Context, db *sql.DB, _ func(float64)) (err error) {
	if !v.done {
		_, err = db.Exec("UPDATE warehouse SET w_ytd = 0")
	}
	v.done = true
	return err
}

func TestDamageIsReportedAndStaysInItsCopy(t *testing.T) {
	c, w := tiny(t, "ace", "tac")
	c.Engine.WALDir, c.WALOnDisk = "", true
	report, err := c.Run(t.Context(), &vandal{TPCC: w})
	if err != nil {
		t.Fatal(err)
	}
	if report.Consistent() || !report.Runs[1].Consistent || !strings.Contains(report.String(), "ace is INCONSISTENT: condition 1:") {
		t.Errorf("got\n%v", report)
	}
}

// rewriter's work is fixed, and leaves dirty pages behind. It notes what each tier starts with.
type rewriter struct {
	*TPCC
	restored []int
}

func (r *rewriter) WarmUp(_ context.Context, db *sql.DB, _ func(float64)) error {
	var name string
	r.restored = append(r.restored, 0)
	return db.QueryRow("SHOW STATUS LIKE 'Ssd_restored'").Scan(&name, &r.restored[len(r.restored)-1])
}

func (r *rewriter) Run(_ context.Context, db *sql.DB, done func(Work)) error {
	_, err := db.Exec("UPDATE stock SET s_data = 'new'")
	done(Work{Scored: true, Latency: time.Millisecond})
	return err
}

func TestFixedWorkStartsColdAndLeavesNoWriteUndone(t *testing.T) {
	c, w := tiny(t, "tac", "ace+tac", "ace")
	c.Duration, c.Engine.SSD = 0, filepath.Join(t.TempDir(), "kept")
	if err := os.WriteFile(c.Engine.SSD, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	work := &rewriter{TPCC: w}
	report, err := c.Run(t.Context(), work)
	if err != nil {
		t.Fatal(err)
	}
	for i, run := range report.Runs {
		if work.restored[i] != 0 || run.Checkpoints != 1 || run.SSDDirtyAtEnd != 0 || (run.SSDDestaged > 0) != usesTAC(run.Name) {
			t.Errorf("%s: %d restored, %+v", run.Name, work.restored[i], run.Tiers)
		}
	}
}

func TestATierThatDoesNotWorkIsReported(t *testing.T) {
	for want, spoil := range map[string]func(*engine.Options){
		"tac ran WITHOUT ITS SSD TIER, which failed: SSD tier": func(o *engine.Options) { o.SSD = filepath.Join(o.SSD, "absent") },
		"tac: the SSD tier held back (":                        func(o *engine.Options) { o.EmulateSSD = o.EmulateDisk },
	} {
		c, w := tiny(t, "tac")
		c.Duration, w.Data.Shrink = 0, 100
		spoil(&c.Engine)
		if report, err := c.Run(t.Context(), &rewriter{TPCC: w}); err != nil || !strings.Contains(report.String(), want) {
			t.Errorf("want %q, got %v, %v", want, report, err)
		}
	}
}

func TestOnlyWorkInsideTheWindowCounts(t *testing.T) {
	w := newWindow(0)
	var before, after engine.Stats
	before.Storage.Pool.Hits, before.IO.Disk.Reads = 1000, 50
	after.Storage.Pool.Hits, after.Storage.Pool.Misses, after.IO.Disk.Reads = 1090, 10, 60
	outside := Work{Scored: true, Latency: time.Minute, Deadlocks: 9}
	w.record(outside)
	w.open(before)
	w.record(Work{Latency: time.Minute, Deadlocks: 1})
	w.record(Work{Scored: true, Latency: time.Millisecond})
	w.close(after)
	w.record(outside)
	w.closed = w.opened.Add(30 * time.Second)
	if got, tiers := w.result(), w.tiers(); got.PerMinute != 2 || got.Finished != 2 || got.Deadlocks != 1 || got.P99 != 1 ||
		tiers.PoolHitRatio != 0.9 || tiers.Disk.Reads != 10 {
		t.Errorf("got %+v and %+v", got, tiers)
	}
}
