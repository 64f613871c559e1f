package storage

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/tacetdb/tacet/device"
)

func TestRollbackSplitsPagesWhenTheDataFileCannotGrow(t *testing.T) {
	f, long := seeded(t), strings.Repeat("v", 1000)
	f.commit(func(tx *Tx) { f.insertRange(tx, 0, 100) })
	shrinker := f.begin()
	for i := range 100 {
		f.ok(f.update(shrinker, fmt.Sprintf("%08d", i), "short"))
	}
	fs := f.db.options.FS.(*device.MemFS)
	fs.SetFault(func(op device.Op, path string) error {
		if op == device.OpResize && strings.HasSuffix(path, dataName) {
			return syscall.ENOSPC
		}
		return nil
	})
	// Another takes the room in those leaves, and then every free page.
	f.commit(func(tx *Tx) {
		for i := range 100 {
			f.ok(f.insert(tx, fmt.Sprintf("%08d+", i), long[:900]))
		}
		var err error
		for i := 0; err == nil; i++ {
			err = f.insert(tx, fmt.Sprintf("z%08d", i), long)
		}
		f.is(err, syscall.ENOSPC)
	})
	before := f.tree.Pages()
	if f.ok(shrinker.Rollback()); f.tree.Pages() <= before {
		t.Error("the rollback needed no page")
	}
	if debt := f.db.debts.rollback.Load(); debt != 0 {
		t.Errorf("a debt of %d bytes outlives the transactions", debt)
	}
}

// fillLogDisk lets no further log segment be created.
func (f *fixture) fillLogDisk() {
	f.db.options.FS.(*device.MemFS).SetFault(func(op device.Op, path string) error {
		if op == device.OpResize && strings.Contains(path, "segment") {
			return syscall.ENOSPC
		}
		return nil
	})
}

func (f *fixture) logBytes() int64 {
	names, err := f.db.options.FS.List(f.db.options.WALDir)
	f.ok(err)
	return int64(len(names)-1) * f.db.segmentBytes
}

func TestUndoneStatementGivesUpItsRoom(t *testing.T) {
	f, long := seeded(t), strings.Repeat("v", 1000)
	tx := f.begin()
	defer func() { f.ok(tx.Commit()) }()
	f.ok(f.insert(tx, "kept", long))
	before, debt := tx.Savepoint(), tx.debt
	var err error
	for i := 0; err == nil; i++ {
		if err = f.insert(tx, fmt.Sprint("key", i), long); i == 500 {
			f.fillLogDisk()
		}
	}
	f.is(err, syscall.ENOSPC)
	if f.ok(tx.RollbackTo(before)); tx.debt != debt {
		t.Errorf("the debt is %d bytes, and was %d at the savepoint", tx.debt, debt)
	}
	f.commit(func(other *Tx) { f.is(f.insert(other, "other", "1"), nil) })
	f.is(f.insert(tx, "key0", long), nil)
	if tx.debt < debt+device.PageSize {
		t.Error("a leaf that changes again is not owed again")
	}
}

func TestLogShrinksAfterALargeTransaction(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := seeded(t)
		tx := f.begin()
		f.ok(f.insert(tx, "a", strings.Repeat("v", 2<<20)))
		synctest.Wait()
		f.ok(f.db.Checkpoint()) // so that none is due
		grown := f.logBytes()
		f.ok(tx.Commit())
		synctest.Wait()
		if now := f.logBytes(); now > 2*f.db.options.CheckpointBytes {
			t.Errorf("the log took %d bytes, and keeps %d", grown, now)
		}
	})
}

func TestCheckpointKeepsRoomThatIsReservedMeanwhile(t *testing.T) {
	f := seeded(t, "a="+strings.Repeat("v", 300<<10))
	tx, fs := f.begin(), f.db.options.FS.(*device.MemFS)
	defer func() { f.ok(tx.Rollback()) }()
	const debt = 4 << 20
	f.ok(f.db.reserveLog(2 * debt))
	fs.SetFault(func(op device.Op, _ string) error {
		if op == device.OpRemove && tx.debt == 0 {
			tx.owe(debt)
			return tx.makeRoom()
		}
		return nil
	})
	f.ok(f.db.Checkpoint())
	if f.fillLogDisk(); tx.debt == 0 {
		t.Fatal("the checkpoint removed nothing")
	}
	f.is(f.db.reserveLog(f.db.logNeeded()), nil)
}

func TestOthersCannotTakeTheSlackOfARollback(t *testing.T) {
	f := seeded(t)
	f.db.options.FS.(*device.MemFS).SetFault(func(op device.Op, path string) error {
		if op == device.OpResize && strings.HasSuffix(path, dataName) {
			return syscall.ENOSPC
		}
		return nil
	})
	f.commit(func(tx *Tx) {
		var err error
		for err == nil {
			_, err = tx.CreateTree()
		}
		f.is(err, syscall.ENOSPC)
		defer f.tree.account.OpenSlack()()
		_, err = tx.CreateTree()
		f.is(err, syscall.ENOSPC)
	})
}
