package storage

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/btree"
)

// afterLostWrite opens a database in which a page is as it was before the second of two rounds of inserts.
func afterLostWrite(t *testing.T, id device.PageID, before, after []string) *fixture {
	fs, f := device.NewMemFS(), &fixture{TB: t}
	round := func(keys []string, then func([]byte)) {
		f.open(smallOptions(fs))
		f.commit(func(tx *Tx) {
			for _, key := range keys {
				f.ok(f.insert(tx, key, strings.Repeat("v", 1000)))
			}
		})
		f.ok(f.db.Close())
		rewriteFile(t, fs, dataName, int64(id)*device.PageSize, device.PageSize, then)
	}
	var older []byte
	round(before, func(b []byte) { older = bytes.Clone(b) })
	round(after, func(b []byte) { copy(b, older) })
	f.open(smallOptions(fs))
	t.Cleanup(func() { f.ok(f.db.Close()) })
	return f
}

// The leaf is full again, and still claims the keys of its new neighbour.
func TestAWriterGetsPastALeafThatLostItsSplit(t *testing.T) {
	f := afterLostWrite(t, 34, strings.Fields("a b c d e f g h x y z"), strings.Fields("a1 a2"))
	var finger btree.Finger
	f.ok(f.tree.rows.Get([]byte("a"), &finger, func([]byte) error { return nil }))
	attempts := 0
	f.ok(f.tree.rows.Edit([]byte("g1"), &finger, func(btree.Entry) (btree.Action, error) {
		if attempts++; attempts > 10 {
			return btree.Action{}, fmt.Errorf("no room after %d attempts", attempts)
		}
		return btree.Put(appendVersion(nil, 0, 1, make([]byte, 1000))), nil
	}))
}

// The map offers the very leaf that is to be split.
func TestASplitRefusesAPageThatItHolds(t *testing.T) {
	f := afterLostWrite(t, 1, nil, strings.Fields("a b c d e f g h x y z"))
	f.is(f.db.check(), device.ErrCorrupt)
	tx := f.begin()
	f.is(tx.Insert(ctx, f.tree, []byte("a1"), make([]byte, 3000)), device.ErrCorrupt)
	f.ok(tx.Rollback())
}

// An older first page of the map may count fewer map pages than the trees use.
func TestAPageBeyondTheSpaceMapIsDamage(t *testing.T) {
	f := seeded(t)
	_, err := f.tree.account.Allocate(1 << 20)
	f.is(err, device.ErrCorrupt)
}

func TestAPanicUnderALatchStopsTheDatabase(t *testing.T) {
	fs, f := device.NewMemFS(), &fixture{TB: t}
	f.open(smallOptions(fs))
	f.commit(func(tx *Tx) { f.ok(f.insert(tx, "a", "1")) })
	tx := f.begin()
	f.ok(f.update(tx, "a", "2"))
	f.is(f.tree.rows.Edit([]byte("a"), &btree.Finger{}, func(e btree.Entry) (btree.Action, error) {
		clear(e.Value)
		panic("a bug")
	}), ErrStopped)
	if f.db.pool.Flush() == nil {
		t.Error("the half-changed page was written")
	}
	f.is(tx.Rollback(), ErrStopped)
	f.is(f.db.Close(), ErrStopped)
	newFixture(t, smallOptions(fs)).holds("a=1")
}

func TestAWrongLengthOfALargeValueClaimsLittleMemory(t *testing.T) {
	f := newFixture(t, smallOptions(device.NewMemFS()))
	var r largeReader
	_, err := r.valueOf(f.tree, appendVersion(nil, flagLarge, 1, chunkKey(1, MaxValueSize)), &btree.Finger{})
	if f.is(err, device.ErrCorrupt); cap(r.value) > 1<<20 {
		t.Errorf("took %d bytes", cap(r.value))
	}
}
