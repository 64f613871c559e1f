package btree

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// largeRows fill four times the pool of largeTree, three to a leaf. Their long keys make several parents.
const largeRows = 6000

func largeKey(i int) string { return fmt.Sprintf("%060d", i) }

func largeTree(t *testing.T, fs device.FS) *Tree {
	tree := newTreeOn(t, fs, 512)
	b := tree.Build()
	for i := range largeRows {
		if err := b.Add([]byte(largeKey(i)), nil, make([]byte, 2400)); err != nil {
			t.Fatal(err)
		}
	}
	if err := errors.Join(b.Finish(), tree.pool.Flush()); err != nil {
		t.Fatal(err)
	}
	return tree
}

// scanRows checks that a scan finds the rows in [lo, hi) among any others. It returns the most windows in flight.
func scanRows(t *testing.T, it *Iterator, tree *Tree, lo, hi int) (inFlight int) {
	it.Reset(tree, []byte(largeKey(lo)), []byte(largeKey(hi)), false, &Finger{})
	for key, _, ok := it.Next(); ok; key, _, ok = it.Next() {
		if inFlight = max(inFlight, len(it.windows)); len(key) > len(largeKey(0)) {
			continue
		}
		if string(key) != largeKey(lo) {
			t.Fatalf("got %s for row %d", key, lo)
		}
		lo++
	}
	if lo != hi || it.Err() != nil {
		t.Errorf("the scan ended at row %d instead of %d: %v", lo, hi, it.Err())
	}
	return inFlight
}

func TestLongScanReadsEachLeafOnceAndAhead(t *testing.T) {
	tree := largeTree(t, device.NewMemFS())
	var it Iterator
	before := tree.pool.Misses()
	if inFlight := scanRows(t, &it, tree, 30, largeRows/2); inFlight != 2 { // an eighth of the pool
		t.Errorf("%d windows were in flight", inFlight)
	}
	read, tally := tree.pool.Misses()-before, it.finger.Pages
	if leaves := int64(largeRows/2-30) / 3; read < leaves || read > leaves*102/100 || tally.Disk != read {
		t.Errorf("%d leaves took %d reads, of which %d were counted", leaves, read, tally.Disk)
	}

	scanRows(t, &it, tree, largeRows/2, largeRows*3/4) // goes on at full pace
	scanRows(t, &it, tree, largeRows*3/4, largeRows*3/4+1)

	it.Reset(tree, nil, nil, false, &Finger{})
	for len(it.windows) == 0 {
		if _, _, ok := it.Next(); !ok {
			t.Fatal("nothing was read ahead")
		}
	}
	it.Stop() // the tree's check finds any page that is still pinned
}

func TestLongScanBesideSplitsAndMerges(t *testing.T) {
	tree := largeTree(t, device.NewMemFS())
	var writer sync.WaitGroup
	var done atomic.Bool
	defer writer.Wait()
	defer done.Store(true)
	writer.Go(func() {
		for random := rand.New(rand.NewPCG(1, 1)); !done.Load(); {
			row := largeKey(random.IntN(largeRows))
			for _, action := range []Action{Put(make([]byte, 3000)), Remove()} {
				for i := range 5 {
					do(t, tree, &Finger{}, fmt.Sprint(row, i), action)
				}
			}
		}
	})
	var it Iterator
	for round := 0; round < 3 || tree.reshapes.Load() < largeRows/3+500; round++ {
		scanRows(t, &it, tree, round%100, largeRows-round%100)
	}
}

func TestFailedReadAheadEndsTheScanOnlyIfItLasts(t *testing.T) {
	fs, broken := device.NewMemFS(), errors.New("broken")
	tree := largeTree(t, fs)
	defer fs.SetFault(nil)
	failReads := func(from, to int64, fault func() error) {
		var reads atomic.Int64
		fs.SetFault(func(op device.Op, _ string) error {
			if n := reads.Add(1); op == device.OpRead && n >= from && n < to {
				return fault()
			}
			return nil
		})
	}
	var it Iterator
	failReads(200, 201, func() error { return broken })
	scanRows(t, &it, tree, 0, largeRows/2)
	failReads(200, 201, func() error { panic("a bug") })
	scanRows(t, &it, tree, largeRows/2, largeRows)

	failReads(200, 1<<60, func() error { return broken })
	it.Reset(tree, nil, nil, false, &Finger{})
	defer it.Stop()
	rows := 0
	for _, _, ok := it.Next(); ok; _, _, ok = it.Next() {
		rows++
	}
	if !errors.Is(it.Err(), broken) || rows < 100 {
		t.Errorf("after %d rows: %v", rows, it.Err())
	}
}

func TestPreloadReadsLeavesInOneBatch(t *testing.T) {
	disk := device.NewMeter(device.NewMemFS())
	tree := largeTree(t, disk)
	var keys [][]byte
	for _, row := range []int{90, 3, 4, 30, 60} { // four leaves of one parent
		keys = append(keys, []byte(largeKey(row)))
	}
	get := func(key []byte) {
		if err := tree.Get(key, &Finger{}, func([]byte) error { return nil }); err != nil {
			t.Fatal(err)
		}
	}
	get([]byte(largeKey(12)))
	before := disk.Stats()
	tree.Preload(keys)
	for _, key := range keys {
		get(key)
	}
	if after := disk.Stats(); after.Reads-before.Reads != 4 || after.ReadBatches-before.ReadBatches != 1 {
		t.Errorf("%d reads in %d batches", after.Reads-before.Reads, after.ReadBatches-before.ReadBatches)
	}
}
