package measure

import (
	"database/sql"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/engine"
)

// A recording is a TPC-C database from which runs of one client are recorded.
type recording struct {
	workload tpcc.Workload
	dir      string
}

func loadTPCC(t *testing.T, shrink int) recording {
	r := recording{workload: tpcc.Workload{Warehouses: 1, Shrink: shrink, Seed: 1}, dir: t.TempDir()}
	err := WithEngine(r.dir, engine.Options{Sync: "off"}, func(_ *engine.Engine, db *sql.DB) error {
		return r.workload.Load(t.Context(), db, func(float64) {})
	})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// record returns the trace of a run on a copy of the database, and what the pool counted over it.
// Unless it purges, an old snapshot keeps the background purge from acting as a second client.
func (r recording) record(t *testing.T, o engine.Options, transactions int, purges bool) (*trace.Trace, buffer.Stats) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(r.dir)); err != nil {
		t.Fatal(err)
	}
	o.Sync, o.Trace = "off", filepath.Join(t.TempDir(), "trace")
	var closed *engine.Engine // opening and closing are in the trace too
	err := WithEngine(dir, o, func(e *engine.Engine, db *sql.DB) (err error) {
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
	recorded, err := trace.Read(file, o.Trace)
	if err != nil || recorded.Warning != "" {
		t.Fatal(recorded, err)
	}
	return recorded, closed.Stats().Storage.Pool
}

func replayOne(t *testing.T, recorded *trace.Trace, pages int, o engine.Options) replay.Run {
	plan := replay.Plan{Configs: []replay.Config{{PoolPages: pages, Options: o}}}
	report, err := plan.Run(t.Context(), recorded)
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
			recorded, live := r.record(t, o, 120, c.purges)
			replayed := replayOne(t, recorded, live.Frames, o)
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
