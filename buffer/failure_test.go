package buffer

import (
	"errors"
	"math"
	"runtime"
	"sync"
	"testing"

	"github.com/tacetdb/tacet/device"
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
	for _, tuning := range []Tuning{{WriteBatch: math.MaxInt}, {Concurrency: math.MaxInt}, {WriteBatch: -1}} {
		s := simulate(t, Options{Frames: 16, Tuning: tuning})
		skewed(500, 100, 1, s.do)
		if got := s.Stats(); got.WriteBatch < 1 || got.WriteBatch > 16 || got.PagesWritten == 0 {
			t.Errorf("%+v: %+v", tuning, got)
		}
	}
}
