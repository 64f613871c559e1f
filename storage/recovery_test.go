package storage

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// crash cuts the power under the open transactions, and recovers.
func (f *fixture) crash(open ...*Tx) {
	survivor := f.db.options.FS.(*device.MemFS).Crash(0) // loses all that is unsynced
	for _, tx := range open {
		_ = tx.Rollback()
	}
	_ = f.db.Close()
	f.open(smallOptions(survivor))
}

func TestTransactionLargerThanThePool(t *testing.T) {
	f, value := seeded(t, "a=1"), strings.Repeat("v", 1000)
	fill := func() (tx *Tx, rows []string) {
		tx = f.begin()
		f.ok(f.delete(tx, "a"))
		for i := range 5000 {
			key := fmt.Sprint(i * 7919 % 5000)
			f.ok(f.insert(tx, key, value))
			rows = append(rows, key+"="+value)
		}
		f.ok(f.db.Checkpoint())
		return tx, rows
	}
	tx, _ := fill()
	f.ok(tx.Rollback())
	f.holds("a=1")

	tx, _ = fill()
	f.crash(tx)
	f.holds("a=1")

	tx, rows := fill()
	f.ok(tx.Commit())
	f.crash()
	f.holds(rows...)
}

func TestFailedSyncStopsTheDatabaseUntilRecovery(t *testing.T) {
	broken := errors.New("sync failed")
	for _, file := range []string{".wal", dataName, controlName} {
		f := seeded(t, "a=1")
		fs := f.db.options.FS.(*device.MemFS)
		first, second := f.begin(), f.begin()
		f.ok(f.update(first, "a", "2"))
		waiting := f.blocked(func() string { return f.lock(second, "a", Exclusive) })
		fs.SetFault(func(op device.Op, path string) error {
			if op == device.OpSync && strings.HasSuffix(path, file) {
				return broken
			}
			return nil
		})
		want := "a=1"
		if file == ".wal" {
			f.is(first.Commit(), ErrCommitUnknown)
			want = "a=2" // the write itself went through
		} else {
			f.is(f.db.Checkpoint(), broken)
			f.is(first.Commit(), broken)
		}
		fs.SetFault(nil)
		f.equal(<-waiting, f.db.failed().Error())
		f.is(f.insert(second, "b", "2"), broken)
		f.ok(second.Rollback())
		f.is(f.db.Close(), broken)
		f.open(f.db.options)
		f.holds(want)
	}
}

func TestCreationKilledBeforeItsLastSync(t *testing.T) {
	fs := device.NewMemFS()
	var written atomic.Bool
	fs.SetFault(func(op device.Op, path string) error {
		if !strings.HasSuffix(path, controlName) {
			return nil
		}
		if op == device.OpWrite {
			written.Store(true)
		} else if op == device.OpSync && written.Load() {
			return errors.New("killed")
		}
		return nil
	})
	if _, err := Open("db", smallOptions(fs)); err == nil {
		t.Fatal("the first Open succeeded")
	}
	fs.SetFault(nil)
	f := newFixture(t, smallOptions(fs))
	f.commit(func(tx *Tx) { f.ok(f.insert(tx, "a", "1")) })
	f.crash()
	f.holds("a=1")
}

func (f *fixture) overwrite(name string, offset int64, p string) {
	file, err := f.db.options.FS.Open("db/"+name, 0)
	f.ok(err)
	_, err = file.WriteAt([]byte(p), offset)
	f.ok(errors.Join(err, file.Close()))
}

func TestDamageIsReported(t *testing.T) {
	f := seeded(t, "a=1")
	f.ok(f.db.Close())
	rowAt := int64(f.tree.account.Home+1)*device.PageSize - 1

	f.overwrite(controlName, 30, "damage") // the other copy serves
	f.overwrite(dataName, rowAt, "2")
	f.open(f.db.options)
	f.commit(func(tx *Tx) { f.is(f.update(tx, "a", "3"), device.ErrCorrupt) })
	f.is(f.db.check(), device.ErrCorrupt)
	f.overwrite(dataName, rowAt, "1")
	f.holds("a=1")
}

func TestOpenRefusesWhatItCannotRecover(t *testing.T) {
	f := seeded(t, "a=1")
	o := f.db.options
	refused := func(o Options, want string) {
		t.Helper()
		if _, err := Open("db", o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	refused(o, "locked")
	f.ok(f.db.Close())
	refused(Options{FS: o.FS, WALDir: "elsewhere"}, "holds no log")
	refused(Options{FS: o.FS, PoolBytes: 4096}, "too small")
	f.ok(o.FS.Rename("db/"+controlName, "db/moved"))
	refused(o, "but no "+controlName)
	f.ok(o.FS.Rename("db/moved", "db/"+controlName))
	f.open(o)
	f.holds("a=1")
}
