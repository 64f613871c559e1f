package storage

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
)

func (f *fixture) fileBytes() (data, log int64) {
	data, err := f.db.data.Size()
	f.ok(err)
	names, err := f.db.options.FS.List(f.db.options.WALDir)
	f.ok(err)
	return data, int64(len(names)) * int64(f.db.control.segmentBytes)
}

func TestQueueStaysSmall(t *testing.T) {
	f, value := seeded(t), strings.Repeat("v", 500)
	for i := range 20000 {
		f.commit(func(tx *Tx) {
			f.ok(f.insert(tx, fmt.Sprintf("%06d", i), value))
			if i >= 100 {
				f.ok(f.delete(tx, fmt.Sprintf("%06d", i-100)))
			}
		})
		// 100 live rows and the backlog of purge are 24 pages.
		if pages := f.tree.Pages(); pages > 40 {
			t.Fatalf("%d pages after %d rows", pages, i)
		}
	}
	f.ok(f.db.Checkpoint())
	if data, log := f.fileBytes(); data > 2<<20 || log > 3<<20 {
		t.Errorf("10 MB through the queue left %d bytes of data and %d of log", data, log)
	}
}

func TestOldSnapshotKeepsItsVersionsAcrossCheckpoints(t *testing.T) {
	large := strings.Repeat("old", 20000)
	f := seeded(t, "gone=soon", "large="+large, "small=0")
	reader := f.begin()
	reader.Snapshot().Close()
	f.commit(func(tx *Tx) { f.ok(f.delete(tx, "gone")) })
	for i := range 60 {
		f.commit(func(tx *Tx) {
			f.ok(f.update(tx, "large", strings.Repeat(fmt.Sprint(i), 30000)))
			f.ok(f.update(tx, "small", fmt.Sprint(i)))
		})
	}
	f.ok(f.db.Checkpoint())
	f.shows(reader.Snapshot(), "gone=soon", "large="+large, "small=0")
	f.ok(reader.Commit())
	f.ok(f.db.purge())
	if pages := f.tree.Pages(); pages > 20 {
		t.Errorf("%d pages once the snapshot is gone", pages)
	}
}

// Purge passes over a deleted row that an insert hides, and the insert rolls back.
func TestRollbackDoesNotBringBackAPurgedDelete(t *testing.T) {
	f := seeded(t, "a=1")
	reader, inserter := f.begin(), f.begin()
	reader.Snapshot().Close()
	f.commit(func(tx *Tx) { f.ok(f.delete(tx, "a")) })
	f.ok(f.insert(inserter, "a", "2"))
	f.ok(reader.Commit())
	f.ok(f.db.purge())
	f.ok(inserter.Rollback())
	f.holds()
}

func (f *fixture) buildTree(tx *Tx, rows int) *Tree {
	tree, err := tx.CreateTree()
	f.ok(err)
	f.build(tx, tree, rows)
	return tree
}

func (f *fixture) build(tx *Tx, tree *Tree, rows int) {
	f.ok(tx.LockTree(ctx, tree, Exclusive))
	b, err := tx.Build(tree)
	f.ok(err)
	for i := range rows {
		f.ok(b.Add(fmt.Appendf(nil, "%06d", i), make([]byte, 100+i%100/99*9000)))
	}
	f.is(b.Add(fmt.Appendf(nil, "%06d", rows-1), nil), ErrDuplicate)
	f.ok(b.Finish())
	f.is(b.Finish(), ErrClosed)
	f.is(b.Add([]byte("z"), nil), ErrClosed)
}

func TestBuildingAnExistingTreeIsTransactional(t *testing.T) {
	f := seeded(t)
	tx := f.begin()
	before := tx.Latest()
	f.build(tx, f.tree, 3000)
	f.shows(before)
	f.ok(f.update(tx, "002000", "changed"))
	f.ok(tx.RollbackTo(Savepoint{}))
	f.ok(f.insert(tx, "002001", "after")) // its finger is on a freed leaf
	f.shows(tx.Latest(), "002001=after")
	_, err := tx.Build(f.tree)
	f.is(err, ErrNotEmpty)
	f.ok(tx.Rollback())

	tx = f.begin()
	f.build(tx, f.tree, 3000)
	f.crash(tx)
	f.holds()
	if pages := f.tree.Pages(); pages != 2 {
		t.Errorf("%d pages after recovery", pages)
	}

	early, zeros := f.begin(), string(make([]byte, 100))
	early.Snapshot().Close()
	f.commit(func(tx *Tx) { f.build(tx, f.tree, 2) })
	f.commit(func(tx *Tx) { f.ok(f.update(tx, "000000", "changed")) })
	f.shows(early.Snapshot())
	f.ok(f.update(early, "000001", zeros))
	if !early.Overtook(f.tree) {
		t.Error("the write over an unseen built row did not count as overtaking")
	}
	f.ok(early.Rollback())
	f.holds("000000=changed", "000001="+zeros)
}

func TestTreesComeAndGoWithTheirTransactions(t *testing.T) {
	f := seeded(t)
	rowsIn := func(tx *Tx, tree *Tree) string {
		v := tx.Snapshot()
		defer v.Close()
		rows, err := contents(v, tree, nil, nil)
		return fmt.Sprint(len(rows), err)
	}
	tx := f.begin()
	undone, intruder := f.buildTree(tx, 9000), f.begin()
	intruding := f.blocked(func() string { return fmt.Sprint(intruder.Insert(ctx, undone, []byte("x"), nil)) })
	f.ok(tx.RollbackTo(Savepoint{}))
	f.is(tx.Insert(ctx, undone, []byte("x"), nil), ErrNoTree)
	f.ok(tx.Commit())
	f.equal(<-intruding, ErrNoTree.Error())
	f.ok(intruder.Commit())
	_, err := f.db.Tree(undone.ID())
	f.is(err, ErrNoTree)
	_, err = undone.Estimate(nil, nil)
	f.is(err, ErrNoTree)
	size, _ := f.fileBytes()

	early, reader, writer, dropper := f.begin(), f.begin(), f.begin(), f.begin()
	early.Snapshot().Close()
	var tree *Tree
	f.commit(func(tx *Tx) { tree = f.buildTree(tx, 9000) })
	f.equal(rowsIn(early, tree), fmt.Sprint(0, ErrTreeTooNew))
	f.ok(early.Commit())
	f.equal(rowsIn(reader, tree), "9000 <nil>")

	f.ok(writer.Delete(ctx, tree, []byte("000099")))
	dropping := f.blocked(func() string { return fmt.Sprint(dropper.DropTree(ctx, tree)) })
	f.ok(writer.Commit())
	f.equal(<-dropping, "<nil>")
	f.ok(dropper.Commit())
	f.commit(func(tx *Tx) {
		f.is(tx.Insert(ctx, tree, []byte("late"), nil), ErrNoTree)
		f.equal(rowsIn(tx, tree), fmt.Sprint(0, ErrNoTree))
	})
	f.ok(f.db.purge())
	f.equal(rowsIn(reader, tree), "9000 <nil>")
	f.ok(reader.Commit())
	f.ok(f.db.purge())
	if after, _ := f.fileBytes(); after != size || f.db.Stats().DataPages != 2 {
		t.Errorf("the file went from %d to %d bytes, with %d pages in use", size, after, f.db.Stats().DataPages)
	}
}

// Every tree takes an extent, so these outgrow the first space map page.
func TestSpaceMapGrows(t *testing.T) {
	f := newFixture(t, smallOptions(device.NewMemFS()))
	var last *Tree
	f.commit(func(tx *Tx) {
		for range 2100 {
			var err error
			last, err = tx.CreateTree()
			f.ok(err)
		}
		f.ok(tx.Insert(ctx, last, []byte("a"), []byte("1")))
	})
	f.ok(f.db.Close())
	f.open(f.db.options)
	f.tree = f.db.lookup(last.ID())
	f.holds("a=1")
}

func BenchmarkRows(b *testing.B) {
	const rows = 200000
	f, value := newFixture(b, Options{FS: device.NewMemFS(), NoSync: true}), make([]byte, 100)
	keys := make([][]byte, rows)
	f.commit(func(tx *Tx) {
		for i := range keys {
			keys[i] = fmt.Appendf(nil, "%08d", i)
			f.ok(tx.Insert(ctx, f.tree, keys[i], value))
		}
	})
	tx := f.begin()
	view := tx.Snapshot()
	c := view.Cursor(f.tree)
	b.Run("get", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			if _, found, _ := c.Get(keys[i*7919%rows]); !found {
				b.Fatal("missing row")
			}
		}
	})
	b.Run("scan", func(b *testing.B) {
		for b.Loop() {
			if !c.Next() {
				c.Scan(nil, nil)
			}
		}
	})
	b.Run("update", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			if value[0]++; tx.Update(ctx, f.tree, keys[i*7919%rows], value) != nil {
				b.Fatal("update failed")
			}
		}
	})
	view.Close()
	f.ok(tx.Commit())
}
