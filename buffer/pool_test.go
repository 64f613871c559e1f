package buffer

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// The test pages hold the LSN of their last change and a counter.
const (
	lsnAt     = device.SealSize
	counterAt = lsnAt + 8
)

// rig is a pool over a store that records batches and enforces log-before-page.
type rig struct {
	*Pool
	t            testing.TB
	end, durable atomic.Uint64

	mu            sync.Mutex
	stored        map[device.PageID][]byte
	reads, writes [][]device.PageID
	logFlushes    int
	fault         error
	unwritten     map[device.PageID]bool
}

func newRig(t testing.TB, o Options) *rig {
	r := &rig{t: t, stored: map[device.PageID][]byte{}}
	o.FlushWAL = func(lsn wal.LSN) error {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.logFlushes++
		r.durable.Store(max(r.durable.Load(), uint64(lsn)))
		return nil
	}
	var err error
	if r.Pool, err = New(r, o); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if pinned := r.Stats().Pinned; pinned != 0 {
			t.Errorf("%d frames are still pinned", pinned)
		}
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

func (r *rig) Sync() error { return nil }

func (r *rig) ReadPages(pages []device.Page) error {
	return r.transfer(&r.reads, pages, func(p device.Page) {
		clear(p.Data)
		copy(p.Data, r.stored[p.ID])
	})
}

func (r *rig) WritePages(pages []device.Page) error {
	return r.transfer(&r.writes, pages, func(p device.Page) {
		if err := p.Verify(); err != nil || binary.LittleEndian.Uint64(p.Data[lsnAt:]) > r.durable.Load() {
			r.t.Errorf("page %d written unsealed (%v) or ahead of the log", p.ID, err)
		}
		r.stored[p.ID] = slices.Clone(p.Data[:counterAt+8])
	})
}

func (r *rig) transfer(batches *[][]device.PageID, pages []device.Page, each func(device.Page)) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.fault != nil || slices.ContainsFunc(pages, func(p device.Page) bool { return r.unwritten[p.ID] }) {
		return cmp.Or(r.fault, device.ErrCorrupt)
	}
	var ids []device.PageID
	for _, p := range pages {
		each(p)
		ids = append(ids, p.ID)
	}
	*batches = append(*batches, ids)
	return nil
}

// access reads a page's counter, after adding one to it if write is set.
func (r *rig) access(id device.PageID, write bool) uint64 {
	f, err := r.Get(id, nil)
	if err != nil {
		r.t.Error(err)
		return 0
	}
	defer f.Unpin()
	f.Lock()
	defer f.Unlock()
	counter := binary.LittleEndian.Uint64(f.Data()[counterAt:])
	if write {
		counter++
		lsn := r.end.Add(1)
		binary.LittleEndian.PutUint64(f.Data()[lsnAt:], lsn)
		binary.LittleEndian.PutUint64(f.Data()[counterAt:], counter)
		f.MarkDirty(wal.LSN(lsn))
	}
	return counter
}

func TestConcurrentClientsLoseNoChange(t *testing.T) {
	const clients, pages, each = 12, 40, 2000
	for i, name := range append(PolicyNames(), "fd-buffer:cluster=on:clean=clock:dirty=fifo") {
		tuning := Tuning{Policy: name, Concurrency: 4, Prefetch: PrefetchNames()[i%3], ACEOnDemand: i == 3}
		r := newRig(t, Options{Frames: 16, Tuning: tuning, WhatIf: true})
		var want [pages]atomic.Uint64
		var wg sync.WaitGroup
		for seed := range uint64(clients) {
			wg.Go(func() {
				random := rand.New(rand.NewPCG(seed, 2))
				for range each {
					id := random.IntN(pages)
					want[id].Add(1)
					r.access(device.PageID(id), true)
					if random.IntN(100) == 0 {
						_, err := r.Copy(make([]byte, 2*device.PageSize), []device.PageID{1, 2}, true, nil)
						if err := errors.Join(err, r.Flush()); err != nil {
							t.Error(err)
						}
					}
				}
			})
		}
		wg.Wait()
		if err := r.Flush(); err != nil {
			t.Fatal(err)
		}
		for id := range want {
			if got := binary.LittleEndian.Uint64(r.stored[device.PageID(id)][counterAt:]); got != want[id].Load() {
				t.Errorf("%s: page %d counts %d changes, want %d", name, id, got, want[id].Load())
			}
		}
	}
}

func TestColdScanReadsInBatchesAndSparesTheHotSet(t *testing.T) {
	for _, name := range PolicyNames() {
		r := newRig(t, Options{Frames: 64, Tuning: Tuning{Policy: name}})
		for id := range device.PageID(50) {
			r.access(id, false)
		}
		var scan []device.PageID
		for id := range device.PageID(800) {
			scan = append(scan, 100+id)
		}
		var tally Tally
		for len(scan) > 0 {
			n, err := r.Copy(make([]byte, 8*device.PageSize), scan, true, &tally)
			if err != nil {
				t.Fatal(err)
			}
			scan = scan[n:]
		}
		for id := range device.PageID(50) {
			r.access(id, false)
		}
		if len(r.reads) != 50+800/8 || tally != (Tally{Disk: 800}) {
			t.Errorf("%s: %d read batches, tally %+v", name, len(r.reads), tally)
		}
	}
}

func TestFailedIOLosesNothing(t *testing.T) {
	r := newRig(t, Options{Frames: 2})
	broken := errors.New("device failed")
	for _, dirty := range []bool{false, true} { // a failed read, then a failed write
		r.access(1, dirty)
		r.access(2, dirty)
		r.fault = broken
		if _, err := r.Get(3, nil); !errors.Is(err, broken) {
			t.Errorf("Get returned %v", err)
		}
		r.fault = nil
		r.access(3, false)
	}
	if a, b := r.access(1, false), r.access(2, false); a != 1 || b != 1 {
		t.Errorf("counters are %d and %d, want 1 and 1", a, b)
	}
}

func TestHitAllocatesNothing(t *testing.T) {
	r := newRig(t, Options{Frames: 2})
	r.access(1, false)
	if n := testing.AllocsPerRun(1000, func() { r.access(1, false) }); n != 0 {
		t.Errorf("%v allocations a hit", n)
	}
}

func BenchmarkHit(b *testing.B) {
	r := newRig(b, Options{Frames: 1024})
	for id := device.PageID(0); b.Loop(); id++ {
		r.access(id%1024, false)
	}
}
