package storage

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/wal"
)

// While the copy is made a page is torn, the file grows, and checkpoints would recycle the log.
func TestBackupOutlastsCheckpoints(t *testing.T) {
	f, target := seeded(t, "a=1"), device.NewMemFS()
	large := strings.Repeat("x", 3<<20)
	root, intact := int64(f.tree.account.Home)*device.PageSize, device.Aligned(device.PageSize)
	steps := []func(){
		func() { // the size is known, and nothing has been read
			f.commit(func(tx *Tx) { f.ok(f.update(tx, "a", "2")) })
			f.ok(f.db.Checkpoint())
			_, err := f.db.data.ReadAt(intact, root)
			f.ok(err)
			f.overwrite(dataName, root+4096, "torn")
		},
		func() {
			f.overwrite(dataName, root, string(intact))
			f.commit(func(tx *Tx) { f.ok(f.insert(tx, "b", large)) })
			f.ok(f.db.Checkpoint())
			f.ok(f.db.Checkpoint())
		},
	}
	target.SetFault(func(op device.Op, _ string) error {
		if len(steps) == 2 && op == device.OpResize || len(steps) == 1 && op == device.OpWrite {
			steps[0]()
			steps = steps[1:]
		}
		return nil
	})
	f.ok(f.db.Backup(ctx, "db", BackupOptions{FS: target}))
	target = target.Crash(0)
	o := smallOptions(target)
	o.WALFS, o.WALDir = target, "other"
	f.ok(f.db.log.Copy(wal.CopyOptions{FS: target, Dir: o.WALDir, DatabaseID: f.db.control.id, From: f.db.control.redo, To: f.db.log.Durable()}))
	if _, err := Open("db", o); err == nil || !strings.Contains(err.Error(), "another database") {
		t.Fatalf("with the original's log: %v", err)
	}
	newFixture(t, smallOptions(target)).holds("a=2", "b="+large)
}

func TestCheckFindsBrokenLargeValues(t *testing.T) {
	f := seeded(t, "a="+strings.Repeat("x", 3*chunkSize))
	var id largeID
	var finger btree.Finger
	f.ok(f.tree.rows.Get([]byte("a"), &finger, func(v []byte) error {
		id, _ = parseReference(version(v).payload())
		return nil
	}))
	edit := func(key []byte, action btree.Action) {
		f.ok(f.tree.overflow.Edit(key, new(btree.Finger), func(btree.Entry) (btree.Action, error) { return action, nil }))
	}
	names := func(want string) {
		if got := fmt.Sprint(f.db.check()); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	edit(chunkKey(id, chunkSize), btree.Remove())
	names("the large value of row 61")
	edit(chunkKey(id, chunkSize), btree.Put(make([]byte, chunkSize)))
	edit(chunkKey(id+1, 0), btree.Put([]byte("stray")))
	names("belongs to no row")
	edit(chunkKey(id+1, 0), btree.Remove())
}

// Whichever I/O fails at the destination, the remains do not open, take no room and hold no log.
func TestFailedBackupLeavesNothing(t *testing.T) {
	f := seeded(t, "a=1")
	open := f.begin() // makes the copy's log span segments
	f.ok(f.insert(open, "b", strings.Repeat("x", 300<<10)))
	for failAt := 1; ; failAt++ {
		target, calls := device.NewMemFS(), 0
		target.SetFault(func(device.Op, string) error {
			if calls++; calls == failAt {
				return syscall.ENOSPC
			}
			return nil
		})
		err := f.db.Backup(ctx, "db", BackupOptions{FS: target})
		if target.SetFault(nil); calls < failAt {
			f.ok(err)
			break
		}
		f.is(err, syscall.ENOSPC)
		if names, _ := target.List("db/wal"); len(names) > 0 {
			t.Errorf("I/O %d leaves %s", failAt, names)
		}
		if exists, _ := Exists(target, "db"); exists {
			if db, err := Open("db", smallOptions(target)); err == nil {
				t.Errorf("I/O %d leaves a copy that opens", failAt)
				f.ok(db.Close())
			}
		}
	}
	f.ok(open.Rollback())
	f.ok(f.db.Checkpoint())
	if names, _ := f.db.options.FS.List("db/wal"); names[0] == "000000000000.wal" {
		t.Error("the log is still held")
	}
}

func TestBackupOfAFullDiskSparesTheRoomOfRollbacks(t *testing.T) {
	f, target := seeded(t, "a=1"), device.NewMemFS()
	tx := f.begin()
	f.ok(f.update(tx, "a", "2"))
	f.fillLogDisk()
	f.is(f.insert(tx, "b", strings.Repeat("x", 1<<20)), syscall.ENOSPC)
	tx.owe(1 << 20)
	point := f.db.pager.Point()
	if f.ok(f.db.Backup(ctx, "db", BackupOptions{FS: target})); f.db.pager.Point() != point {
		t.Error("a checkpoint that frees nothing has made every page need a new image")
	}
	f.ok(tx.Rollback())
	newFixture(t, smallOptions(target)).holds("a=1")
}

func TestBackupEndsWhenTheDatabaseStops(t *testing.T) {
	f, target, writes := seeded(t, "a="+strings.Repeat("x", 2<<20)), device.NewMemFS(), 0
	f.ok(f.db.Checkpoint())
	target.SetFault(func(op device.Op, _ string) error {
		if op == device.OpWrite {
			writes++
			_ = f.db.fail(syscall.EIO)
		}
		return nil
	})
	if f.is(f.db.Backup(ctx, "db", BackupOptions{FS: target}), ErrStopped); writes != 1 {
		t.Errorf("the backup made %d writes", writes)
	}
	f.is(f.db.Close(), ErrStopped)
	f.open(f.db.options)
}
