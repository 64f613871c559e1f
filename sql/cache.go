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
	// cacheBytes bounds the plan cache, which evicts the least recently prepared text.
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

// prepared is a parsed statement with the plans made for it. Sessions share it.
type prepared struct {
	cacheKey
	syntax    syntax.Statement
	params    int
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

type planCache struct {
	mu      sync.Mutex
	entries map[cacheKey]*prepared
	recency list.List // of *prepared, most recent first
	bytes   int
}

func (c *planCache) get(key cacheKey) *prepared {
	c.mu.Lock()
	defer c.mu.Unlock()
	p := c.entries[key]
	if p != nil {
		c.recency.MoveToFront(p.element)
	}
	return p
}

func (c *planCache) put(p *prepared) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries == nil {
		c.entries = map[cacheKey]*prepared{}
	}
	if c.entries[p.cacheKey] == nil {
		c.entries[p.cacheKey], p.element = p, c.recency.PushFront(p)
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
	for c.bytes > cacheBytes {
		c.evict(c.recency.Back().Value.(*prepared))
	}
}

// evict forgets p. A Stmt that holds it keeps working.
func (c *planCache) evict(p *prepared) {
	delete(c.entries, p.cacheKey)
	c.recency.Remove(p.element)
	c.bytes, p.bytes, p.element = c.bytes-p.bytes, 0, nil
}
