package buffer

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// state lists the pages from most to least recently used, as the paper draws them.
func (r *rig) state() (pages []string) {
	r.deliverEvents()
	for id := range r.policy.Order() {
		f := &r.frames[id]
		pages = append(pages, fmt.Sprintf("p%d%s", f.page, map[bool]string{false: "C", true: "D"}[f.isDirty()]))
	}
	slices.Reverse(pages)
	return pages
}

// Figure 1(C) of the ACE paper, with n_w = 3. Its text names p6, p4 and p2 as the
// least recently used dirty pages. Here p1 is dirty too, and must be left so.
func TestACEWorkedExample(t *testing.T) {
	for _, c := range []struct {
		name    string
		batch   int
		written []device.PageID
		after   []string
	}{
		{"LRU", 1, []device.PageID{6}, []string{"p7D", "p1D", "p2D", "p3C", "p4D", "p5C"}},
		{"ACE-LRU", 3, []device.PageID{2, 4, 6}, []string{"p7D", "p1D", "p2C", "p3C", "p4C", "p5C"}},
	} {
		r := newRig(t, Options{Frames: 6, Tuning: Tuning{Policy: "lru", ACEBatch: c.batch, ACEOnDemand: true}})
		for id := device.PageID(6); id > 0; id-- {
			r.access(id, id != 3 && id != 5)
		}
		r.access(7, true)
		if want := [][]device.PageID{c.written}; !reflect.DeepEqual(r.writes, want) || r.logFlushes != 1 {
			t.Errorf("%s wrote %v after %d log flushes, want %v after one", c.name, r.writes, r.logFlushes, want)
		}
		if got := r.state(); !slices.Equal(got, c.after) {
			t.Errorf("%s left %v, want %v", c.name, got, c.after)
		}
		for id := range device.PageID(4) {
			r.access(8+id, false)
		}
		if want := map[int]int{1: 3, 3: 1}[c.batch]; len(r.writes) != want {
			t.Errorf("%s: four more misses brought the write batches to %d, want %d", c.name, len(r.writes), want)
		}
	}
}

// The same figure with prefetching: p4, p5 and p6 go, for p7 and the predicted p8 and p9.
func TestACEWorkedExampleWithPrefetching(t *testing.T) {
	r := newRig(t, Options{Frames: 6, Tuning: Tuning{Policy: "lru", Concurrency: 3, ACEOnDemand: true, Prefetch: "sequential"}})
	for id := device.PageID(6); id > 0; id-- {
		r.access(id, id != 3 && id != 5)
	}
	r.reads = nil
	r.access(7, true)
	if !reflect.DeepEqual(r.writes, [][]device.PageID{{2, 4, 6}}) || !reflect.DeepEqual(r.reads, [][]device.PageID{{7, 8, 9}}) {
		t.Errorf("wrote %v and read %v", r.writes, r.reads)
	}
	// The paper has p8 and p9 at the cold end at once. Here they are spared for a few misses first.
	if got, want := r.state(), []string{"p9C", "p8C", "p7D", "p1D", "p2C", "p3C"}; !slices.Equal(got, want) {
		t.Errorf("left %v, want %v", got, want)
	}
}

// simulation is a blank pool on a simulated SSD that takes nine writes at once.
type simulation struct {
	*Pool
	t     testing.TB
	clock device.VirtualClock
}

func simulate(t testing.TB, o Options) *simulation {
	if testing.Short() {
		t.Skip("a simulation is long, and has only one goroutine")
	}
	s := &simulation{t: t}
	profile, err := device.ProfileByName("sata")
	if o.Blank, o.Clock = true, &s.clock; err == nil {
		s.Pool, err = New(device.Simulate(profile, &s.clock), o)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if pinned, err := s.Stats().Pinned, s.Close(); pinned != 0 || err != nil {
			t.Errorf("%d frames are still pinned, %v", pinned, err)
		}
	})
	return s
}

func (s *simulation) do(op Op, pages ...device.PageID) {
	if err := s.Replay(op, pages); err != nil {
		s.t.Fatal(err)
	}
}

func (s *simulation) elapsed() time.Duration {
	return s.clock.Now().Sub(new(device.VirtualClock).Now())
}

// skewed makes n accesses to so many pages, the first of which are the hottest.
func skewed(n, pages int, writeShare float64, do func(Op, ...device.PageID)) {
	random := rand.New(rand.NewPCG(1, 1))
	for range n {
		op := Read
		if random.Float64() < writeShare {
			op = Write
		}
		do(op, device.PageID(7*random.IntN(1+random.IntN(1+random.IntN(pages)))))
	}
}

func TestACEWrapsEveryPolicy(t *testing.T) {
	for _, name := range PolicyNames() {
		run := func(batch int, onDemand bool, writeShare float64) (Stats, time.Duration) {
			s := simulate(t, Options{Frames: 400, Tuning: Tuning{Policy: name, ACEBatch: batch, ACEOnDemand: onDemand}})
			skewed(30000, 5000, writeShare, s.do)
			return s.Stats(), s.elapsed()
		}
		classic, classicTime := run(1, false, 0.5)
		paper, paperTime := run(9, true, 0.5)
		ahead, aheadTime := run(9, false, 0.5)
		waits := paper.WriteWaits / 10
		if name == "arc" { // whose list of new pages can be shorter than a write takes
			waits *= 4
		}
		if aheadTime >= paperTime || paperTime >= classicTime || paper.PagesWritten < 9*paper.WriteBatches ||
			ahead.WriteWaits > waits || ahead.PagesWritten > classic.PagesWritten*5/4 {
			t.Errorf("%s:\nclassic %v %+v\npaper %v %+v\nahead %v %+v", name, classicTime, classic, paperTime, paper, aheadTime, ahead)
		}
		blind := slices.Contains([]string{"lru", "clock", "fifo", "arc"}, name) // to dirtiness
		if blind && (paper.Misses != classic.Misses || ahead.Misses != classic.Misses || classic.WriteBatches != classic.PagesWritten) {
			t.Errorf("%s: %d, %d and %d misses; classic %+v", name, classic.Misses, paper.Misses, ahead.Misses, classic)
		}
		_, without := run(1, false, 0)
		if _, with := run(9, false, 0); with != without {
			t.Errorf("%s: reading takes %v with ACE and %v without", name, with, without)
		}
	}
}

// The rig's writes end whenever the scheduler lets them, and the simulator's on time.
func TestMissesDoNotDependOnTheTimingOfWrites(t *testing.T) {
	for _, name := range PolicyNames() {
		if name == "fd-buffer" {
			name += ":asymmetry=4"
		}
		o := Options{Frames: 100, Tuning: Tuning{Policy: name, Concurrency: 8}}
		s := simulate(t, o)
		o.Trace = func(op Op, pages []device.PageID) { s.do(op, pages...) }
		r := newRig(t, o)
		accesses := 0
		skewed(10000, 1000, 0.4, func(op Op, pages ...device.PageID) {
			r.access(pages[0], op == Write)
			if accesses++; accesses%1500 == 0 {
				_, err := r.Copy(make([]byte, 3*device.PageSize), []device.PageID{7, 8, 9}, true, nil)
				if err := errors.Join(err, r.Flush()); err != nil {
					t.Fatal(err)
				}
			}
		})
		if live, replayed := r.Stats(), s.Stats(); live.Hits != replayed.Hits || live.Misses != replayed.Misses || live.Misses < 1000 {
			t.Errorf("%s: live %+v, replayed %+v", name, live, replayed)
		}
	}
}

func TestFailedWriteAheadIsReportedByTheMissThatNeedsIt(t *testing.T) {
	r := newRig(t, Options{Frames: 16, Tuning: Tuning{Policy: "lru", Concurrency: 4}})
	broken := errors.New("the log failed")
	flush := r.options.FlushWAL
	r.options.FlushWAL = func(wal.LSN) error { return broken }
	for id := range device.PageID(16) {
		r.access(id, true)
	}
	if _, err := r.Get(16, nil); !errors.Is(err, broken) {
		t.Errorf("Get returned %v", err)
	}
	r.tasks.Wait()
	r.options.FlushWAL = flush
	for id := range device.PageID(64) {
		if got := r.access(63-id, false); (got == 1) != (63-id < 16) {
			t.Errorf("page %d counts %d changes", 63-id, got)
		}
	}
}
