package ssdext

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tacetdb/tacet/device"
)

var modelSeed = flag.Uint64("seed", 1, "seed of the model test; 0 is random")

// everyTuning returns each combination that is allowed.
func everyTuning() (all []Tuning) {
	seen := map[Tuning]bool{}
	for _, mode := range ModeNames() {
		for _, policy := range append(PolicyNames(), "") {
			for _, writes := range append(writeNames(), "") {
				for _, flush := range append(flushNames(), "") {
					t := Tuning{Mode: mode, Policy: policy, Writes: writes, Flush: flush}.WithDefaults()
					if t.Validate() == nil && !seen[t] {
						seen[t], all = true, append(all, t)
					}
				}
			}
		}
	}
	return all
}

const modelPages = 96

// A model knows which versions each page may have. As in the bufferpool, a call locks its pages.
type model struct {
	*rig
	seed  uint64
	calls atomic.Uint64
	// ssdFails is one call in so many, or 0.
	ssdFails atomic.Uint64
	locks    [modelPages]sync.Mutex
	// A failed write leaves any version from the last that succeeded to the last that was tried.
	written, tried [modelPages]atomic.Uint64
	checkpointing  sync.Mutex
}

// modelID spreads the pages over tracks, in runs.
func modelID(i int) pageID { return pageID(i/12*device.ExtentPages + i%12) }

func (m *model) flaky(oneIn uint64) error {
	n := rand.NewPCG(m.seed, m.calls.Add(1)).Uint64()
	if n%4 == 0 {
		runtime.Gosched()
	}
	if oneIn > 0 && n>>8%oneIn == 0 {
		return errBroken
	}
	return nil
}

// ok reports whether a call succeeded. Only the disk's errors may come out.
func (m *model) ok(err error) bool {
	if err != nil && !errors.Is(err, errBroken) {
		m.t.Errorf("unexpected error: %v", err)
	}
	return err == nil
}

func (m *model) transfer(random *rand.Rand) {
	var held []int
	var pages []device.Page
	n, stride := 1+random.IntN(1+random.IntN(12)), 1+random.IntN(2)*6
	for i := random.IntN(1 + random.IntN(modelPages)); len(held) < n && i < modelPages; i += stride {
		m.locks[i].Lock()
		defer m.locks[i].Unlock()
		held, pages = append(held, i), append(pages, device.Page{ID: modelID(i), Data: device.Aligned(device.PageSize)})
	}
	if random.IntN(2) == 0 {
		for j, i := range held {
			version := m.tried[i].Add(1)
			stamp(pages[j], version)
			m.log.Store(pages[j].ID, version)
		}
		if m.logEnd.Add(1); m.ok(m.WritePages(pages)) {
			for _, i := range held {
				m.written[i].Store(m.tried[i].Load())
			}
		}
	} else if m.ok(m.ReadPages(pages)) {
		for j, i := range held {
			if v := versionOf(pages[j]); pages[j].Verify() != nil || v < m.written[i].Load() || v > m.tried[i].Load() {
				m.t.Errorf("page %d is version %d with FromSSD %v, want %d", pages[j].ID, v, pages[j].FromSSD, m.written[i].Load())
			}
		}
	}
}

func (m *model) sync() {
	var before [modelPages]uint64
	for i := range before {
		before[i] = m.written[i].Load()
	}
	if !m.ok(m.Sync()) {
		return
	}
	m.disk.mu.Lock()
	defer m.disk.mu.Unlock()
	for i, want := range before {
		if got := m.disk.durable[modelID(i)]; got < want {
			m.t.Errorf("after Sync the disk has version %d of page %d, want %d", got, modelID(i), want)
		}
	}
}

func (m *model) step(random *rand.Rand) {
	switch n := random.IntN(200); {
	case n < 4:
		m.sync()
	case n < 6:
		m.checkpointing.Lock()
		defer m.checkpointing.Unlock()
		m.sync()
		m.ok(m.Checkpoint(func(uint64) error { return m.flaky(10) }))
	case n == 6 && random.IntN(2) == 0:
		m.ok(m.Detach())
	case n == 7 || n < 40 && m.Stats().Slots == 0:
		o := m.options
		o.Size = []int64{1, 2, 7, 24, 24, 64}[random.IntN(6)] * device.PageSize
		m.ok(m.Attach(o))
	case n == 8:
		m.ssdFails.Store(uint64(random.IntN(2)) * 300)
	case n == 9:
		_, _ = m.file().WriteAt([]byte("damage"), slotOffset(slot(random.IntN(24)))+100) // the SSD may refuse
	default:
		m.transfer(random)
	}
}

func TestConcurrentClientsAgreeWithAModel(t *testing.T) {
	seed := *modelSeed
	if seed == 0 {
		seed = rand.Uint64()
	}
	t.Logf("-seed %d", seed)
	var total Stats
	for i, tuning := range everyTuning() {
		t.Run(fmt.Sprint(tuning.Mode, ",", tuning.Policy, ",", tuning.Writes, ",", tuning.Flush), func(t *testing.T) {
			m := &model{rig: newRig(t, 24, tuning, realTime), seed: seed + uint64(i)}
			m.disk.during = func(device.Op) error { return m.flaky(60) }
			m.ssd.SetFault(func(op device.Op, _ string) error {
				if op == device.OpOpen {
					return nil
				}
				return m.flaky(m.ssdFails.Load())
			})
			for round := range uint64(4) {
				var clients sync.WaitGroup
				for client := range uint64(6) {
					clients.Go(func() {
						random := rand.New(rand.NewPCG(m.seed, round<<8|client))
						for range 40 {
							m.step(random)
						}
					})
				}
				clients.Wait()
				m.checkInvariants()
			}
			m.disk.during = nil
			m.sync()
			s := m.Stats()
			total.Hits, total.Refreshes, total.Destaged = total.Hits+s.Hits, total.Refreshes+s.Refreshes, total.Destaged+s.Destaged
			total.Dropped, total.Rebuilt, total.Restored = total.Dropped+s.Dropped, total.Rebuilt+s.Rebuilt, total.Restored+s.Restored
		})
	}
	if min(total.Hits, total.Refreshes, total.Destaged, total.Dropped, total.Rebuilt, total.Restored) == 0 {
		t.Errorf("the runs left part of the tier untried: %+v", total)
	}
}
