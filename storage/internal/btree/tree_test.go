package btree

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/redo"
	"github.com/tacetdb/tacet/storage/internal/space"
	"github.com/tacetdb/tacet/wal"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// newTree returns an empty tree, which is checked at the end of the test.
func newTree(t testing.TB, frames int) *Tree { return newTreeOn(t, device.NewMemFS(), frames) }

func newTreeOn(t testing.TB, fs device.FS, frames int) *Tree {
	log := must(wal.Open(wal.Options{FS: fs, Dir: "wal", SegmentBytes: 1 << 20}))
	file := must(fs.Open("wal/data", device.Create))
	pool := must(buffer.New(device.NewPageFile(file), buffer.Options{Frames: frames, Tuning: buffer.Tuning{Concurrency: 4}, FlushWAL: log.Flush}))
	pager := redo.NewPager(pool, log, 0)
	forest := NewForest(pager, must(space.Format(pager, file)))
	tree := forest.Tree(must(forest.Plant(1)), 0)
	t.Cleanup(func() {
		forest.Wait()
		if err := errors.Join(check(tree), pool.Close(), log.Close()); err != nil {
			t.Error(err)
		}
	})
	return tree
}

func check(tree *Tree) error {
	if pinned := tree.pool.Stats().Pinned; pinned > 0 {
		return fmt.Errorf("%d pages are pinned", pinned)
	}
	c := Checker{
		Audit: must(tree.forest.space.Audit()),
		Read: func(ids []device.PageID) (pages []page.Page, err error) {
			for i := range ids {
				pages = append(pages, make(page.Page, device.PageSize))
				must(tree.pool.Copy(pages[i], ids[i:i+1], true, nil))
			}
			return pages, nil
		},
		Report: func(_ device.PageID, damage error) error { return damage },
		Cell:   func(device.PageID, []byte, []byte) error { return nil },
	}
	err := errors.Join(tree.Check(c), tree.forest.Tree(tree.account, 1).Check(c))
	for id := range c.Audit.Unreached() {
		return errors.Join(err, fmt.Errorf("page %d is not reached", id))
	}
	return err
}

func do(t testing.TB, tree *Tree, finger *Finger, key string, action Action) {
	if err := tree.Edit([]byte(key), finger, func(Entry) (Action, error) { return action, nil }); err != nil {
		t.Error(err)
	}
}

// scan returns the range as "key=value", in ascending order.
func scan(t testing.TB, tree *Tree, lo, hi []byte, reverse bool) (cells []string) {
	var it Iterator
	it.Reset(tree, lo, hi, reverse, &Finger{})
	for key, value, ok := it.Next(); ok; key, value, ok = it.Next() {
		cells = append(cells, string(key)+"="+string(value))
	}
	if it.Err() != nil {
		t.Error(it.Err())
	}
	if reverse {
		slices.Reverse(cells)
	}
	return cells
}

// client owns the keys that end in its letter. They share leaves with everyone
// else's, and only it changes them, so its model of them is exact.
type client struct {
	*testing.T
	tree   *Tree
	random *rand.Rand
	letter string
	prefix string
	model  map[string]string
	finger Finger
}

func (c *client) key() string {
	n := c.random.IntN(600)
	return fmt.Sprintf("%s%03d%s%s", c.prefix, n, strings.Repeat("-", n%7*n%40), c.letter)
}

func (c *client) step(growing bool) {
	key := c.key()
	switch n := c.random.IntN(100); {
	case n < 2:
		c.checkRange(key, c.key())
	case n < 20:
		err := c.tree.Get([]byte(key), &c.finger, func(value []byte) error {
			if string(value) != c.model[key] {
				return fmt.Errorf("wrong value of %q", key)
			}
			return nil
		})
		if err != nil {
			c.Error(err)
		}
	case n < 85 == growing:
		size := 1 + c.random.IntN([]int{20, 300, page.MaxCell - len(key)}[c.random.IntN(3)])
		c.model[key] = strings.Repeat(string(rune('a'+n%26)), size)
		do(c, c.tree, &c.finger, key, Put([]byte(c.model[key])))
	default:
		delete(c.model, key)
		do(c, c.tree, &c.finger, key, Remove())
	}
}

func (c *client) checkRange(lo, hi string) {
	var want []string
	for _, key := range slices.Sorted(maps.Keys(c.model)) {
		if lo <= key && key < hi {
			want = append(want, key+"="+c.model[key])
		}
	}
	got := slices.DeleteFunc(scan(c, c.tree, []byte(lo), []byte(hi), c.random.IntN(2) == 0), func(cell string) bool {
		return !strings.Contains(cell, c.letter+"=")
	})
	if !slices.Equal(got, want) {
		c.Errorf("a scan found %d of client %s's cells, want %d", len(got), c.letter, len(want))
	}
}

func TestConcurrentOperationsAgreeWithModel(t *testing.T) {
	// Long common prefixes make long separators, and so a tall tree.
	for seed, prefix := range []int{0, 400, page.MaxKey - 50} {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			tree := newTree(t, 16)
			var wg sync.WaitGroup
			for i := range 6 {
				c := &client{
					T: t, tree: tree, random: rand.New(rand.NewPCG(uint64(seed), uint64(i))),
					letter: string(rune('A' + i)), prefix: strings.Repeat("p", prefix), model: map[string]string{},
				}
				wg.Go(func() {
					for step := range 1500 {
						c.step(step/500 != 1)
					}
					c.checkRange("", "z")
					for key := range c.model {
						do(t, tree, &c.finger, key, Remove())
					}
				})
			}
			wg.Wait()
			if cells, pages := scan(t, tree, nil, nil, false), tree.account.Pages(); len(cells) > 0 || pages > 20 {
				t.Errorf("the emptied tree has %d cells in %d pages", len(cells), pages)
			}
		})
	}
}

func TestOrderedInsertsFillPages(t *testing.T) {
	const rows = 20000
	for name, key := range map[string]func(i int) string{
		"ascending":        func(i int) string { return fmt.Sprintf("%08d", i) },
		"descending":       func(i int) string { return fmt.Sprintf("%08d", rows-i) },
		"nearly ascending": func(i int) string { return fmt.Sprintf("%08d", i^1) },
		"ten streams":      func(i int) string { return fmt.Sprintf("%d%07d", i%10, i) },
	} {
		tree, value := newTree(t, 64), make([]byte, 90)
		for i := range rows {
			do(t, tree, &Finger{}, key(i), Put(value))
		}
		if full := int64(rows * page.CellSize(8, 90) / page.Capacity); tree.account.Pages() > full*112/100 {
			t.Errorf("%s: %d pages, where %d full ones would do", name, tree.account.Pages(), full)
		}
	}
}

func TestBuilderMakesTheSameTreeAsInserts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct{ rows, prefix, size int }{{0, 0, 1}, {1, 0, 1}, {9000, 0, 100}, {500, 1890, 2000}, {300, 0, 4000}} {
		tree := newTree(t, 32)
		b := tree.Build()
		var want []string
		for i := range c.rows {
			key, value := fmt.Sprintf("%s%06d", strings.Repeat("p", c.prefix), i), strings.Repeat("v", 1+random.IntN(c.size))
			if err := b.Add([]byte(key), []byte(value[:1]), []byte(value[1:])); err != nil {
				t.Fatal(err)
			}
			want = append(want, key+"="+value)
		}
		if err := b.Finish(); err != nil {
			t.Fatal(err)
		}
		if got := scan(t, tree, nil, nil, true); !slices.Equal(got, want) {
			t.Errorf("%+v: %d cells", c, len(got))
		}
	}
}

func TestEstimateAndPartition(t *testing.T) {
	const rows = 30000
	tree, key := newTree(t, 1024), func(i int) []byte { return fmt.Appendf(nil, "%0200d", i) }
	for _, i := range rand.New(rand.NewPCG(2, 2)).Perm(rows) {
		do(t, tree, &Finger{}, string(key(i)), Put([]byte{1}))
	}
	for _, r := range [][2]int{{7, 7}, {10, 11}, {100, 160}, {5000, 5400}, {100, 9000}, {0, rows}} {
		got, want := must(tree.Estimate(key(r[0]), key(r[1]))), int64(r[1]-r[0])
		if got < want*2/3 || got > want*3/2 {
			t.Errorf("estimated %d rows in %v", got, r)
		}
	}
	bounds := append(append([][]byte{key(3000)}, must(tree.Partition(key(3000), nil, 4))...), nil)
	for i := range 4 {
		if n := len(scan(t, tree, bounds[i], bounds[i+1], false)); n < 5000 || n > 8500 {
			t.Errorf("part %d has %d of 27000 rows", i, n)
		}
	}
}

func TestWrongPointerIsReportedAsDamage(t *testing.T) {
	tree := newTree(t, 32)
	for i := range 200 {
		do(t, tree, &Finger{}, fmt.Sprintf("%04d", i), Put(make([]byte, 200)))
	}
	root := must(tree.pool.Get(tree.root, nil))
	_, first := page.Page(root.Data()).Cell(0)
	_, second := page.Page(root.Data()).Cell(1)
	saved := bytes.Clone(first)
	copy(first, second)
	root.Unpin()
	for _, err := range []error{tree.Get([]byte("0000"), &Finger{}, func([]byte) error { return nil }), check(tree)} {
		if !errors.Is(err, device.ErrCorrupt) {
			t.Errorf("got %v", err)
		}
	}
	copy(first, saved)
}

// A lost write leaves a page that is intact, but no longer the node that its parent means.
func TestAMergeLeavesAStrangeNeighbourAlone(t *testing.T) {
	pointTo := func(root page.Page, id device.PageID) {
		_, pointer := root.Cell(1)
		copy(pointer, page.ChildValue(id))
	}
	for name, damage := range map[string]func(tree *Tree, root, next page.Page){
		"a free page":    func(_ *Tree, _, next page.Page) { next.Format(page.Free) },
		"another tree's": func(tree *Tree, root, next page.Page) { next.FormatNode(tree.tag+1, 0, root.Key(1), root.Key(2)) },
		"another level":  func(tree *Tree, root, next page.Page) { next.FormatNode(tree.tag, 1, root.Key(1), root.Key(2)) },
		"older fences":   func(tree *Tree, root, next page.Page) { next.FormatNode(tree.tag, 0, root.Key(1), nil) },
		"the leaf again": func(_ *Tree, root, _ page.Page) { pointTo(root, root.Child(0)) },
		"its parent":     func(tree *Tree, root, _ page.Page) { pointTo(root, tree.root) },
	} {
		t.Run(name, func(t *testing.T) {
			tree := newTree(t, 32)
			for i := range 200 {
				do(t, tree, &Finger{}, fmt.Sprintf("%04d", i), Put(make([]byte, 200)))
			}
			data := func(id device.PageID) page.Page {
				f := must(tree.pool.Get(id, nil))
				defer f.Unpin()
				return f.Data() // nothing is evicted
			}
			root := data(tree.root)
			next := data(root.Child(1))
			savedRoot, savedNext := bytes.Clone(root), bytes.Clone(next)
			damage(tree, root, next)
			var err error
			for i, first := 0, data(root.Child(0)).Count(); i < first && err == nil; i++ {
				err = tree.Edit(fmt.Appendf(nil, "%04d", i), &Finger{}, func(Entry) (Action, error) { return Remove(), nil })
			}
			if !errors.Is(err, device.ErrCorrupt) {
				t.Errorf("got %v", err)
			}
			// The check at the end finds that nothing else has changed.
			copy(root, savedRoot)
			copy(next, savedNext)
		})
	}
}
