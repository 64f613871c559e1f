package sql

import (
	"container/list"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

const (
	// cacheBytes bounds the plan cache, which evicts the texts that have gone longest without use.
	cacheBytes = 16 << 20
	// maxVariants bounds the plans of one text.
	maxVariants = 8
)

// Estimates of memory, on the high side.
const (
	bytesPerText   = 1024
	bytesPerChar   = 24 // of a syntax tree, or of a plan
	bytesPerColumn = 128
)

type cacheKey struct{ database, text string }

// entryKey keeps a text with markers apart from the shape that reads the same.
type entryKey struct {
	cacheKey
	shaped bool
}

// prepared is a parsed statement with the plans made for it. Sessions share it.
type prepared struct {
	cacheKey
	syntax    syntax.Statement
	params    int
	shaped    bool                       // its markers stand for literals
	open      []bool                     // if shaped, those that may
	used      atomic.Bool                // since the cache last thought of evicting it
	variants  atomic.Pointer[[]*variant] // newest first; replaced under planCache.mu
	described atomic.Pointer[description]

	// Guarded by planCache.mu.
	element *list.Element // nil unless cached
	bytes   int
}

// circumstances are what a plan depends on, besides its text and the types of its arguments.
type circumstances struct {
	schema                  *catalog.Schema
	anyGroupBy, primaryOnly bool
	collation               types.Collation // of the connection
}

func (s *Session) circumstances(primaryOnly bool) circumstances {
	return circumstances{s.db.catalog.Current(), s.anyGroupBy, primaryOnly, s.facts.Collation}
}

// variant is a plan, with the circumstances in which it holds.
type variant struct {
	circumstances
	signature bind.Signature
	once      bool // holds the values of variables or rows of information_schema, and so is not kept

	plan    *plan.Plan
	columns []Column
	// executors holds idle *exec.Executor. A session takes the one last used on
	// its processor, and the collector frees those of statements gone quiet.
	executors sync.Pool
}

func (p *prepared) plans() []*variant {
	if variants := p.variants.Load(); variants != nil {
		return *variants
	}
	return nil
}

func (p *prepared) find(in circumstances, args []types.Value) *variant {
	for _, v := range p.plans() {
		if v.circumstances == in && v.signature.Accepts(args) && !v.plan.Stale() {
			return v
		}
	}
	return nil
}

func (p *prepared) estimateBytes() int {
	bytes := bytesPerText + bytesPerChar*len(p.text)
	for _, v := range p.plans() {
		bytes += bytesPerText + bytesPerChar*len(p.text) + bytesPerColumn*v.plan.Size()
	}
	if d := p.described.Load(); d != nil {
		bytes += 2 * bytesPerColumn * len(d.columns)
	}
	return bytes
}

// planCache evicts by second chance, so that a hit takes no lock and seldom writes.
type planCache struct {
	entries sync.Map // from entryKey to *prepared; changed under mu

	mu    sync.Mutex
	queue list.List // of *prepared, the next to evict last
	bytes int
}

func (c *planCache) get(key cacheKey) *prepared { return c.lookup(entryKey{cacheKey: key}) }

func (c *planCache) lookup(key entryKey) *prepared {
	entry, _ := c.entries.Load(key)
	p, _ := entry.(*prepared)
	if p != nil && !p.used.Load() {
		p.used.Store(true)
	}
	return p
}

func (c *planCache) put(p *prepared) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, present := c.entries.LoadOrStore(entryKey{p.cacheKey, p.shaped}, p); !present {
		p.element = c.queue.PushFront(p)
		c.account(p)
	}
}

// addVariant also drops p's plans that can no longer be found.
func (c *planCache) addVariant(p *prepared, v *variant) {
	c.mu.Lock()
	defer c.mu.Unlock()
	variants := slices.DeleteFunc(slices.Clone(p.plans()), func(old *variant) bool {
		return old.schema != v.schema || old.plan.Stale()
	})
	variants = slices.Insert(variants[:min(len(variants), maxVariants-1)], 0, v)
	p.variants.Store(&variants)
	if p.element != nil {
		c.account(p)
	}
}

func (c *planCache) addDescription(p *prepared, d *description) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if p.described.Store(d); p.element != nil {
		c.account(p)
	}
}

// account charges for a cached statement at its present size, and evicts to stay in bounds.
func (c *planCache) account(p *prepared) {
	bytes := p.estimateBytes()
	c.bytes, p.bytes = c.bytes+bytes-p.bytes, bytes
	if bytes > cacheBytes/4 { // not worth all that it would push out
		c.evict(p)
	}
	for chances := c.queue.Len(); c.bytes > cacheBytes; chances-- {
		if oldest := c.queue.Back().Value.(*prepared); oldest.used.Swap(false) && chances > 0 {
			c.queue.MoveToFront(oldest.element)
		} else {
			c.evict(oldest)
		}
	}
}

// evict forgets p. A Stmt that holds it keeps working.
func (c *planCache) evict(p *prepared) {
	c.entries.Delete(entryKey{p.cacheKey, p.shaped})
	c.queue.Remove(p.element)
	c.bytes, p.bytes, p.element = c.bytes-p.bytes, 0, nil
}
