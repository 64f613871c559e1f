package storage

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
)

// rewrite changes a page through the log, so that its checksum and all its copies agree.
func (f *fixture) rewrite(id device.PageID, change func(page.Page)) {
	frame, err := f.db.pager.Pin(id)
	f.ok(err)
	defer frame.Unpin()
	g := f.db.pager.Begin()
	change(g.Latch(frame).Rewrite())
	f.ok(g.Commit())
}

func TestCheckNamesPlantedFaults(t *testing.T) {
	// Each gets a root with leaves below it, and returns the page to be named.
	for name, c := range map[string]struct {
		plant func(f *fixture, root device.PageID, leaves []device.PageID) device.PageID
		want  string
	}{
		"leaked": {func(f *fixture, root device.PageID, _ []device.PageID) device.PageID {
			change, err := f.tree.account.Allocate(root)
			f.ok(err)
			defer change.Close()
			g := f.db.pager.Begin()
			change.Apply(g)
			f.ok(g.Commit())
			return change.Page
		}, "is allocated, but its tree does not reach it"},
		"owned twice by one tree": {func(f *fixture, root device.PageID, leaves []device.PageID) device.PageID {
			f.rewrite(root, func(p page.Page) { p.SetValue(1, page.ChildValue(leaves[0])) })
			return leaves[0]
		}, "is reached twice"},
		"owned by two trees": {func(f *fixture, root device.PageID, _ []device.PageID) (other device.PageID) {
			f.commit(func(tx *Tx) {
				tree, err := tx.CreateTree()
				f.ok(err)
				other = tree.account.Home
			})
			f.rewrite(root, func(p page.Page) { p.SetValue(1, page.ChildValue(other)) })
			return other
		}, "is not allocated to tree 1"},
		"keys out of order": {func(f *fixture, _ device.PageID, leaves []device.PageID) device.PageID {
			f.rewrite(leaves[1], func(p page.Page) { copy(p.Key(2), p.Key(0)) })
			return leaves[1]
		}, "key 2 is out of order"},
		"a key beyond its node": {func(f *fixture, _ device.PageID, leaves []device.PageID) device.PageID {
			f.rewrite(leaves[0], func(p page.Page) { p.Key(p.Count() - 1)[0] = 'z' })
			return leaves[0]
		}, "outside the fences"},
		"the wrong fences": {func(f *fixture, _ device.PageID, leaves []device.PageID) device.PageID {
			f.rewrite(leaves[1], func(p page.Page) { p.Low()[0] = 0 })
			return leaves[1]
		}, "not its parent's separators"},
	} {
		t.Run(name, func(t *testing.T) {
			f := &fixture{TB: t}
			f.open(smallOptions(device.NewMemFS()))
			defer func() { f.ok(f.db.Close()) }()
			f.commit(func(tx *Tx) {
				for i := range 30 {
					f.ok(f.insert(tx, fmt.Sprintf("%04d", i), strings.Repeat("v", 1000)))
				}
			})
			f.ok(f.db.check())
			var leaves []device.PageID
			f.rewrite(f.tree.account.Home, func(p page.Page) { leaves = append(leaves, p.Child(0), p.Child(1)) })
			planted := c.plant(f, f.tree.account.Home, leaves)
			// The second time, the fault is on the disk alone.
			for range 2 {
				var found []string
				_, err := f.db.Check(ctx, CheckOptions{Damage: func(tree TreeID, id device.PageID, fault error) error {
					f.is(fault, device.ErrCorrupt)
					found = append(found, fmt.Sprintf("tree %d, page %d: %v", tree, id, fault))
					return nil
				}})
				f.ok(err)
				if len(found) != 1 || !strings.HasPrefix(found[0], fmt.Sprintf("tree 1, page %d:", planted)) || !strings.Contains(found[0], c.want) {
					t.Errorf("got %q, want page %d and %q", found, planted, c.want)
				}
				f.ok(f.db.Close())
				f.open(f.db.options)
			}
		})
	}
}

// cold returns a tree of some 300 leaves, none of them in a pool that is large enough for reading ahead.
func cold(t *testing.T, fs device.FS) *fixture {
	o := smallOptions(fs)
	o.PoolBytes, o.CheckpointBytes = 2<<20, 64<<20
	f := newFixture(t, o)
	f.commit(func(tx *Tx) {
		for i := range 1200 {
			f.ok(f.insert(tx, fmt.Sprintf("%04d", i), strings.Repeat("v", 2000)))
		}
	})
	f.ok(f.db.Close())
	f.open(o)
	return f
}

func TestCheckAndCloseWaitForAnAbandonedScan(t *testing.T) {
	for name, call := range map[string]func(*DB) error{"Check": (*DB).check, "Close": (*DB).Close} {
		synctest.Test(t, func(t *testing.T) {
			fs := device.NewMemFS()
			f := cold(t, fs)
			// The scan may stall on a read of its own, or on one that it has caught up with.
			var stalled atomic.Int32
			proceed, moved := make(chan struct{}), make(chan bool, 1)
			fs.SetFault(func(op device.Op, _ string) error {
				if op == device.OpRead {
					stalled.Add(1)
					<-proceed
					stalled.Add(-1)
				}
				return nil
			})
			tx := f.begin()
			view := tx.Snapshot()
			c := view.Cursor(f.tree)
			c.Scan(nil, nil)
			for more := true; more && stalled.Load() == 0; more = <-moved {
				go func() { moved <- c.Next() }()
				for synctest.Wait(); len(moved) == 0; synctest.Wait() {
					proceed <- struct{}{}
				}
			}
			view.Close()
			f.ok(tx.Rollback())
			if f.db.pool.Stats().Pinned == 0 {
				t.Error("nothing is being read ahead")
			}
			result := make(chan error, 1)
			go func() { result <- call(f.db) }()
			if synctest.Wait(); len(result) > 0 {
				t.Errorf("%s did not wait", name)
			}
			close(proceed)
			f.ok(<-result)
			if name == "Close" {
				f.open(f.db.options)
			}
		})
	}
}

// It is a misuse, but one that must not end the process.
func TestCheckBesideAScan(t *testing.T) {
	f := cold(t, device.NewMemFS())
	var scanning sync.WaitGroup
	var done atomic.Bool
	scanning.Go(func() {
		defer done.Store(true)
		tx := f.begin()
		view := tx.Snapshot()
		for range 20 {
			if rows, err := contents(view, f.tree, nil, nil); err != nil || len(rows) != 1200 {
				t.Errorf("%d rows: %v", len(rows), err)
			}
		}
		view.Close()
		f.is(tx.Rollback(), nil)
	})
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	for !done.Load() {
		if _, err := f.db.Check(cancelled, CheckOptions{}); !errors.Is(err, context.Canceled) && !strings.Contains(fmt.Sprint(err), "pinned") {
			t.Errorf("got %v", err)
		}
	}
	scanning.Wait()
}
