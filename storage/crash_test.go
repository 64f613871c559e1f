package storage

import (
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

var crashSeeds = flag.Int("crashes", 120, "seeds of TestCrashes, each with several power cuts")

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

// A machine has a disk and an SSD, and opens one database again and again with random options.
type machine struct {
	random    *rand.Rand
	workers   []*worker
	disk, ssd *device.MemFS
	earlier   []*device.MemFS // the SSD at each crash
	tier      ssdext.Options
	frames    int
	sprawls   bool // in place of the workers
	seen      *tally
}

// A tally counts the lives in which something happened.
type tally struct {
	sync.Mutex
	lives map[string]int
}

func newMachine(seed uint64, workers, frames int, seen *tally) *machine {
	m := &machine{
		random: rand.New(rand.NewPCG(seed, 99)), workers: newWorkers(seed, workers),
		disk: device.NewMemFS(), ssd: device.NewMemFS(), frames: frames, seen: seen,
	}
	m.tier = m.anyTier()
	m.tier.Tuning = tierTunings[seed%uint64(len(tierTunings))]
	return m
}

// anyTier is as often in one mode as in another, though a write cache has more tunings.
func (m *machine) anyTier() ssdext.Options {
	mode, tuning := pick(m.random, ssdext.ModeNames()...), ssdext.Tuning{}
	for tuning.Mode != mode {
		tuning = pick(m.random, tierTunings...)
	}
	return tierOptions(nil, tuning, pick(m.random, 3, 40, 128, 128, 400, 400))
}

func (m *machine) options() Options {
	o, random := smallOptions(m.disk), m.random
	o.Logger = slog.New(slog.DiscardHandler)
	o.Tuning.Policy, o.Tuning.Prefetch = pick(random, buffer.PolicyNames()...), pick(random, buffer.PrefetchNames()...)
	o.Tuning.ACEOnDemand, o.NoSync = random.IntN(4) == 0, random.IntN(4) == 0
	o.Tuning.ACEBatch, o.CheckpointBytes = pick(random, 1, 8), 200<<10<<random.IntN(5)
	if m.sprawls {
		o.CheckpointBytes = 16 << 20 // a checkpoint would flush the log
	}
	if random.IntN(6) == 0 {
		m.tier = m.anyTier()
	}
	if tier := m.tier; random.IntN(8) > 0 {
		tier.FS = m.ssd
		o.SSD = &tier
	}
	return o
}

// changeTier attaches, detaches, resizes and moves the tier, a few times or until stop is closed.
func (m *machine) changeTier(db *DB, stop <-chan struct{}) error {
	for range 6 {
		select {
		case <-stop:
			return nil
		case <-time.After(time.Duration(m.random.IntN(4000)) * time.Microsecond):
		}
		o := m.anyTier()
		o.FS, o.Path = m.ssd, pick(m.random, o.Path, o.Path, o.Path, "other")
		var err error
		if m.random.IntN(4) == 0 {
			err = db.tier.Detach()
		} else if err = db.tier.Attach(o); err == nil {
			m.tier = o
			m.seen.note("a change of tier", true)
		}
		if err != nil && !errors.Is(err, device.ErrPowerCut) {
			return err
		}
	}
	return nil
}

func (t *tally) note(event string, happened bool) {
	t.Lock()
	defer t.Unlock()
	if happened {
		t.lives[event]++
	}
}

// life opens the database, verifies it, and works until the power fails or each
// worker has run so many transactions.
func (m *machine) life(transactions int) error {
	db, err := openWithFrames(m.options(), m.frames)
	if err != nil {
		return err
	}
	errs := []error{verify(db, m.workers)}
	s := db.tier.Stats()
	m.seen.note("hits after a warm start", s.Restored > 0 && s.Hits > 0)
	if errs[0] == nil && m.sprawls {
		errs[0] = m.sprawl(db)
	} else if errs[0] == nil {
		errs = m.work(db, transactions)
	}
	s = db.tier.Stats()
	m.seen.note("dirty pages at the end", s.Dirty > 0)
	m.seen.note("pages destaged", s.Destaged > 0)
	m.seen.note("pages rebuilt", s.Rebuilt > 0)
	// A wrong answer must not hide behind another worker's power cut.
	var cut error
	for _, err := range append(errs, db.Close()) {
		if errors.Is(err, device.ErrPowerCut) {
			cut = err
		} else if err != nil {
			return err
		}
	}
	return cut
}

func (m *machine) work(db *DB, transactions int) []error {
	errs, stop := make([]error, len(m.workers)+1), make(chan struct{})
	var workers, operator sync.WaitGroup
	if m.random.IntN(4) == 0 {
		operator.Go(func() { errs[len(m.workers)] = m.changeTier(db, stop) })
	}
	for i, w := range m.workers {
		workers.Go(func() {
			for n := 0; n < transactions && errs[i] == nil; n++ {
				errs[i] = w.transact(db)
			}
		})
	}
	workers.Wait()
	close(stop)
	operator.Wait()
	return errs
}

// sprawl changes everyone's rows in one transaction, until the power fails. No commit
// flushes the log meanwhile, so only the pool's own flush keeps the pages from getting ahead of it.
func (m *machine) sprawl(db *DB) error {
	tx, rows := db.Begin(RepeatableRead), ledger{}
	for _, w := range m.workers {
		maps.Copy(rows, w.acknowledged)
	}
	err := db.Checkpoint() // or recovery would restore most pages from earlier images
	m.disk.CrashAfter(10 + m.random.IntN(60))
	for err == nil {
		err = pick(m.random, m.workers...).writeRow(tx, db.lookup(CatalogTree), rows)
	}
	_ = tx.Rollback() // it has no power
	return err
}

// shareFate stops the SSD when the disk stops, and sometimes earlier.
func (m *machine) shareFate(span int) {
	disk := m.disk
	m.ssd.SetFault(func(op device.Op, _ string) (err error) {
		if op != device.OpRead {
			_, err = disk.List("/")
		}
		return err
	})
	if m.random.IntN(4) == 0 {
		m.ssd.CrashAfter(1 + m.random.IntN(span/2))
	}
}

// revertSlots stands for an SSD that lost writes which it had synced. It does as much as the files allow.
func revertSlots(now, then *device.MemFS, tier ssdext.Options) {
	to, toErr := now.Open(tier.Path, 0)
	from, fromErr := then.Open(tier.Path, 0)
	if toErr == nil && fromErr == nil {
		// Lost writes do not grow a file, which without its header would then be no tier's.
		size, _ := to.Size()
		slots := make([]byte, min(tier.Size, max(size-device.PageSize, 0)))
		n, _ := from.ReadAt(slots, device.PageSize)
		_, _ = to.WriteAt(slots[:n], device.PageSize)
	}
}

// crash leaves the SSD whole, torn, erased, or all or in part as it was at an earlier crash.
func (m *machine) crash() {
	m.disk, m.earlier = m.disk.Crash(m.random.Uint64()), append(m.earlier, m.ssd)
	switch m.random.IntN(8) {
	case 0:
		m.ssd = device.NewMemFS()
	case 1, 2:
		m.ssd = pick(m.random, m.earlier...).Crash(m.random.Uint64())
	case 3:
		m.ssd = m.ssd.Crash(keepAll)
		revertSlots(m.ssd, pick(m.random, m.earlier...).Crash(keepAll), m.tier)
	case 4, 5:
		m.ssd = m.ssd.Crash(m.random.Uint64())
	default:
		m.ssd = m.ssd.Crash(keepAll)
	}
}

// The power fails at a seeded I/O: while creating, working, checkpointing or
// recovering, and sometimes after a kill. Any subset of the unsynced sectors survives.
func TestCrashes(t *testing.T) {
	seeds, seen := uint64(*crashSeeds), &tally{lives: map[string]int{}}
	if testing.Short() {
		seeds /= 25
	}
	t.Cleanup(func() {
		t.Log(seen.lives)
		for _, event := range []string{"hits after a warm start", "dirty pages at the end", "pages destaged", "pages rebuilt", "a change of tier"} {
			if ran := seen.lives["seeds"]; ran >= 100 && seen.lives[event] < ran/40 {
				t.Errorf("%d seeds had %s only %d times", ran, event, seen.lives[event])
			}
		}
	})
	for seed := range seeds {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			seen.note("seeds", true)
			m := newMachine(seed, 4, 48, seen)
			stopped := func() {
				if err := m.life(1000); !errors.Is(err, device.ErrPowerCut) {
					t.Fatalf("want a power cut, got %v", err)
				}
			}
			for _, span := range []int{40, 900, 30, 500} {
				if m.shareFate(span); m.random.IntN(3) == 0 {
					killAfter(m.disk, m.random.IntN(span))
					stopped()
					m.disk.SetFault(nil)
				}
				m.disk.CrashAfter(1 + m.random.IntN(span))
				stopped()
				m.crash()
			}
			m.sprawls = true
			m.shareFate(600)
			stopped()
			if m.random.IntN(2) == 0 {
				m.disk = m.disk.Crash(keepAll)
			}
			m.crash()
			m.sprawls = false
			// The second of these starts from a checkpoint, so nothing on the SSD is rewritten before it is read.
			for _, transactions := range []int{2, 0} {
				if err := m.life(transactions); err != nil {
					t.Fatal(err)
				}
				m.crash()
			}
		})
	}
}

func TestConcurrentTransactionsAgreeWithModel(t *testing.T) {
	const seed = 1
	m := newMachine(seed, 12, 128, &tally{lives: map[string]int{}})
	for _, transactions := range []int{25, 25, 0} {
		if err := m.life(transactions); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}
