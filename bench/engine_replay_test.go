package bench

import (
	"database/sql"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

// A recording is a TPC-C database from which runs of one client are recorded.
type recording struct {
	workload tpcc.Workload
	dir      string
	pages    int
}

func loadTPCC(t *testing.T, shrink int) recording {
	r := recording{workload: tpcc.Workload{Warehouses: 1, Shrink: shrink, Seed: 1}, dir: t.TempDir()}
	err := withEngine(r.dir, engine.Options{NoSync: true}, func(e *engine.Engine, db *sql.DB) error {
		defer func() { r.pages = int(e.Stats().Storage.UsedPages) }()
		return r.workload.Load(t.Context(), db, func(float64) {})
	})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// record returns the trace of a run on a copy of the database, and what the pool counted over it.
// Unless it purges, an old snapshot keeps the background purge from acting as a second client.
func (r recording) record(t *testing.T, o engine.Options, transactions int, purges bool) (*Trace, buffer.Stats) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(r.dir)); err != nil {
		t.Fatal(err)
	}
	o.NoSync, o.Trace = true, filepath.Join(t.TempDir(), "trace")
	var closed *engine.Engine // opening and closing are in the trace too
	err := withEngine(dir, o, func(e *engine.Engine, db *sql.DB) (err error) {
		if closed = e; !purges {
			snapshot, beginErr := db.Begin()
			if beginErr != nil {
				return beginErr
			}
			defer func() { err = errors.Join(err, snapshot.Rollback()) }()
			if err := snapshot.QueryRow("SELECT COUNT(*) FROM warehouse").Scan(new(int)); err != nil {
				return err
			}
		}
		return r.workload.Run(t.Context(), db, tpcc.RunOptions{Clients: 1, Transactions: transactions})
	})
	if err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(o.Trace)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	trace, err := ReadTrace(file, o.Trace)
	if err != nil || trace.Warning != "" {
		t.Fatal(trace, err)
	}
	return trace, closed.Stats().Storage.Pool
}

func replayOne(t *testing.T, plan Replay, trace *Trace, pages int, o engine.Options) replay.Run {
	plan.Configs = []ReplayConfig{{PoolPages: pages, Options: o}}
	report, err := plan.Run(t.Context(), trace)
	if err != nil {
		t.Fatal(err)
	}
	return report.Runs[0]
}

// Two things are not in a trace. Purge runs beside the client, so the pool may serve two accesses
// in another order than it recorded them. And a page split keeps a few pages pinned, which matters
// if one is the next victim. Here that changes the counts only under ARC.
func TestTheEngineAndTheReplayOfItsTraceAgree(t *testing.T) {
	r := loadTPCC(t, 20)
	for _, policy := range buffer.PolicyNames() {
		if policy == "fd-buffer" {
			policy += ":asymmetry=4"
		}
		for i, c := range []struct {
			ace    int
			purges bool
		}{{8, false}, {1, false}, {8, true}} {
			if i > 0 && testing.Short() {
				break
			}
			o := engine.Options{Pool: engine.MiB, Policy: policy, ACE: c.ace}
			trace, live := r.record(t, o, 120, c.purges)
			replayed := replayOne(t, Replay{}, trace, live.Frames, o)
			var allowed float64
			if c.purges {
				allowed = 0.01 * float64(live.Misses)
			} else if policy == "arc" {
				allowed = 0.002 * float64(live.Misses)
			}
			say := t.Logf
			if live.Misses < 500 || math.Abs(float64(live.Hits-replayed.Hits)) > allowed || math.Abs(float64(live.Misses-replayed.Misses)) > allowed {
				say = t.Errorf
			}
			say("%s, %+v: the engine had %d hits and %d misses, the replay %d and %d", policy, c, live.Hits, live.Misses, replayed.Hits, replayed.Misses)
		}
	}
}

func TestFDBufferOnARecordedTPCC(t *testing.T) {
	const asymmetry = 32
	shrink, transactions := 2, 2000
	if testing.Short() {
		shrink, transactions = 4, 1000
	}
	r := loadTPCC(t, shrink)
	recorded, _ := r.record(t, engine.Options{}, transactions, true)
	trace := new(Trace) // the estimator knows nothing of checkpoints
	for op, pages := range recorded.Steps() {
		if op == buffer.Checkpoint {
			continue
		}
		if err := trace.Append(op, pages...); err != nil {
			t.Fatal(err)
		}
	}
	frames := r.pages * 31 / 1000
	run := func(policy string) replay.Run {
		return replayOne(t, Replay{Asymmetry: replay.Asymmetry{Ratio: asymmetry}}, trace, frames, engine.Options{Policy: policy, ACE: 1})
	}
	t.Logf("%d accesses; a pool of %d pages for %d, %v", trace.Accesses(), frames, r.pages, engine.Size(r.pages*device.PageSize))

	adaptive, best := run("fd-buffer"), math.Inf(1)
	if len(adaptive.Splits) < 8 {
		t.Fatalf("only %d splits are estimated", len(adaptive.Splits))
	}
	for _, estimate := range adaptive.Splits {
		static := run(fmt.Sprintf("fd-buffer:split=%g", 100*float64(estimate.CleanFrames)/float64(frames)))
		best = min(best, static.Cost)
		written := static.PagesWritten - static.PagesFlushed
		missError, writeError := float64(estimate.Misses)/float64(static.Misses)-1, float64(estimate.PagesWritten)/float64(written)-1
		t.Logf("clean pool %3d: cost %.4f; %d misses, estimated %+.1f%%; %d writes, estimated %+.1f%%",
			estimate.CleanFrames, static.Cost, static.Misses, 100*missError, written, 100*writeError)
		if static.CleanPages != estimate.CleanFrames || !(math.Abs(missError) <= 0.2 && math.Abs(writeError) <= 0.2) {
			t.Errorf("with a clean pool of %d, the estimate %+v is not within 20%%", static.CleanPages, estimate)
		}
	}
	for _, other := range []replay.Run{adaptive, run("fd-buffer:cost=paper"), run("lru"), run("cflru")} {
		t.Logf("%s: cost %.4f, %+.1f%% on the best static split", other.Name, other.Cost, 100*(other.Cost/best-1))
	}
	if adaptive.Cost > 1.05*best {
		t.Errorf("adapting costs %.4f, and the best static split %.4f", adaptive.Cost, best)
	}
}
