// Package redo owns the one sequence by which a page may change: latch, change,
// log, stamp, unlatch. It also repeats that history after a crash.
//
// A Group is one log record, so a change to several pages is atomic. The first
// change to a page after the redo point logs the whole page. Recovery therefore
// starts every page from the log and never trusts a copy that may be torn.
package redo

import (
	"encoding/binary"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/codec"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/wal"
)

// RecordKind is the first byte of a group's record. For each page there follow
// its id and, with their length, its operations.
const RecordKind = 1

// An operation is its code, a position (a slot or an offset), and two strings.
const (
	opImage    = 0 // the head and the tail of the page
	opInsert   = 1 // key, value
	opDelete   = 2
	opSetValue = 3 // delta
	opCut      = 4 // high fence
	opPatch    = 5 // bytes
)

// Pager is the pool and the log that pages change through.
type Pager struct {
	Pool *buffer.Pool
	// Stop, if set, hears of a panic in a Change, and returns the error to report.
	Stop func(error) error

	log     *wal.Log
	failure atomic.Pointer[error] // such a panic, after which no group is logged

	// gate keeps the redo point still from when a group compares a page with it
	// until that page is marked dirty.
	gate  sync.RWMutex
	point atomic.Uint64 // LSN

	groups sync.Pool
}

// NewPager returns a pager whose last checkpoint had the given redo point.
func NewPager(pool *buffer.Pool, log *wal.Log, point wal.LSN) *Pager {
	p := &Pager{Pool: pool, log: log}
	p.point.Store(uint64(point))
	p.groups.New = func() any { return &Group{pager: p} }
	return p
}

// Pin pins a page on nobody's tally.
func (p *Pager) Pin(id device.PageID) (*buffer.Frame, error) { return p.Pool.Get(id, nil) }

// Point returns the redo point.
func (p *Pager) Point() wal.LSN { return wal.LSN(p.point.Load()) }

// AdvancePoint starts a checkpoint: it moves the redo point to the end of the
// log. Every change before that point is by then marked in the pool.
func (p *Pager) AdvancePoint() wal.LSN {
	p.gate.Lock()
	defer p.gate.Unlock()
	p.point.Store(uint64(p.log.End()))
	return p.Point()
}

// maxPages is what a split or merge needs: three nodes and a space map.
const maxPages = 4

// Group is an atomic change in progress.
type Group struct {
	pager  *Pager
	pages  [maxPages]Latched
	count  int
	record []byte
}

// Latched is a page that a group holds exclusively.
type Latched struct {
	frame *buffer.Frame
	ops   []byte
	whole bool
	delta []byte
}

// Begin starts a group. It must end with Commit, even if it changes nothing.
func (p *Pager) Begin() *Group { return p.groups.Get().(*Group) }

// Change runs change between Begin and Commit. Someone may recover from a panic in it,
// and all others would wait for its latches forever. So that ends all changes instead.
func (p *Pager) Change(change func(*Group)) (err error) {
	g := p.Begin()
	defer func() {
		if cause := recover(); cause != nil {
			err = g.abandon(fmt.Errorf("internal error, please report it: %v\n%s", cause, debug.Stack()))
		}
	}()
	change(g)
	return g.Commit()
}

// abandon lets go of pages that may be half changed, so that nobody reads or writes them.
func (g *Group) abandon(err error) error {
	p := g.pager
	if p.Stop != nil {
		err = p.Stop(err)
	}
	p.failure.Store(&err)
	for i := range g.count {
		l := &g.pages[i]
		l.Page().Format(page.Free)
		stamp(l.frame, unlogged)
		l.frame.Unlock()
	}
	return err
}

// Latch adds a pinned page to the group. Latch nodes from the top down and from
// left to right, and space maps last.
func (g *Group) Latch(f *buffer.Frame) *Latched {
	f.Lock()
	l := &g.pages[g.count]
	g.count++
	l.frame, l.ops, l.whole = f, l.ops[:0], false
	return l
}

// ID returns the page's id.
func (l *Latched) ID() device.PageID { return l.frame.ID() }

// Page returns the page for reading.
func (l *Latched) Page() page.Page { return l.frame.Data() }

// Rewrite returns the page for any change. It will be logged whole.
func (l *Latched) Rewrite() page.Page {
	l.whole = true
	return l.Page()
}

// Insert adds a cell to a node.
func (l *Latched) Insert(slot int, key, value []byte) {
	l.ops = appendOp(l.ops, opInsert, slot, key, value)
	l.Page().Insert(slot, key, value)
}

// Delete removes a cell from a node.
func (l *Latched) Delete(slot int) {
	l.ops = appendOp(l.ops, opDelete, slot, nil, nil)
	l.Page().Delete(slot)
}

// SetValue replaces the value of a cell.
func (l *Latched) SetValue(slot int, value []byte) {
	_, old := l.Page().Cell(slot)
	l.delta = codec.AppendDelta(l.delta[:0], old, value)
	l.ops = appendOp(l.ops, opSetValue, slot, l.delta, nil)
	l.Page().SetValue(slot, value)
}

// Cut keeps the first count cells of a node, under a new high fence.
func (l *Latched) Cut(count int, high []byte) {
	l.ops = appendOp(l.ops, opCut, count, high, nil)
	l.Page().Cut(count, high)
}

// Patch overwrites bytes of the page.
func (l *Latched) Patch(offset int, p []byte) {
	l.ops = appendOp(l.ops, opPatch, offset, p, nil)
	copy(l.Page()[offset:], p)
}

func appendOp(ops []byte, code byte, position int, a, b []byte) []byte {
	ops = binary.AppendUvarint(append(ops, code), uint64(position))
	return codec.AppendBytes(codec.AppendBytes(ops, a), b)
}

func (l *Latched) changed() bool { return l.whole || len(l.ops) > 0 }

// Commit logs the changes, stamps the pages and unlatches them. The pins stay
// with the caller. An error means that the log has failed.
func (g *Group) Commit() error {
	pages := g.pages[:g.count]
	var err error
	for i := range pages {
		if pages[i].changed() {
			err = g.log(pages)
			break
		}
	}
	for i := range pages {
		pages[i].frame.Unlock()
	}
	g.count = 0
	g.pager.groups.Put(g)
	return err
}

func (g *Group) log(pages []Latched) error {
	p := g.pager
	p.gate.RLock()
	defer p.gate.RUnlock()
	g.record = append(g.record[:0], RecordKind)
	for i := range pages {
		l := &pages[i]
		if !l.changed() {
			continue
		}
		if l.whole || l.Page().LSN() <= p.Point() {
			head, tail := l.Page().Image()
			l.ops = appendOp(l.ops[:0], opImage, 0, head, tail)
		}
		g.record = codec.AppendBytes(binary.AppendUvarint(g.record, uint64(l.frame.ID())), l.ops)
	}
	end, err := p.append(g.record)
	for i := range pages {
		if l := &pages[i]; l.changed() {
			stamp(l.frame, end)
		}
	}
	return err
}

// unlogged is never durable, so a page with that stamp never leaves DRAM.
const unlogged = ^wal.LSN(0)

func (p *Pager) append(record []byte) (wal.LSN, error) {
	if err := p.failure.Load(); err != nil {
		return unlogged, *err
	}
	_, end, err := p.log.Append(record)
	if err != nil {
		return unlogged, err
	}
	return end, nil
}

func stamp(f *buffer.Frame, end wal.LSN) {
	page.Page(f.Data()).SetLSN(end)
	f.MarkDirty(end)
}
