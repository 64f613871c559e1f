package tacet_test

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

var (
	warmFor  = flag.Duration("warm", 0, "run TestWarmAfterKill, serving for so long before the window that precedes the kill")
	warmMode = flag.String("warm.mode", "", "mode of its tier, if not the default")
)

const (
	warmWindow        = 10 * time.Second
	warmDisk, warmSSD = "striped", "fusionio"
)

// A load runs until it has done so many operations, or with no limit until ctx ends.
// Each round has other input.
type load struct {
	fill   func(context.Context, *sql.DB) error
	run    func(ctx context.Context, db *sql.DB, round uint16, limit int) error
	warmUp int
	// least is the share of the hit ratio that must outlive the kill.
	least float64
}

// TestWarmAfterKill compares the SSD's hit ratio just before kill -9 with that of the first ten
// seconds after it, and with a start on an erased SSD. The pool is 2.5% of the data and the tier 25%.
func TestWarmAfterKill(t *testing.T) {
	if *warmFor == 0 {
		t.Skip("a measurement: give -warm 20s")
	}
	binary, w := build(t), tpcc.Workload{Warehouses: 2, Seed: 1}
	t.Run("read-mostly", func(t *testing.T) { testWarm(t, binary, load{fillItems, readMostly, 150_000, 0.9}) })
	t.Run("tpcc", func(t *testing.T) {
		testWarm(t, binary, load{
			fill: func(ctx context.Context, db *sql.DB) error { return w.Load(ctx, db, func(float64) {}) },
			run: func(ctx context.Context, db *sql.DB, round uint16, limit int) error {
				return w.Run(ctx, db, tpcc.RunOptions{Clients: clients, Transactions: limit, Round: round})
			},
			warmUp: 8000,
		})
	})
}

func testWarm(t *testing.T, binary string, l load) {
	dir, o := prepare(t, l)
	s := serve(t, binary, dir, o)
	stopped := s.drive(l, 1)
	time.Sleep(*warmFor)
	before := s.hitRatio("before the kill", s.counters())
	restart := func(name string, round uint16, between func()) float64 {
		s.kill()
		stopped()
		between()
		s = serve(t, binary, dir, o)
		first := s.counters()
		stopped = s.drive(l, round)
		return s.hitRatio(fmt.Sprintf("%s, ready in %.1f s", name, s.startup.Seconds()), first)
	}
	after := restart("after the kill", 2, func() {})
	cold := restart("after a kill that erases the SSD", 3, func() { must(t, os.Remove(o.SSD)) })
	s.kill()
	stopped()
	if t.Logf("%.0f%% of the hit ratio is kept, against %.0f%% when cold", 100*after/before, 100*cold/before); !(after >= l.least*before) {
		t.Errorf("want %.0f%% or more", 100*l.least)
	}
}

// prepare loads the data and warms the tier, without the devices' delays.
func prepare(t *testing.T, l load) (dir string, o engine.Options) {
	dir, o = t.TempDir(), engine.Options{Sync: "off", WALDir: t.TempDir(), EmulateDisk: warmDisk}
	var data engine.Size
	with := func(use func(*sql.DB) error) {
		e, err := engine.Open(dir, o)
		must(t, err)
		e.SetDelays(false)
		db := e.DB()
		err = use(db)
		data = engine.Size(e.Stats().Storage.DataPages * device.PageSize)
		must(t, errors.Join(err, db.Close(), e.Close()))
	}
	with(func(db *sql.DB) error { return l.fill(t.Context(), db) })
	o.Pool, o.SSDSize = data/40/engine.KiB*engine.KiB, data/4/engine.KiB*engine.KiB
	o.SSD, o.SSDMode, o.EmulateSSD = filepath.Join(t.TempDir(), "tier"), *warmMode, warmSSD
	t.Logf("data %v on emulated %s, tier %v on emulated %s, pool %v, log on the real device", data, warmDisk, o.SSDSize, warmSSD, o.Pool)
	with(func(db *sql.DB) error { return l.run(t.Context(), db, 0, l.warmUp) })
	return dir, o
}

const items, itemBytes = 160_000, 1000

func fillItems(ctx context.Context, db *sql.DB) error {
	_, err := db.ExecContext(ctx, "CREATE TABLE item (id INT PRIMARY KEY, sold INT NOT NULL, about VARCHAR(1000) NOT NULL)")
	for id := 0; id < items && err == nil; {
		var rows []string
		for ; len(rows) < 500; id++ {
			rows = append(rows, fmt.Sprintf("(%d, 0, '%0*d')", id, itemBytes, id))
		}
		_, err = db.ExecContext(ctx, "INSERT INTO item VALUES "+strings.Join(rows, ","))
	}
	return err
}

// readMostly sends 90% of its statements to a scattered 15% of the table. One in twenty writes.
func readMostly(ctx context.Context, db *sql.DB, round uint16, limit int) error {
	const run, hotRuns = 64, items / 64 * 15 / 100
	runs := rand.New(rand.NewPCG(0, 0)).Perm(items / run)
	group, ctx := errgroup.WithContext(ctx)
	for client := range clients {
		random := rand.New(rand.NewPCG(uint64(round), uint64(client)))
		group.Go(func() (err error) {
			for n := 0; err == nil && (limit == 0 || n < limit/clients); n++ {
				from := runs[:hotRuns]
				if random.IntN(10) == 0 {
					from = runs[hotRuns:]
				}
				id, about := from[random.IntN(len(from))]*run+random.IntN(run), ""
				if n%20 == 0 {
					_, err = db.ExecContext(ctx, fmt.Sprint("UPDATE item SET sold = sold + 1 WHERE id = ", id))
				} else if err = db.QueryRowContext(ctx, fmt.Sprint("SELECT about FROM item WHERE id = ", id)).Scan(&about); err == nil && about != fmt.Sprintf("%0*d", itemBytes, id) {
					err = fmt.Errorf("item %d is %q", id, about)
				}
			}
			return err
		})
	}
	return group.Wait()
}

func serve(t *testing.T, binary, dir string, o engine.Options) *served {
	return serveWith(t, binary, dir, "--wal-dir", o.WALDir, "--pool", o.Pool.String(),
		"--ssd", o.SSD, "--ssd-size", o.SSDSize.String(), "--ssd-mode", o.SSDMode, "--emulate-disk", o.EmulateDisk, "--emulate-ssd", o.EmulateSSD)
}

// drive runs the load until the server is killed, and returns a function that waits for that.
func (s *served) drive(l load, round uint16) (wait func()) {
	var running sync.WaitGroup
	running.Go(func() {
		err := l.run(s.t.Context(), s.db, round, 0)
		select {
		case <-s.killed:
		default:
			s.t.Errorf("the load ended: %v", err)
		}
	})
	return running.Wait
}

// hitRatio is the SSD's share of the pool's misses over the next window.
func (s *served) hitRatio(name string, first counters) float64 {
	time.Sleep(warmWindow)
	last := s.counters()
	hits, misses := last.hits-first.hits, last.misses-first.misses
	s.t.Logf("%s: hit ratio %.3f (%.0f hits, %.0f misses)", name, hits/(hits+misses), hits, misses)
	return hits / (hits + misses)
}
