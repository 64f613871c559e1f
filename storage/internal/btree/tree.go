// Package btree is a concurrent, logged B+tree over byte strings. It knows
// nothing of transactions.
//
// Every node carries its tree's tag, its level and two fence keys, so a reader
// can tell from the node alone whether it is the right one for a key. That
// replaces both latch coupling and sibling links:
//
//  1. A descent holds one pin and one latch at a time, and none while it waits
//     for a page. If the child is no longer right, it starts again.
//  2. A scan finds the next leaf by looking for the high fence of this one.
//  3. A split or merge pins all it needs, latches from the top down, checks that
//     nothing has moved, and changes one level in one atomic group.
//  4. The root stays on its page, and a node that leaves the tree is marked free.
//  5. A Lookup latches several nodes of a level, but never waits while it holds one.
package btree

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/redo"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// Forest is what the trees of a database share.
type Forest struct {
	pager *redo.Pager
	space *space.Map
	// reshapers bounds the callers that hold several pins, to at most a quarter
	// of the frames, so that they cannot wait for each other's frames forever.
	reshapers chan struct{}

	// A WaitGroup would panic if a scan moved during a Wait.
	mu      sync.Mutex
	windows int // that scans are reading ahead
	idle    sync.Cond
}

// NewForest returns the forest on a pager and its space.
func NewForest(pager *redo.Pager, m *space.Map) *Forest {
	f := &Forest{pager: pager, space: m, reshapers: make(chan struct{}, max(1, pager.Pool.Frames()/16))}
	f.idle.L = &f.mu
	return f
}

// Wait returns once nothing is being read ahead, not even for a scan that was abandoned.
func (f *Forest) Wait() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for f.windows > 0 {
		f.idle.Wait()
	}
}

func (f *Forest) addWindows(n int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.windows += n; f.windows == 0 {
		f.idle.Broadcast()
	}
}

func (f *Forest) enterReshape() (leave func()) {
	f.reshapers <- struct{}{}
	return func() { <-f.reshapers }
}

// Plant creates an account with an empty tree on each of its home pages.
func (f *Forest) Plant(owner space.Owner) (*space.Account, error) {
	defer f.enterReshape()()
	account, change, err := f.space.NewAccount(owner)
	if err != nil {
		return nil, err
	}
	defer change.Close()
	var roots [space.HomePages]*buffer.Frame
	for i := range roots {
		if roots[i], err = f.pager.Pool.Create(f.Tree(account, i).root); err != nil {
			return nil, err
		}
		defer roots[i].Unpin()
	}
	g := f.pager.Begin()
	for i, root := range roots {
		g.Latch(root).Rewrite().FormatNode(f.Tree(account, i).tag, 0, nil, nil)
	}
	change.Apply(g)
	return account, g.Commit()
}

// Tree returns the tree on one of an account's home pages. All users of a tree
// must share one handle.
func (f *Forest) Tree(account *space.Account, index int) *Tree {
	return &Tree{
		forest: f, pool: f.pager.Pool, account: account,
		root: account.Home + device.PageID(index),
		tag:  page.Tag(account.Owner)*space.HomePages + page.Tag(index),
	}
}

// Tree is one B+tree, safe for concurrent use. Keys are not empty.
type Tree struct {
	forest  *Forest
	pool    *buffer.Pool
	account *space.Account
	root    device.PageID
	tag     page.Tag
	// reshapes counts splits and merges, each while it holds its latches. A wrong
	// turn without one in between is damage and not a race.
	reshapes atomic.Uint64
}

// Finger is one caller's memory of its last leaf, which saves the descent to a
// nearby key, and its count of pages. The zero value is ready.
type Finger struct {
	leaf  device.PageID
	Pages buffer.Tally
}

// target is the node at a level that holds key or, if before is set, the keys
// just below key. Then an empty key stands for the end of the tree.
type target struct {
	key    []byte
	level  int
	before bool
}

// leadsTo reports whether p is a node of t on the way to the target.
func (t *Tree) leadsTo(p page.Page, to target) bool {
	if p.Kind() != page.Node || p.Tag() != t.tag {
		return false
	}
	low, high := p.Low(), p.High()
	switch {
	case !to.before:
		return bytes.Compare(low, to.key) <= 0 && (len(high) == 0 || bytes.Compare(to.key, high) < 0)
	case len(to.key) == 0:
		return len(high) == 0
	default:
		return bytes.Compare(low, to.key) < 0 && (len(high) == 0 || bytes.Compare(to.key, high) <= 0)
	}
}

func (t *Tree) isTarget(p page.Page, to target) bool {
	return p.Level() == to.level && t.leadsTo(p, to)
}

// childSlot returns the slot of an inner node that leads to the target.
func childSlot(p page.Page, to target) int {
	if to.before && len(to.key) == 0 {
		return p.Count() - 1
	}
	slot, found := p.Search(to.key)
	if found && !to.before {
		return slot
	}
	return slot - 1
}

// errMoved means that a page is no longer the node that its parent said it was.
var errMoved = errors.New("btree: the node has moved")

// retry repeats attempt for as long as it loses races with splits and merges.
func (t *Tree) retry(attempt func() error) error {
	for {
		before := t.reshapes.Load()
		if err := attempt(); !errors.Is(err, errMoved) {
			return err
		}
		if t.reshapes.Load() == before {
			return fmt.Errorf("%w: a node of tree %d points to the wrong page", device.ErrCorrupt, t.account.Owner)
		}
	}
}

// read calls visit on a page under a shared latch.
func (t *Tree) read(id device.PageID, tally *buffer.Tally, visit func(page.Page) error) error {
	f, err := t.pool.Get(id, tally)
	if err != nil {
		return err
	}
	defer f.Unpin()
	f.RLock()
	defer f.RUnlock()
	return visit(f.Data())
}

// descend returns the page that the target's parent points to, without reading
// it. If the target has no parent it returns the root, which may be lower.
func (t *Tree) descend(to target, tally *buffer.Tally) (id device.PageID, err error) {
	id = t.root
	for level := -1; level != to.level && err == nil; {
		err = t.read(id, tally, func(p page.Page) error {
			switch {
			case !t.leadsTo(p, to) || level >= 0 && p.Level() != level:
				return errMoved
			case p.Level() <= to.level:
				level = to.level
			default:
				id, level = p.Child(childSlot(p, to)), p.Level()-1
			}
			return nil
		})
	}
	return id, err
}

// visit calls fn on the target under a shared latch, and returns its page. If the
// tree is lower than the target, it takes the root instead.
func (t *Tree) visit(to target, tally *buffer.Tally, fn func(page.Page)) (id device.PageID, err error) {
	err = t.retry(func() (err error) {
		if id, err = t.descend(to, tally); err != nil {
			return err
		}
		return t.read(id, tally, func(p page.Page) error {
			if !t.leadsTo(p, to) || p.Level() > to.level || p.Level() < to.level && id != t.root {
				return errMoved
			}
			fn(p)
			return nil
		})
	})
	return id, err
}

// atLeaf calls try with the likely leaf until it does not return errMoved.
func (t *Tree) atLeaf(to target, finger *Finger, try func(device.PageID) error) error {
	if finger.leaf != 0 {
		if err := try(finger.leaf); !errors.Is(err, errMoved) {
			return err
		}
	}
	return t.retry(func() (err error) {
		if finger.leaf, err = t.descend(to, &finger.Pages); err != nil {
			return err
		}
		return try(finger.leaf)
	})
}

// Get calls visit once, under a shared latch, with the key's value or nil.
func (t *Tree) Get(key []byte, finger *Finger, visit func(value []byte) error) error {
	return t.atLeaf(target{key: key}, finger, func(id device.PageID) error {
		return t.read(id, &finger.Pages, func(p page.Page) error {
			if !t.isTarget(p, target{key: key}) {
				return errMoved
			}
			var value []byte
			if slot, found := p.Search(key); found {
				_, value = p.Cell(slot)
			}
			return visit(value)
		})
	})
}
