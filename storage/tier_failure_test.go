package storage

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
)

// refuse fails the SSD's calls of some kinds, or of all.
func refuse(err error, ops ...device.Op) func(*site) {
	return func(s *site) {
		s.ssd.SetFault(func(op device.Op, _ string) error {
			if len(ops) == 0 || slices.Contains(ops, op) {
				return err
			}
			return nil
		})
	}
}

// troubles are what may befall an SSD.
var troubles = map[string]func(*site){
	"missing":   refuse(fs.ErrNotExist),
	"gone":      func(s *site) { s.ssd.Crash(0) },
	"full":      refuse(syscall.ENOSPC, device.OpWrite, device.OpResize),
	"read-only": refuse(syscall.EROFS, device.OpWrite, device.OpResize, device.OpSync, device.OpLock),
	"corrupt":   (*site).scribble,
	"slow": func(s *site) {
		clock := s.tier.Clock.(*stillClock)
		s.ssd.SetFault(func(device.Op, string) error {
			clock.elapsed.Add(int64(200 * time.Millisecond))
			return nil
		})
	},
}

func forEachTrouble(t *testing.T, test func(s *site, trouble string)) {
	inEveryMode(t, func(t *testing.T, mode string) {
		for trouble := range troubles {
			t.Run(trouble, func(t *testing.T) { test(newSite(t, mode, device.NewMemFS()), trouble) })
		}
	})
}

// busy runs writers and readers during an event, and for a while after it.
// Each row has one writer, and a reader must find a version no older than the last commit.
func (s *site) busy(event func()) {
	const writers, readers, afterwards = 3, 2, 100
	var clients, started sync.WaitGroup
	var over atomic.Bool
	var committed [siteRows]atomic.Int64
	write := func(row int) error {
		version := committed[row].Load() + 1
		tx, value := s.begin(), rowValue(fmt.Sprint(version))
		if err := errors.Join(s.update(tx, rowKey(row), value), tx.Commit()); err != nil {
			return err
		}
		committed[row].Store(version)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.model[rowKey(row)] = value
		return nil
	}
	read := func(row int) error {
		least, version := committed[row].Load(), int64(0)
		value, err := s.read(rowKey(row))
		if _, _ = fmt.Sscan(value, &version); err == nil && (version < least || len(value) != siteRowBytes) {
			err = fmt.Errorf("row %d is %.20q after version %d was committed", row, value, least)
		}
		return err
	}
	s.change("0")
	for i := range writers + readers {
		started.Add(1)
		clients.Go(func() {
			random, start := rand.New(rand.NewPCG(uint64(i), 0)), sync.OnceFunc(started.Done)
			defer start()
			for left := afterwards; left > 0; start() {
				row, do := random.IntN(siteRows), read
				if i < writers {
					row, do = random.IntN(siteRows/writers)*writers+i, write
				}
				if err := do(row); err != nil {
					s.Error(err)
					return
				}
				if over.Load() {
					left--
				}
			}
		})
	}
	defer clients.Wait()
	defer over.Store(true)
	started.Wait()
	event()
}

// rebuiltIfNeeded checks that the log was used exactly if dirty pages were lost.
func (s *site) rebuiltIfNeeded(trouble string) {
	s.Helper()
	if lost := s.tier.Mode != "write-through" && trouble != "slow"; lost != (s.stats().Rebuilt > 0) {
		s.Errorf("dirty pages lost: %v, but %+v", lost, s.stats())
	}
}

// survives checks the rows now, and after a crash from which the SSD returns as it was left.
func (s *site) survives() {
	s.Helper()
	s.verify()
	s.abandon()
	s.start()
	s.verify()
	s.stop()
}

func TestSSDTroubleAtOpen(t *testing.T) {
	forEachTrouble(t, func(s *site, trouble string) {
		s.change("second")
		s.abandon()
		if troubles[trouble](s); trouble == "corrupt" {
			s.writeFile(s.ssd, s.tier.Path, []byte(strings.Repeat("damage", 1<<16)))
		}
		s.start()
		s.busy(func() {})
		s.warned(1)
		s.survives()
	})
}

func TestSSDTroubleUnderLoad(t *testing.T) {
	forEachTrouble(t, func(s *site, trouble string) {
		s.busy(func() { troubles[trouble](s) })
		s.verify()
		s.warned(1)
		s.rebuiltIfNeeded(trouble)
		s.survives()
	})
}

// The trouble starts as the checkpoint writes its first page, and more checkpoints follow.
func TestSSDTroubleDuringCheckpoint(t *testing.T) {
	forEachTrouble(t, func(s *site, trouble string) {
		s.busy(func() {
			s.troubleAtNextDataWrite(trouble)
			for range 3 {
				s.ok(s.db.Checkpoint())
			}
		})
		s.verify()
		s.warned(1)
		s.survives()
	})
}

func (s *site) troubleAtNextDataWrite(trouble string) {
	begin := sync.OnceFunc(func() { troubles[trouble](s) })
	s.disk.SetFault(func(op device.Op, path string) error {
		if op == device.OpWrite && strings.HasSuffix(path, dataName) {
			begin()
		}
		return nil
	})
}

func TestSSDTroubleDuringClose(t *testing.T) {
	forEachTrouble(t, func(s *site, trouble string) {
		s.change("second")
		troubles[trouble](s)
		s.ok(s.db.Close())
		// Without reads, damage or slowness may go unnoticed.
		if s.log.String() != "" || trouble != "corrupt" && trouble != "slow" {
			s.warned(1)
		}
		s.rebuiltIfNeeded(trouble)
		s.ssd = device.NewMemFS()
		s.startsCold()
		if s.db.Stats().Checkpoints != 0 {
			s.Error("the close left work for recovery")
		}
		s.stop()
	})
}

// The last thing that Close asks of the SSD is to save the directory.
func TestSSDFailsOnlyTheLastSave(t *testing.T) {
	inEveryMode(t, func(t *testing.T, mode string) {
		s := newSite(t, mode, device.NewMemFS())
		troubles["gone"](s)
		s.ok(s.db.Close())
		s.warned(1)
	})
}

func TestPowerCutDuringRebuild(t *testing.T) {
	for _, mode := range []string{"write-back", "write-cache"} {
		cuts := 0
		for calls := 1; ; calls += 2 {
			s := newSite(t, mode, device.NewMemFS())
			s.change("second")
			troubles["gone"](s)
			s.disk.CrashAfter(calls)
			err := s.db.tier.Sync()
			if err == nil {
				s.rebuiltIfNeeded("gone")
				break
			}
			cuts++
			s.is(err, device.ErrPowerCut)
			s.is(s.db.Checkpoint(), device.ErrPowerCut)
			s.disk = s.disk.Crash(uint64(calls))
			s.abandon()
			s.start()
			s.verify()
			s.stop()
		}
		if cuts < 3 {
			t.Errorf("%s: only %d cuts fell into the rebuild", mode, cuts)
		}
	}
}

// A later sync would succeed without the pages that the kernel has dropped, and the log would be recycled.
func TestFailedSyncOfDetachStopsTheDatabase(t *testing.T) {
	s := newSite(t, "write-back", device.NewMemFS())
	s.change("second")
	s.disk.SetFault(func(op device.Op, path string) error {
		if op == device.OpSync && strings.HasSuffix(path, dataName) {
			return syscall.EIO
		}
		return nil
	})
	s.is(s.db.tier.Detach(), syscall.EIO)
	s.disk.SetFault(nil)
	s.is(s.db.Checkpoint(), syscall.EIO)
	s.disk = s.disk.Crash(0)
	s.abandon()
	s.start()
	s.verify()
	s.stop()
}

// The rebuild reads each page's history from the log alone, and writes the page once.
func TestRebuildWritesEachPageOnce(t *testing.T) {
	s := newSite(t, "write-cache", device.NewMemFS())
	s.change("second")
	s.db.options.CheckpointBytes = 1 // for the least memory; nothing is logged meanwhile
	var reads, writes atomic.Int64
	s.disk.SetFault(func(op device.Op, path string) error {
		if counter := map[device.Op]*atomic.Int64{device.OpRead: &reads, device.OpWrite: &writes}[op]; counter != nil && strings.HasSuffix(path, dataName) {
			counter.Add(1)
		}
		return nil
	})
	troubles["gone"](s)
	s.ok(s.db.tier.Sync())
	if rebuilt := s.stats().Rebuilt; rebuilt < 50 || reads.Load() != 0 || writes.Load() > rebuilt+siteFrames {
		t.Errorf("%d pages were rebuilt with %d reads and %d writes", rebuilt, reads.Load(), writes.Load())
	}
	s.survives()
}
