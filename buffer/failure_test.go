package buffer

import (
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// heldReads calls hold before each read of several pages.
type heldReads struct {
	device.PageStore
	hold func()
}

func (h heldReads) ReadPages(pages []device.Page) error {
	if len(pages) > 1 {
		h.hold()
	}
	return h.PageStore.ReadPages(pages)
}

func TestADamagedPageFailsOnlyTheScanThatAskedForIt(t *testing.T) {
	r := newRig(t, Options{Frames: 64})
	r.unwritten = map[device.PageID]bool{2: true}
	var others sync.WaitGroup
	r.store = heldReads{r, func() {
		others.Go(func() { r.access(1, false) })
		others.Go(func() {
			if n, err := r.Copy(make([]byte, device.PageSize), []device.PageID{1}, false, nil); n != 1 || err != nil {
				t.Errorf("a scan of the sound page gave %d, %v", n, err)
			}
		})
		for r.table.find(1).pins.Load() < 3 {
			runtime.Gosched()
		}
	}}
	if _, err := r.Copy(make([]byte, 2*device.PageSize), []device.PageID{1, 2}, false, nil); !errors.Is(err, device.ErrCorrupt) {
		t.Errorf("the scan gave %v", err)
	}
	others.Wait()
}

func TestAWriteBatchIsAtMostThePool(t *testing.T) {
	for _, tuning := range []Tuning{{ACEBatch: math.MaxInt}, {Concurrency: math.MaxInt}, {ACEBatch: -1}} {
		s := simulate(t, Options{Frames: 16, Tuning: tuning})
		skewed(500, 100, 1, s.do)
		if got := s.Stats(); got.ACEBatch < 1 || got.ACEBatch > 16 || got.PagesWritten == 0 {
			t.Errorf("%+v: %+v", tuning, got)
		}
	}
}

const flakyPages = 24

var errFlaky = errors.New("the device failed this once")

// flakyStore is slow, fails some calls, and reports two calls that name one page at once.
type flakyStore struct {
	*rig
	busy  [flakyPages + device.ExtentPages]atomic.Bool
	calls atomic.Int64
}

func (s *flakyStore) call(pages []device.Page, do func([]device.Page) error) error {
	for _, p := range pages {
		if s.busy[p.ID].Swap(true) {
			s.t.Errorf("two calls name page %d", p.ID)
		}
		defer s.busy[p.ID].Store(false)
	}
	if runtime.Gosched(); s.calls.Add(1)%11 == 0 {
		return errFlaky
	}
	return do(pages)
}

func (s *flakyStore) ReadPages(pages []device.Page) error  { return s.call(pages, s.rig.ReadPages) }
func (s *flakyStore) WritePages(pages []device.Page) error { return s.call(pages, s.rig.WritePages) }

// step changes a page, scans it or checkpoints it. changes counts those marked so far.
func (s *flakyStore) step(action int, id device.PageID, changes *atomic.Uint64) error {
	least, data := changes.Load(), make([]byte, 2*device.PageSize)
	switch action {
	case 0:
		if err := s.Flush(); err != nil {
			return err
		}
		s.mu.Lock()
		copy(data, s.stored[id])
		s.mu.Unlock()
	case 1, 2:
		if _, err := s.Copy(data, []device.PageID{id, id + 1}, action == 1, nil); err != nil {
			return err
		}
	default:
		f, err := s.Get(id, nil)
		if err != nil {
			return err
		}
		f.Lock()
		copy(data, f.Data())
		least = changes.Load()
		lsn := s.end.Add(1)
		binary.LittleEndian.PutUint64(f.Data()[lsnAt:], lsn)
		binary.LittleEndian.PutUint64(f.Data()[counterAt:], least+1)
		f.MarkDirty(wal.LSN(lsn))
		changes.Add(1)
		f.Unlock()
		f.Unpin()
	}
	if got := binary.LittleEndian.Uint64(data[counterAt:]); got < least {
		s.t.Errorf("action %d: page %d has %d of %d changes", action, id, got, least)
	}
	return nil
}

func TestTinyPoolsOnAFlakyDeviceLoseNothing(t *testing.T) {
	for i, name := range PolicyNames() {
		for j, frames := range []int{1, 3, 9, 17} {
			r := newRig(t, Options{Frames: frames, Tuning: Tuning{Policy: name, Concurrency: 4, Prefetch: PrefetchNames()[(i+j)%3]}})
			s := &flakyStore{rig: r}
			r.store = s
			var changes [flakyPages]atomic.Uint64
			var clients sync.WaitGroup
			for seed := range uint64(6) {
				clients.Go(func() {
					random, id := rand.New(rand.NewPCG(seed, 7)), 0
					for range 300 {
						id = (id + 1 + random.IntN(4)/3*random.IntN(flakyPages)) % flakyPages
						if err := s.step(random.IntN(12), device.PageID(id), &changes[id]); err != nil && !errors.Is(err, errFlaky) {
							t.Error(err)
						}
					}
				})
			}
			clients.Wait()
			r.tasks.Wait()
			listed := 0
			for range r.policy.Order() {
				listed++
			}
			if listed != frames {
				t.Errorf("%s knows %d of %d frames", name, listed, frames)
			}
		}
	}
}

// brokenStore has a bug in every transfer.
type brokenStore struct{ device.PageStore }

func (brokenStore) ReadPages([]device.Page) error  { panic("a bug") }
func (brokenStore) WritePages([]device.Page) error { panic("a bug") }

func TestAPanicOfTheStoreFailsOneCall(t *testing.T) {
	r := newRig(t, Options{Frames: 64})
	r.access(3, true)
	r.store = brokenStore{r}
	_, getErr := r.Get(1, nil)
	_, copyErr := r.Copy(make([]byte, 2*device.PageSize), []device.PageID{1, 2}, false, nil)
	for _, err := range []error{getErr, copyErr, r.Flush()} {
		if err == nil || !strings.Contains(err.Error(), "a bug") {
			t.Errorf("got %v", err)
		}
	}
	r.store = r
	r.access(1, false)
	r.access(2, false)
	if err := r.Flush(); err != nil || r.stored[3] == nil {
		t.Errorf("the change was not written: %v", err)
	}
}
