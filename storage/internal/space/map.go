package space

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/google/btree"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/redo"
)

// Map knows who owns each page. It is safe for concurrent use.
type Map struct {
	pager *redo.Pager
	file  device.File

	growing   sync.Mutex   // held while the file or the map grows; before mu
	fileBytes atomic.Int64 // changes under growing

	mu       sync.Mutex // never held across I/O
	extents  []entry
	roomy    *btree.BTreeG[uint64] // owner<<32 | extent, for extents with a free page
	accounts map[Owner]*Account
}

// Account is one owner's share of the file.
type Account struct {
	Owner Owner
	// Home is the first of the owner's HomePages.
	Home device.PageID

	space      *Map
	pages      atomic.Int64
	slackUsers atomic.Int32
}

// Pages returns the number of pages in use.
func (a *Account) Pages() int64 { return a.pages.Load() }

func newMap(pager *redo.Pager, file device.File) (*Map, error) {
	m := &Map{pager: pager, file: file, roomy: btree.NewOrderedG[uint64](32), accounts: map[Owner]*Account{}}
	size, err := file.Size()
	m.fileBytes.Store(size)
	return m, err
}

// Format returns the map of a new file.
func Format(pager *redo.Pager, file device.File) (*Map, error) {
	m, err := newMap(pager, file)
	if err != nil {
		return nil, err
	}
	return m, m.addMapPage(0, false)
}

// Load reads the map of a recovered file, and finishes any interrupted Drop.
func Load(pager *redo.Pager, file device.File) (*Map, error) {
	m, err := newMap(pager, file)
	if err != nil {
		return nil, err
	}
	stored, err := m.readAll()
	if err != nil {
		return nil, err
	}
	for i, e := range stored {
		if e.isHome() {
			m.accounts[e.ownerID()] = &Account{Owner: e.ownerID(), Home: extentNo(i).firstPage(), space: m}
		}
	}
	m.extend(stored)
	return m, m.freeWhere(func(e entry) bool { return m.accounts[e.ownerID()] == nil })
}

// readAll returns the entries in the map pages.
func (m *Map) readAll() ([]entry, error) {
	var entries []entry
	pages := make([]byte, mapsPerZone*device.PageSize)
	for index, count := 0, 1; index < count; {
		var ids []device.PageID
		for i := index; i < min(count, index+mapsPerZone); i++ {
			ids = append(ids, mapPage(i))
		}
		n, err := m.pager.Pool.Copy(pages, ids, true, nil)
		if err != nil {
			return nil, fmt.Errorf("read the space map: %w", err)
		}
		for p := range slices.Chunk(page.Page(pages[:n*device.PageSize]), device.PageSize) {
			if index == 0 {
				count = int(binary.LittleEndian.Uint32(p[mapCountAt:]))
			}
			if p.Kind() != page.SpaceMap || count > maxMaps {
				return nil, fmt.Errorf("%w: page %d is not a space map", device.ErrCorrupt, mapPage(index))
			}
			for i := range extentNo(extentsPerMap) {
				entries = append(entries, readEntry(p, i))
			}
			index++
		}
	}
	return entries, nil
}

// extend adds extents to the copy in memory.
func (m *Map) extend(entries []entry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, e := range entries {
		n := extentNo(len(m.extents))
		if m.extents = append(m.extents, entry{}); !n.holdsMaps() {
			m.set(n, e)
		}
	}
}

// set changes an extent in memory. The caller holds m.mu.
func (m *Map) set(n extentNo, e entry) {
	old := m.extents[n]
	m.extents[n] = e
	m.roomy.Delete(uint64(old.ownerID())<<32 | uint64(n))
	if e.used != allUsed {
		m.roomy.ReplaceOrInsert(uint64(e.ownerID())<<32 | uint64(n))
	}
	if a := m.accounts[max(old.ownerID(), e.ownerID())]; a != nil {
		a.pages.Add(int64(bits.OnesCount32(e.used) - bits.OnesCount32(old.used)))
	}
}

// firstRoomy returns the owner's lowest extent with a free page. Nobody's
// extents are the free ones. The caller holds m.mu.
func (m *Map) firstRoomy(owner Owner) (n extentNo, ok bool) {
	m.roomy.AscendRange(uint64(owner)<<32, uint64(owner+1)<<32, func(key uint64) bool {
		n, ok = extentNo(key), true
		return false
	})
	return n, ok
}

// addMapPage makes the map one page longer, unless it has grown past index already.
func (m *Map) addMapPage(index int, useSlack bool) error {
	if index == maxMaps {
		return errors.New("the database has reached its limit of 32 TiB")
	}
	if err := m.preallocate(extentOf(mapPage(index)), useSlack); err != nil {
		return err
	}
	m.growing.Lock()
	defer m.growing.Unlock()
	m.mu.Lock()
	done := len(m.extents) > index*extentsPerMap
	m.mu.Unlock()
	if done {
		return nil
	}
	added, err := m.pager.Pool.Create(mapPage(index))
	if err != nil {
		return err
	}
	defer added.Unpin()
	first, err := m.pager.Pin(mapPage(0))
	if err != nil {
		return err
	}
	defer first.Unpin()
	g := m.pager.Begin()
	counter := g.Latch(added)
	if counter.Rewrite().Format(page.SpaceMap); index > 0 {
		counter = g.Latch(first)
	}
	counter.Patch(mapCountAt, binary.LittleEndian.AppendUint32(nil, uint32(index+1)))
	if err := g.Commit(); err != nil {
		return err
	}
	m.extend(make([]entry, extentsPerMap))
	return nil
}

// slackBytes at the end of the file are kept for rollbacks on a full disk.
const slackBytes = 2 * device.ExtentPages * device.PageSize

// OpenSlack lets the account use the slack, until the function that it returns is called.
// It stays shut to the others, each of which would take a whole extent of it.
func (a *Account) OpenSlack() (shut func()) {
	a.slackUsers.Add(1)
	return func() { a.slackUsers.Add(-1) }
}

// preallocate makes the file hold an extent, so that writing its pages needs no more
// of the disk, and because writes that extend a file take turns. The file grows by
// an eighth, between 1 and 64 MiB, or else by the least that will do.
func (m *Map) preallocate(n extentNo, useSlack bool) error {
	need := (int64(n) + 1) * device.ExtentPages * device.PageSize
	if !useSlack {
		need += slackBytes
	}
	if need <= m.fileBytes.Load() {
		return nil
	}
	m.growing.Lock()
	defer m.growing.Unlock()
	if need <= m.fileBytes.Load() {
		return nil
	}
	const mib = 1 << 20
	size := (need + min(max(need/8, mib), 64*mib)) / mib * mib
	err := m.file.Allocate(size)
	if device.IsFull(err) {
		size, err = need, m.file.Allocate(need)
	}
	if err != nil {
		return fmt.Errorf("the data file cannot grow: %w", err)
	}
	m.fileBytes.Store(size)
	return nil
}

// Accounts lists the owners, in order.
func (m *Map) Accounts() []*Account {
	m.mu.Lock()
	defer m.mu.Unlock()
	accounts := make([]*Account, 0, len(m.accounts))
	for _, a := range m.accounts {
		accounts = append(accounts, a)
	}
	slices.SortFunc(accounts, func(a, b *Account) int { return int(a.Owner) - int(b.Owner) })
	return accounts
}

// EachExtent visits the extents that were in use when it was called. No lock is held meanwhile.
func (m *Map) EachExtent(visit func(owner Owner, first device.PageID, pagesUsed int)) {
	m.mu.Lock()
	extents := slices.Clone(m.extents)
	m.mu.Unlock()
	for n, e := range extents {
		if e.used != 0 {
			visit(e.ownerID(), extentNo(n).firstPage(), bits.OnesCount32(e.used))
		}
	}
}
