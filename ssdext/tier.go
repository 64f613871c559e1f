package ssdext

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// Origin is the database behind a tier. The zero value is none: nothing is saved,
// and a dirty page that is lost stays lost.
type Origin struct {
	// Token is the last that [Tier.Checkpoint] had the database keep, or 0.
	Token uint64
	// WALEnd returns how far the log is durable. A save is good only for a log that is as long.
	WALEnd func() wal.LSN
	// Rebuild writes pages, given in order, to the disk as the log has them. They were
	// lost with the SSD. No call of the tier runs meanwhile, so it must make none.
	Rebuild func(pages []device.PageID) error
	// Logger hears when the SSD is given up or held back. Nil is slog's.
	Logger *slog.Logger
}

// Tier is a [device.PageStore] that passes to the disk whatever its cache, if it has
// one, does not serve. It is safe for concurrent use.
type Tier struct {
	disk   device.PageStore
	origin Origin

	changing sync.Mutex // held through Attach and Detach
	gate     sync.RWMutex
	cache    atomic.Pointer[cache] // changes while the gate is closed
	closed   bool                  // as does this
	// recovering keeps pages from resting on the SSD while the log could not rebuild them.
	recovering atomic.Bool

	token struct {
		sync.Mutex // held through a save
		value      uint64
	}

	mu      sync.Mutex
	past    Stats // of the caches before this one
	failure error // why there is no cache, if one was wanted
}

// errClosed keeps callers from a disk that may lack the pages that were dirty.
var errClosed = errors.New("ssdext: the tier is closed")

// New returns a tier over disk, without a cache. It must be closed before the disk is.
func New(disk device.PageStore, origin Origin) *Tier {
	origin.Logger = cmp.Or(origin.Logger, slog.Default())
	t := &Tier{disk: disk, origin: origin}
	t.token.value = origin.Token
	return t
}

// Resume attaches a cache as the database opens, warm if it was saved for this state of
// this database. Recovery must follow, and then Recovered. It fails only for bad options:
// an SSD that cannot be used is logged and left alone.
func (t *Tier) Resume(o Options) error {
	if err := o.Validate(); err != nil {
		return err
	}
	t.recovering.Store(true)
	if err := t.open(o, t.origin.Token); err != nil {
		t.giveUp(slog.LevelWarn, err)
	}
	return nil
}

// Recovered says that [Origin.Rebuild] works from now on, so that dirty pages may rest on the SSD.
func (t *Tier) Recovered() { t.recovering.Store(false) }

// Attach starts a cache, in place of any other. If the file is the same, the pages
// that fit are kept. After an error the tier has its former options, if they still work.
func (t *Tier) Attach(o Options) error {
	if err := o.Validate(); err != nil {
		return err
	}
	t.changing.Lock()
	defer t.changing.Unlock()
	// A token of its own: a save that relies on recovery must not be found.
	handover := newToken()
	return t.withoutCache(handover, func(former *Options) error {
		err := t.open(o, handover)
		if err != nil && (former == nil || t.open(*former, handover) != nil) {
			t.setFailure(err)
		} else {
			t.saveBetweenCheckpoints(t.cache.Load()) // a new size has moved the areas
		}
		return err
	})
}

// newToken is never 0, which stands for none.
func newToken() uint64 { return rand.Uint64() | 1 }

// Detach writes the dirty pages to the disk and releases the file, if there is a cache.
// After an error of the disk the cache stays.
func (t *Tier) Detach() error {
	t.changing.Lock()
	defer t.changing.Unlock()
	// Nobody will ask for this token, but the save records the day's writes.
	return t.withoutCache(newToken(), func(*Options) error {
		t.setFailure(nil)
		return nil
	})
}

// withoutCache empties and closes the cache, saved under a token, and calls then
// before any other call may go on.
func (t *Tier) withoutCache(token uint64, then func(former *Options) error) error {
	if c := t.cache.Load(); c != nil {
		c.draining.Store(true)
		defer c.draining.Store(false)
		// With the gate open, which leaves for later only the writes that were under way.
		if err := t.Sync(); err != nil {
			return err
		}
	}
	t.gate.Lock()
	defer t.gate.Unlock()
	if t.closed {
		return errClosed
	}
	c := t.cache.Load()
	if c == nil {
		return then(nil)
	}
	c.workers.Wait()
	if err := c.destageAll(); err != nil && !errors.Is(err, errSSD) {
		return err
	}
	c.save(token)
	if err := t.drop(c); err != nil {
		return err
	}
	former := c.currentOptions()
	return then(&former)
}

func (t *Tier) open(o Options, token uint64) error {
	c, err := openCache(t, o.withDefaults(), token)
	if err != nil {
		return fmt.Errorf("SSD tier %s: %w", o.Path, err)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failure = nil
	t.cache.Store(c)
	return nil
}

func (t *Tier) setFailure(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failure = err
}

func (t *Tier) giveUp(level slog.Level, cause error) {
	t.setFailure(cause)
	t.origin.Logger.Log(context.Background(), level, "the SSD cannot be used, so the disk serves everything", "error", cause)
}

// drop needs the gate closed. It has the log rebuild any dirty pages, and keeps the
// cache if that fails, so that nobody reads their old versions from the disk.
func (t *Tier) drop(c *cache) error {
	c.workers.Wait()
	lost := c.dirtyPages()
	if len(lost) > 0 {
		if t.origin.Rebuild == nil {
			return fmt.Errorf("%d pages are lost with the SSD: %w", len(lost), c.failed())
		}
		if err := t.origin.Rebuild(lost); err != nil {
			return fmt.Errorf("rebuild %d pages that were lost with the SSD: %w", len(lost), err)
		}
	}
	t.retire(c, len(lost))
	return nil
}

// retire needs the cache to be idle. It reports its failure, if it had one.
func (t *Tier) retire(c *cache, rebuilt int) {
	_ = c.file.close() // nothing depends on it any more
	if err := c.failed(); err != nil {
		level := slog.LevelWarn
		if c.health.sawDamage {
			level = slog.LevelInfo // one warning for one SSD
		}
		t.giveUp(level, fmt.Errorf("SSD tier %s: %w; %d pages were rebuilt from the log", c.Path, err, rebuilt))
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.past = c.snapshot(t.past).countersOnly()
	t.past.Rebuilt += int64(rebuilt)
	t.cache.Store(nil)
}

// do runs a call with the cache, or with nil if there is none. If the SSD fails it, it runs it again.
func (t *Tier) do(call func(*cache) error) error {
	for {
		c, err := t.try(call)
		if !errors.Is(err, errSSD) {
			return err
		}
		if err := t.dropFailed(c); err != nil {
			return err
		}
	}
}

// try gives up a cache whose call panics, since others would wait for its slots for ever.
func (t *Tier) try(call func(*cache) error) (*cache, error) {
	t.gate.RLock()
	defer t.gate.RUnlock()
	if t.closed {
		return nil, errClosed
	}
	c, returned := t.cache.Load(), false
	defer func() {
		if c != nil && !returned {
			c.mu.Lock()
			defer c.mu.Unlock()
			_ = c.fail(errors.New("a call has panicked"))
		}
	}()
	err := call(c)
	returned = true
	return c, err
}

func (t *Tier) dropFailed(c *cache) error {
	t.gate.Lock()
	defer t.gate.Unlock()
	if t.cache.Load() != c {
		return nil
	}
	return t.drop(c)
}

// ReadPages implements [device.PageStore]. It sets FromSSD on the pages that the cache served.
func (t *Tier) ReadPages(pages []device.Page) error {
	return t.do(func(c *cache) error {
		if c == nil {
			return t.disk.ReadPages(pages)
		}
		return c.read(pages)
	})
}

// WritePages implements [device.PageStore]. Until a Sync, the pages may be on the SSD alone.
func (t *Tier) WritePages(pages []device.Page) error {
	return t.do(func(c *cache) error {
		if c == nil {
			return t.disk.WritePages(pages)
		}
		return c.write(pages)
	})
}

// Sync implements [device.PageStore]: it takes to the disk every page that is dirty now, and syncs the disk.
func (t *Tier) Sync() error {
	err := t.do(func(c *cache) error {
		if c == nil {
			return nil
		}
		return c.destageAll()
	})
	if err != nil {
		return err
	}
	return t.disk.Sync()
}

// Checkpoint saves the directory under a new token, and has commit make that token
// durable in the database. Call it after the Sync of each checkpoint, and at every
// open before the log grows, so that two copies of a database never share a token.
func (t *Tier) Checkpoint(commit func(token uint64) error) error {
	t.gate.RLock()
	defer t.gate.RUnlock()
	if t.closed {
		return errClosed
	}
	t.token.Lock()
	defer t.token.Unlock()
	var token uint64
	if c := t.cache.Load(); c != nil {
		token = newToken()
		c.save(token)
	}
	// After a failure the database may have either token, and later saves are good for neither.
	t.token.value = 0
	if err := commit(token); err != nil {
		return err
	}
	t.token.value = token
	return nil
}

// saveBetweenCheckpoints keeps up with a cache that changes while the log does not.
func (t *Tier) saveBetweenCheckpoints(c *cache) {
	t.token.Lock()
	defer t.token.Unlock()
	c.save(t.token.value)
}

// SetCosts changes the costs of the cache, if there is one. It keeps its pages and their ranking.
func (t *Tier) SetCosts(costs Costs) {
	if c := t.cache.Load(); c != nil {
		c.setCosts(costs.withDefaults())
	}
}

// Close saves the directory and releases the file. It leaves the disk open, and
// dirty pages to the log, so later calls fail.
func (t *Tier) Close() error {
	t.gate.Lock()
	defer t.gate.Unlock()
	t.closed = true
	if c := t.cache.Load(); c != nil {
		c.workers.Wait()
		t.saveBetweenCheckpoints(c)
		t.retire(c, 0)
	}
	return nil
}
