package storage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// CheckOptions configures a check, which calls its functions on the caller's goroutine. The zero value is the default.
type CheckOptions struct {
	// Damage is called for each fault. The tree or the page is zero if it concerns none.
	// An error from it ends the check, which returns that error. If Damage is nil, the first fault does.
	Damage func(tree TreeID, page device.PageID, fault error) error
	// Progress, if set, is told how many of the trees' pages have been read.
	Progress func(done, total int64)
}

// Check verifies every page in use as the data volume has it, every tree, the large values,
// the accounting of space, and that no page is left pinned. It returns the trees that have
// not been dropped. Nothing else may use the database meanwhile.
func (db *DB) Check(ctx context.Context, o CheckOptions) ([]TreeID, error) {
	if !db.enter() {
		return nil, ErrClosed
	}
	defer db.leave()
	if o.Damage == nil {
		o.Damage = func(tree TreeID, _ device.PageID, fault error) error { return fmt.Errorf("tree %d: %w", tree, fault) }
	}
	in := &checker{CheckOptions: o, ctx: ctx, db: db, damaged: map[TreeID]bool{}}
	// Damage that stops purge should not hide the rest.
	if err := db.purge(); errors.Is(err, device.ErrCorrupt) {
		if err := in.Damage(0, 0, err); err != nil {
			return nil, err
		}
	} else if err != nil && !db.isMerelyFull(err) {
		return nil, err
	}
	db.checkpointing.Lock()
	defer db.checkpointing.Unlock()
	db.purger.running.Lock()
	defer db.purger.running.Unlock()
	if err := db.failed(); err != nil {
		return nil, err
	}
	db.forest.Wait()
	if pinned := db.pool.Stats().Pinned; pinned > 0 {
		return nil, fmt.Errorf("%d pages are pinned in an idle database", pinned)
	}
	if err := db.pool.Flush(); err != nil {
		return nil, err
	}
	return in.run()
}

type checker struct {
	CheckOptions
	ctx   context.Context
	db    *DB
	audit *space.Audit

	next        txID
	purged      bool // so no tree may hold garbage
	tree        TreeID
	damaged     map[TreeID]bool
	done, total int64
	cached      page.Page // nil if the caches can hold nothing but what they read from the volume
}

func (in *checker) run() (live []TreeID, err error) {
	db := in.db
	if in.audit, err = db.space.Audit(); errors.Is(err, device.ErrCorrupt) {
		if err = in.Damage(0, 0, err); err == nil {
			in.audit, err = db.space.Census()
		}
	}
	if err != nil {
		return nil, err
	}
	if db.options.SSD != nil || db.log.End() != db.openedAt {
		in.cached = make(page.Page, device.PageSize)
	}
	oldest, next := db.registry.oldestUnfinished()
	in.next, in.purged = next, oldest.id == next
	accounts, maps := db.space.Accounts(), in.audit.MapPages()
	in.total = int64(len(maps))
	for _, account := range accounts {
		in.total += account.Pages()
	}
	for ids := range slices.Chunk(maps, device.ExtentPages) {
		if _, err := in.read(ids); err != nil {
			return nil, err
		}
	}
	for _, account := range accounts {
		t := db.lookup(TreeID(account.Owner))
		if err := in.checkTree(t); err != nil {
			return nil, err
		}
		if t.dropper.Load() == 0 {
			live = append(live, t.ID())
		}
	}
	return live, in.checkUnreached()
}

// checkUnreached reports leaked pages. Those of a damaged tree may lie below the
// damage, so of them it asks only that they can be read.
func (in *checker) checkUnreached() (err error) {
	for id, owner := range in.audit.Unreached() {
		if in.tree = TreeID(owner); in.damaged[in.tree] {
			_, err = in.read([]device.PageID{id})
		} else {
			err = in.Damage(in.tree, id, fmt.Errorf("%w: page %d is allocated, but its tree does not reach it", device.ErrCorrupt, id))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (in *checker) report(id device.PageID, fault error) error {
	in.damaged[in.tree] = true
	return in.Damage(in.tree, id, fault)
}

func (in *checker) reportf(id device.PageID, format string, args ...any) error {
	return in.report(id, fmt.Errorf("%w: %s", device.ErrCorrupt, fmt.Sprintf(format, args...)))
}

// read goes past the pool and the tier. It returns nil for a page that it has reported.
func (in *checker) read(ids []device.PageID) ([]page.Page, error) {
	if err := in.ctx.Err(); err != nil {
		return nil, err
	}
	memory, batch, pages := device.Aligned(len(ids)*device.PageSize), make([]device.Page, len(ids)), make([]page.Page, len(ids))
	for i, id := range ids {
		batch[i] = device.Page{ID: id, Data: memory[i*device.PageSize:][:device.PageSize]}
	}
	batchErr := in.db.volume.ReadPages(batch)
	for i, p := range batch {
		var fault error
		if batchErr != nil {
			fault = in.db.volume.ReadPages(batch[i : i+1])
		}
		if fault == nil {
			fault = in.compareCached(p)
		}
		if fault == nil {
			pages[i] = p.Data
			continue
		}
		if !errors.Is(fault, device.ErrCorrupt) {
			fault = fmt.Errorf("read page %d: %w", p.ID, fault)
		}
		if err := in.report(p.ID, fault); err != nil {
			return nil, err
		}
	}
	if in.done += int64(len(ids)); in.Progress != nil {
		in.Progress(min(in.done, in.total), in.total)
	}
	return pages, nil
}

// compareCached finds a write that the volume lost, and a stale page in the tier.
func (in *checker) compareCached(stored device.Page) error {
	if in.cached == nil {
		return nil
	}
	if _, err := in.db.pool.Copy(in.cached, []device.PageID{stored.ID}, true, nil); err != nil {
		return err
	}
	if lsn := page.Page(stored.Data).LSN(); lsn != in.cached.LSN() {
		return fmt.Errorf("%w: page %d is at LSN %d on the disk and at %d in the cache", device.ErrCorrupt, stored.ID, lsn, in.cached.LSN())
	}
	return nil
}

// checkTree takes constant memory: the large values that are stored and those that rows
// refer to are compared by the sums of their hashes.
func (in *checker) checkTree(t *Tree) error {
	in.tree = t.ID()
	var (
		seed     = maphash.MakeSeed()
		balance  uint64
		previous largeID
	)
	c := btree.Checker{Audit: in.audit, Read: in.read, Report: in.report}
	c.Cell = func(leaf device.PageID, key, _ []byte) error {
		if len(key) != chunkKeySize {
			return in.reportf(leaf, "overflow key %x is malformed", key)
		}
		if id, _ := parseReference(key); id != previous {
			balance, previous = balance+maphash.Comparable(seed, id), id
		}
		return nil
	}
	if err := t.overflow.Check(c); err != nil {
		return err
	}
	overflowIsSound := !in.damaged[in.tree]
	c.Cell = func(leaf device.PageID, key, value []byte) error {
		switch v := version(value); {
		case !v.isWellFormed():
			return in.reportf(leaf, "row %x is malformed", key)
		case v.writer() >= in.next:
			return in.reportf(leaf, "row %x is from a transaction that has not begun", key)
		case v.is(flagDeleted) && in.purged:
			return in.reportf(leaf, "deleted row %x was never purged", key)
		case v.is(flagLarge) && v.isLive() && overflowIsSound:
			id, length := parseReference(v.payload())
			balance -= maphash.Comparable(seed, id)
			if whole, err := t.hasLarge(id, length); err != nil || whole {
				return err
			}
			return in.reportf(leaf, "the large value of row %x, of %d bytes, is not whole", key, length)
		}
		return nil
	}
	if err := t.rows.Check(c); err != nil || balance == 0 || !in.purged || in.damaged[in.tree] {
		return err
	}
	return in.reportf(0, "a large value belongs to no row, or to several")
}

// hasLarge reports whether the chunks of a large value follow each other up to its length.
func (t *Tree) hasLarge(id largeID, length int) (bool, error) {
	var chunks btree.Iterator
	var finger btree.Finger
	chunks.Reset(t.overflow, chunkKey(id, 0), chunkKey(id+1, 0), false, &finger)
	defer chunks.Stop()
	offset := 0
	for key, chunk, ok := chunks.Next(); ok; key, chunk, ok = chunks.Next() {
		if !bytes.Equal(key, chunkKey(id, offset)) {
			return false, nil
		}
		offset += len(chunk)
	}
	return offset == length, chunks.Err()
}
