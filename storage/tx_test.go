package storage

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tacetdb/tacet/storage/internal/lock"
	"github.com/tacetdb/tacet/storage/internal/page"
)

func TestSnapshotsAtBothLevels(t *testing.T) {
	f := seeded(t, "a=1", "b=2")
	repeatable, committed, writer := f.db.Begin(RepeatableRead), f.db.Begin(ReadCommitted), f.begin()
	f.ok(f.update(writer, "a", "10"))
	f.ok(f.delete(writer, "b"))
	f.ok(f.insert(writer, "c", "3"))
	f.shows(repeatable.Snapshot(), "a=1", "b=2")
	f.shows(committed.Snapshot(), "a=1", "b=2")
	f.shows(writer.Snapshot(), "a=10", "c=3")
	f.ok(writer.Commit())
	f.ok(f.db.purge())
	f.shows(repeatable.Snapshot(), "a=1", "b=2")
	f.shows(repeatable.Latest(), "a=10", "c=3")
	f.shows(committed.Snapshot(), "a=10", "c=3")

	f.equal(f.lock(repeatable, "a", Exclusive), "10")
	before := repeatable.Overtook(f.tree)
	f.ok(f.update(repeatable, "a", "11"))
	if before || !repeatable.Overtook(f.tree) {
		t.Error("Overtook should start with the write over an unseen version")
	}
	f.shows(repeatable.Snapshot(), "a=11", "b=2")
	f.ok(repeatable.Commit())
	f.ok(committed.Commit())
}

func TestViewExcludesLaterOwnChanges(t *testing.T) {
	f := seeded(t, "a=1")
	f.commit(func(tx *Tx) {
		first := tx.Latest()
		f.ok(f.update(tx, "a", "2"))
		second := tx.Latest()
		f.ok(f.update(tx, "a", "3"))
		f.ok(f.insert(tx, "b", ""))
		f.shows(first, "a=1")
		f.shows(second, "a=2")
		f.shows(tx.Latest(), "a=3", "b=")
	})
}

func TestRollbackAndSavepoints(t *testing.T) {
	f, large := seeded(t, "a=1", "b=2"), strings.Repeat("large", 9000)
	tx := f.begin()
	f.ok(f.update(tx, "a", large))
	point := tx.Savepoint()
	f.ok(f.delete(tx, "a"))
	f.ok(f.insert(tx, "a", "again"))
	f.ok(f.delete(tx, "b"))
	f.ok(tx.RollbackTo(point))
	f.shows(tx.Snapshot(), "a="+large, "b=2")
	f.ok(tx.Rollback())
	f.holds("a=1", "b=2")
	f.is(f.insert(tx, "c", "3"), ErrClosed)
}

func TestRefusedWritesChangeNothing(t *testing.T) {
	f, longest := seeded(t, "a=1"), strings.Repeat("k", MaxKeySize)
	f.commit(func(tx *Tx) {
		f.is(f.insert(tx, "a", "2"), ErrDuplicate)
		f.is(f.insert(tx, "a", strings.Repeat("x", 50000)), ErrDuplicate)
		f.is(f.update(tx, "b", "2"), ErrNotFound)
		f.is(f.delete(tx, "b"), ErrNotFound)
		f.is(f.insert(tx, longest+"k", ""), ErrKeyTooLong)
		f.is(f.insert(tx, "", ""), errEmptyKey)
		f.ok(f.insert(tx, longest, "fits"))
	})
	f.holds("a=1", longest+"=fits")
}

func TestWritersWaitForTheRowsOutcome(t *testing.T) {
	f := seeded(t, "a=1")
	text := func(err error) string { return fmt.Sprint(err) }
	for _, c := range []struct {
		first  func(*Tx) error
		end    func(*Tx) error
		second func(*Tx) string
		want   string
	}{
		{func(tx *Tx) error { return f.update(tx, "a", "2") }, (*Tx).Commit, func(tx *Tx) string { return f.lock(tx, "a", Shared) }, "2"},
		{func(tx *Tx) error { return f.delete(tx, "a") }, (*Tx).Rollback, func(tx *Tx) string { return f.lock(tx, "a", Exclusive) }, "2"},
		{func(tx *Tx) error { return f.delete(tx, "a") }, (*Tx).Commit, func(tx *Tx) string { return f.lock(tx, "a", Exclusive) }, text(ErrNotFound)},
		{func(tx *Tx) error { return f.insert(tx, "b", "1") }, (*Tx).Rollback, func(tx *Tx) string { return text(f.insert(tx, "b", "2")) }, text(nil)},
		{func(tx *Tx) error { return f.insert(tx, "c", "1") }, (*Tx).Commit, func(tx *Tx) string { return text(f.insert(tx, "c", "2")) }, text(ErrDuplicate)},
	} {
		first, second := f.begin(), f.begin()
		f.ok(c.first(first))
		result := f.blocked(func() string { return c.second(second) })
		f.ok(c.end(first))
		f.equal(<-result, c.want)
		f.ok(second.Commit())
	}
	f.holds("b=2", "c=1")
}

func TestDeadlocksAreFoundAtOnce(t *testing.T) {
	f := seeded(t, "a=1", "b=2", "c=3")
	x, y, z := f.begin(), f.begin(), f.begin()
	f.ok(f.update(x, "a", "x"))
	f.equal(f.lock(y, "b", Exclusive), "2")
	f.equal(f.lock(z, "c", Shared), "3")
	xWaits := f.blocked(func() string { return f.lock(x, "b", Shared) })
	yWaits := f.blocked(func() string { return fmt.Sprint(f.update(y, "c", "y")) })
	f.is(f.delete(z, "a"), ErrDeadlock)
	f.ok(z.Rollback())
	f.equal(<-yWaits, "<nil>")
	f.ok(y.Commit())
	f.equal(<-xWaits, "2")

	// Two readers who both want to write.
	y = f.begin()
	f.equal(f.lock(y, "b", Shared), "2")
	xWaits = f.blocked(func() string { return f.lock(x, "b", Exclusive) })
	f.is(f.update(y, "b", "y"), ErrDeadlock)
	f.ok(y.Rollback())
	f.equal(<-xWaits, "2")
	f.ok(x.Commit())
	f.holds("a=x", "b=2", "c=y")
}

func TestLockWaitsCanBeRefusedAndEnded(t *testing.T) {
	f := seeded(t, "a=1")
	holder, other, reader := f.begin(), f.begin(), f.begin()
	f.equal(f.lock(holder, "a", Shared), "1")
	f.equal(f.lock(other, "a", Exclusive|NoWait), ErrLockBusy.Error())

	// A reader queues behind a writer, and goes ahead when the writer gives up.
	cancellable, cancel := context.WithCancel(ctx)
	writing := f.blocked(func() string { return fmt.Sprint(other.Delete(cancellable, f.tree, []byte("a"))) })
	reading := f.blocked(func() string { return f.lock(reader, "a", Shared) })
	cancel()
	f.equal(<-writing, context.Canceled.Error())
	f.equal(<-reading, "1")

	other.SetLockTimeout(time.Millisecond)
	f.is(f.delete(other, "a"), ErrLockTimeout)
	for _, tx := range []*Tx{holder, other, reader} {
		f.ok(tx.Commit())
	}
}

func TestLocksBeyondTheTablesShareStillHold(t *testing.T) {
	rows := make([]string, maxRowLocks+50)
	for i := range rows {
		rows[i] = fmt.Sprintf("%05d=v", i)
	}
	f := seeded(t, rows...)
	holder, other, last := f.begin(), f.begin(), rows[len(rows)-1][:5]
	holder.Snapshot().Close()
	f.commit(func(tx *Tx) { f.ok(f.update(tx, last, "newer")) })
	for _, row := range rows[:len(rows)-1] {
		f.equal(f.lock(holder, row[:5], Exclusive), "v")
	}
	f.equal(f.lock(holder, last, Exclusive), "newer")
	f.shows(holder.Snapshot(), rows...)
	for _, row := range rows {
		f.equal(f.lock(other, row[:5], Shared|NoWait), ErrLockBusy.Error())
	}
	if n := holder.locks.Held(); n != maxRowLocks {
		t.Errorf("%d locks in the table", n)
	}
	f.ok(holder.Commit())
	f.ok(other.Commit())
	rows[len(rows)-1] = last + "=newer"
	f.holds(rows...)
}

func TestLockOutlivesARollbackToSavepoint(t *testing.T) {
	f := seeded(t, "a=1")
	holder, other := f.begin(), f.begin()
	point := holder.Savepoint()
	f.ok(f.update(holder, "a", "2"))
	f.equal(f.lock(holder, "a", Exclusive), "2")
	f.ok(holder.RollbackTo(point))
	f.equal(f.lock(other, "a", Exclusive|NoWait), ErrLockBusy.Error())
	f.ok(holder.Commit())
	f.ok(other.Commit())
}

// Each inserter finds the leaf full, and one of them splits it first.
func TestRacingInsertsOfOneKey(t *testing.T) {
	f, value := seeded(t), strings.Repeat("v", 3900)
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(1500) {
		var wins atomic.Int32
		var wg sync.WaitGroup
		for range 4 {
			wg.Go(func() {
				tx := f.begin()
				if err := f.insert(tx, fmt.Sprintf("%0104d", n), value); err == nil {
					wins.Add(1)
				} else {
					f.is(err, ErrDuplicate)
				}
				f.is(tx.Commit(), nil)
			})
		}
		if wg.Wait(); wins.Load() != 1 {
			t.Fatalf("%d inserts of key %d succeeded", wins.Load(), n)
		}
	}
}

func TestCloseRefusesWhileInUse(t *testing.T) {
	f := seeded(t, "a=1")
	tx := f.begin()
	view := tx.Snapshot()
	f.ok(tx.Commit())
	if f.db.Close() == nil {
		t.Fatal("closed under an open view")
	}
	f.shows(view, "a=1")
	f.ok(f.db.Close())
	f.is(f.insert(f.begin(), "b", "2"), ErrClosed)
	_, err := f.tree.Estimate(nil, nil)
	f.is(err, ErrClosed)
	f.open(f.db.options)
	f.holds("a=1")
}

func TestPublicConstantsAgreeWithTheInternals(t *testing.T) {
	for mode, want := range map[LockMode]lock.Mode{Shared | NoWait | Prevail: 0, Exclusive: lock.Exclusive, Writing: lock.Writing, Frozen: lock.Frozen} {
		if got := mode.rights(); got != want {
			t.Errorf("mode %#x has the rights %#x, want %#x", mode, got, want)
		}
	}
	if MaxKeySize > page.MaxKey {
		t.Errorf("a node holds keys of %d bytes, not %d", page.MaxKey, MaxKeySize)
	}
}

func TestDeletingTheEmptyKeyLeavesTheTreeOpen(t *testing.T) {
	f := seeded(t, "a=1")
	f.commit(func(tx *Tx) {
		f.is(f.delete(tx, ""), ErrNotFound)
		f.commit(func(other *Tx) { f.equal(f.lock(other, "a", Exclusive|NoWait), "1") })
	})
}
