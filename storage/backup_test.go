package storage

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/btree"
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
	f.ok(f.db.Backup(ctx, target, "db"))
	target = target.Crash(0)
	o := smallOptions(target)
	o.LogFS, o.LogDir = target, "other"
	f.ok(f.db.log.Copy(ctx, target, o.LogDir, f.db.control.id, f.db.control.redo, f.db.log.Durable()))
	if _, err := Open("db", o); err == nil || !strings.Contains(err.Error(), "another database") {
		t.Fatalf("with the original's log: %v", err)
	}
	newFixture(t, smallOptions(target)).holds("a=2", "b="+large)
}

func TestInspectFindsBrokenLargeValues(t *testing.T) {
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
		if got := fmt.Sprint(f.db.Check()); !strings.Contains(got, want) {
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
