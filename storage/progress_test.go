package storage

import (
	"fmt"
	"log/slog"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
)

// hastyClock moves on whenever it is read.
type hastyClock struct {
	device.Clock
	now time.Time
}

func (c *hastyClock) Now() time.Time {
	c.now = c.now.Add(progressEvery / 50)
	return c.now
}

func (f *fixture) insertRange(tx *Tx, from, to int) {
	for i := from; i < to; i++ {
		f.ok(f.insert(tx, fmt.Sprintf("%08d", i), strings.Repeat("v", 1000)))
	}
}

func TestOnlyALongRecoveryReportsProgress(t *testing.T) {
	for _, long := range []bool{false, true} {
		f := seeded(t, "a=1")
		tx := f.begin()
		f.insertRange(tx, 0, 200)
		f.commit(func(tx *Tx) { f.ok(f.update(tx, "a", "2")) })
		o := smallOptions(f.db.options.FS.(*device.MemFS).Crash(0))
		_, _ = tx.Rollback(), f.db.Close()

		var heard strings.Builder
		o.Logger, o.clock = slog.New(slog.NewTextHandler(&heard, nil)), &hastyClock{}
		if !long {
			o.clock = &stillClock{}
		}
		f.open(o)
		f.holds("a=2")
		for _, want := range []string{"phase=scan", "phase=redo", "phase=undo", "percent=", "is recovered"} {
			if strings.Contains(heard.String(), want) != long {
				t.Errorf("long=%v, looking for %q in:\n%s", long, want, &heard)
			}
		}
	}
}

func TestRecoveryIOFollowsTheLog(t *testing.T) {
	cost := func(stored, logged int) int64 {
		o := smallOptions(device.NewMemFS())
		f := newFixture(t, o)
		f.commit(func(tx *Tx) { f.insertRange(tx, 0, stored) })
		f.ok(f.db.Close())
		o.CheckpointBytes = 1 << 30
		f.open(o)
		f.commit(func(tx *Tx) { f.insertRange(tx, stored, stored+logged) })
		meter := device.NewMeter(o.FS.(*device.MemFS).Crash(0))
		_ = f.db.Close()
		f.open(smallOptions(meter))
		return meter.Stats().ReadBytes + meter.Stats().WrittenBytes
	}
	base, larger, longer := cost(500, 500), cost(10000, 500), cost(500, 5000)
	t.Logf("bytes moved: %d; with 20 times the data %d; with 10 times the log %d", base, larger, longer)
	if larger > base*5/4 || longer < base*4 || longer > base*12 {
		t.Error("they do not follow the log")
	}
}

// The last checkpoint took the transaction for running, yet nothing was logged after it.
func TestCloseLeavesNoLogToRead(t *testing.T) {
	f := seeded(t)
	tx, fs := f.begin(), f.db.options.FS.(*device.MemFS)
	f.insertRange(tx, 0, 3)
	f.ok(f.db.Checkpoint())
	checkpointed := make(chan error)
	fs.SetFault(func(device.Op, string) error { // the commit's flush
		fs.SetFault(nil)
		end := f.db.log.End()
		go func() { checkpointed <- f.db.Checkpoint() }()
		for f.db.log.End() == end {
			runtime.Gosched()
		}
		return nil
	})
	f.ok(tx.Commit())
	f.ok(<-checkpointed)
	f.ok(f.db.Close())
	if f.open(f.db.options); f.db.control.oldest.lsn != f.db.control.redo {
		t.Errorf("Open read the log from %d, with the checkpoint at %d", f.db.control.oldest.lsn, f.db.control.redo)
	}
}
