package storage

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

// keepAll is the seed of a crash that loses nothing but a torn write.
const keepAll = 1

// tierTunings is every combination that the tier accepts.
var tierTunings = func() (all []ssdext.Tuning) {
	seen := map[ssdext.Tuning]bool{}
	for _, mode := range ssdext.ModeNames() {
		for _, policy := range append(ssdext.PolicyNames(), "") {
			for _, writes := range []string{"random", "sequential", ""} {
				for _, flush := range []string{"cf+pb", "cf", "pb", "page", ""} {
					t := ssdext.Tuning{Mode: mode, Policy: policy, Writes: writes, Flush: flush}.WithDefaults()
					if t.Validate() == nil && !seen[t] {
						all, seen[t] = append(all, t), true
					}
				}
			}
		}
	}
	return all
}()

// stillClock moves only when a test moves it, so that a busy machine is not taken for a slow SSD.
type stillClock struct{ elapsed atomic.Int64 }

func (c *stillClock) Now() time.Time    { return time.Unix(1e9, c.elapsed.Load()) }
func (*stillClock) Sleep(time.Duration) {}

func tierOptions(fs device.FS, tuning ssdext.Tuning, slots int) ssdext.Options {
	return ssdext.Options{Tuning: tuning, FS: fs, Path: "tier", Size: int64(slots) * device.PageSize, Clock: new(stillClock)}
}

// openWithFrames allows a pool below the minimum, so that little data is enough to reach the tier.
func openWithFrames(o Options, frames int) (*DB, error) {
	o, err := o.withDefaults("db")
	if err != nil {
		return nil, err
	}
	o.PoolBytes = int64(frames) * device.PageSize
	return open("db", o)
}

// warnings collects a log.
type warnings struct {
	mu   sync.Mutex
	text strings.Builder
}

func (w *warnings) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.Write(p)
}

func (w *warnings) String() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.String()
}

const (
	siteRows, siteFrames, siteSlots = 400, 32, 256
	siteRowBytes                    = 1800
)

// A site is a database of about a hundred pages, its devices and a model of its rows.
// It checkpoints only when told to.
type site struct {
	fixture
	disk, ssd *device.MemFS
	tier      ssdext.Options
	log       *warnings
	random    *rand.Rand

	mu    sync.Mutex
	model map[string]string
}

func inEveryMode(t *testing.T, test func(t *testing.T, mode string)) {
	for _, mode := range ssdext.ModeNames() {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			test(t, mode)
		})
	}
}

// newSite returns an open database with a warm tier.
func newSite(t *testing.T, mode string, ssd *device.MemFS) *site {
	s := &site{
		fixture: fixture{TB: t}, disk: device.NewMemFS(), ssd: ssd, model: map[string]string{},
		tier: tierOptions(nil, ssdext.Tuning{Mode: mode}, siteSlots), random: rand.New(rand.NewPCG(1, 1)),
	}
	t.Cleanup(s.abandon)
	s.start()
	s.commit(func(tx *Tx) {
		for i := range siteRows {
			s.model[rowKey(i)] = rowValue("loaded")
			s.ok(s.insert(tx, rowKey(i), s.model[rowKey(i)]))
		}
	})
	s.change("first")
	// In this mode only the background writer fills the SSD, and on a busy machine it falls behind.
	for mode == "write-through" && s.stats().State == "on" && s.stats().Admissions < 90 {
		s.verify()
	}
	s.ok(s.db.Checkpoint())
	s.verify()
	return s
}

func rowKey(i int) string { return fmt.Sprintf("%04d", i) }

func rowValue(version string) string { return fmt.Sprintf("%-*s", siteRowBytes, version) }

func (s *site) start() {
	tier := s.tier
	tier.FS = s.ssd
	s.startWith(&tier)
}

func (s *site) startWith(tier *ssdext.Options) {
	s.Helper()
	o := smallOptions(s.disk)
	s.log = new(warnings)
	o.SSD, o.CheckpointBytes, o.Logger = tier, 8<<20, slog.New(slog.NewTextHandler(s.log, nil))
	var err error
	s.db, err = openWithFrames(o, siteFrames)
	s.ok(err)
	s.tree = s.db.lookup(CatalogTree)
}

func (s *site) stop() {
	s.Helper()
	s.ok(errors.Join(s.db.check(), s.db.Close()))
}

// abandon cuts the power, and keeps what the devices had been given.
func (s *site) abandon() {
	s.disk, s.ssd = s.disk.Crash(keepAll), s.ssd.Crash(keepAll)
	if s.db != nil {
		_ = s.db.Close() // it has no power, or is closed
	}
}

// change rewrites every row, in random order, which also reads every page.
func (s *site) change(version string) {
	s.Helper()
	s.commit(func(tx *Tx) {
		for _, i := range s.random.Perm(siteRows) {
			s.model[rowKey(i)] = rowValue(version)
			s.ok(s.update(tx, rowKey(i), s.model[rowKey(i)]))
		}
	})
}

// read looks up a row in a snapshot of its own.
func (s *site) read(key string) (string, error) {
	tx := s.begin()
	v := tx.Snapshot()
	c := v.Cursor(s.tree)
	value, _, err := c.Get([]byte(key))
	row := string(value)
	c.Close()
	v.Close()
	return row, errors.Join(err, tx.Commit())
}

// verify compares every row with the model, by key and by scan.
func (s *site) verify() {
	s.Helper()
	for _, i := range s.random.Perm(siteRows) {
		got, err := s.read(rowKey(i))
		if want := s.model[rowKey(i)]; err != nil || got != want {
			s.Fatalf("row %d is %.20q, want %.20q (%v)", i, got, want, err)
		}
	}
	s.commit(func(tx *Tx) {
		v := tx.Snapshot()
		defer v.Close()
		if rows, err := contents(v, s.tree, nil, nil); err != nil || !maps.Equal(rows, s.model) {
			s.Errorf("a scan finds %d rows that are not the model's (%v)", len(rows), err)
		}
	})
}

func (s *site) stats() ssdext.Stats { return s.db.tier.Stats() }

func (s *site) startsCold() {
	s.Helper()
	s.start()
	if s.verify(); s.stats().Restored != 0 || s.stats().State != "on" {
		s.Errorf("want a cold tier that works, got %+v", s.stats())
	}
	s.warned(0)
}

func (s *site) startsWarm() {
	s.Helper()
	s.start()
	if s.verify(); s.stats().Restored < 50 || s.stats().Hits == 0 {
		s.Errorf("want a warm tier, got %+v", s.stats())
	}
	s.warned(0)
}

func (s *site) warned(times int) {
	s.Helper()
	if log := s.log.String(); strings.Count(log, "level=WARN") != times {
		s.Errorf("want %d warnings, got:\n%s", times, log)
	}
}

// backup copies an idle database, open or not. The copy is given the same SSD.
func (s *site) backup() *site {
	b := &site{
		fixture: fixture{TB: s.TB}, disk: device.NewMemFS(), ssd: s.ssd, tier: s.tier,
		random: rand.New(rand.NewPCG(2, 2)), model: maps.Clone(s.model),
	}
	s.Cleanup(b.abandon)
	for _, dir := range []string{"db", filepath.Join("db", "wal")} {
		names, err := s.disk.List(dir)
		s.ok(errors.Join(err, b.disk.MkdirAll(dir)))
		for _, name := range names {
			if name != "wal" {
				s.writeFile(b.disk, filepath.Join(dir, name), s.readFile(s.disk, filepath.Join(dir, name)))
			}
		}
	}
	return b
}

func (s *site) readFile(fs device.FS, path string) []byte {
	f, err := fs.Open(path, 0)
	s.ok(err)
	size, err := f.Size()
	s.ok(err)
	content := make([]byte, size)
	if size > 0 {
		_, err = f.ReadAt(content, 0)
	}
	s.ok(errors.Join(err, f.Close()))
	return content
}

func (s *site) writeFile(fs device.FS, path string, content []byte) {
	f, err := fs.Open(path, device.Create)
	s.ok(err)
	_, err = f.WriteAt(content, 0)
	s.ok(errors.Join(err, f.Truncate(int64(len(content))), f.Sync(), f.Close(), fs.SyncDir(filepath.Dir(path))))
}

// scribble overwrites every slot of the tier, and spares its header and its saves.
func (s *site) scribble() {
	f, err := s.ssd.Open(s.tier.Path, 0)
	s.ok(err)
	_, err = f.WriteAt(bytes.Repeat([]byte{0xa5}, siteSlots*device.PageSize), device.PageSize)
	s.ok(errors.Join(err, f.Close()))
}
