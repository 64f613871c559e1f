package space

import (
	"fmt"
	"iter"
	"math/bits"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/redo"
)

// Change is a pending allocation or release within one extent. It keeps the map
// page pinned, so that Apply does no I/O. It must end with Close.
type Change struct {
	// Page is the page that is taken or freed, or the first of them.
	Page device.PageID

	space        *Map
	frame        *buffer.Frame
	owner        uint32
	taken, freed uint32
	useSlack     bool
	applied      bool
}

// NewAccount reserves a home extent and its HomePages for a new owner. The
// account lasts only if the change is applied.
func (m *Map) NewAccount(owner Owner) (*Account, *Change, error) {
	a := &Account{Owner: owner, space: m}
	c, err := m.reserve(false, func() *Change {
		n, ok := m.firstRoomy(0)
		if !ok {
			return nil
		}
		a.Home, m.accounts[owner] = n.firstPage(), a
		return &Change{Page: a.Home, owner: uint32(owner) | homeBit, taken: 1<<HomePages - 1}
	})
	return a, c, err
}

// Allocate reserves a page: in the extent of near if it has room, else in
// another of the owner's, else in a free one.
func (a *Account) Allocate(near device.PageID) (*Change, error) {
	m := a.space
	if err := m.covers(near); err != nil {
		return nil, err
	}
	return m.reserve(a.slackUsers.Load() > 0, func() *Change {
		n := extentOf(near)
		ok := m.extents[n].ownerID() == a.Owner && m.extents[n].used != allUsed
		if !ok {
			n, ok = m.firstRoomy(a.Owner)
		}
		if !ok {
			n, ok = m.firstRoomy(0)
		}
		if !ok {
			return nil
		}
		id := n.firstPage() + device.PageID(bits.TrailingZeros32(^m.extents[n].used))
		return &Change{Page: id, owner: a.mark(n), taken: bitOf(id)}
	})
}

// Free prepares to give up a page.
func (a *Account) Free(id device.PageID) (*Change, error) {
	if err := a.space.covers(id); err != nil {
		return nil, err
	}
	return a.space.prepare(&Change{Page: id, owner: a.mark(extentOf(id)), freed: bitOf(id)})
}

// covers fails for a page that the map, which never shrinks, cannot have handed out.
func (m *Map) covers(id device.PageID) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if int(extentOf(id)) >= len(m.extents) {
		return fmt.Errorf("%w: page %d lies beyond the space map", device.ErrCorrupt, id)
	}
	return nil
}

// mark returns the owner field of one of the account's extents.
func (a *Account) mark(n extentNo) uint32 {
	if n == extentOf(a.Home) {
		return uint32(a.Owner) | homeBit
	}
	return uint32(a.Owner)
}

// reserve takes the pages that choose picks under m.mu. It picks none when no
// extent is free.
func (m *Map) reserve(useSlack bool, choose func() *Change) (*Change, error) {
	for {
		m.mu.Lock()
		c, maps := choose(), len(m.extents)/extentsPerMap
		if c != nil {
			n := extentOf(c.Page)
			m.set(n, m.extents[n].with(c.owner, c.taken, 0))
		}
		m.mu.Unlock()
		if c != nil {
			c.useSlack = useSlack
			return m.prepare(c)
		}
		if err := m.addMapPage(maps, useSlack); err != nil {
			return nil, err
		}
	}
}

func (m *Map) prepare(c *Change) (*Change, error) {
	c.space = m
	n := extentOf(c.Page)
	var err error
	if c.taken != 0 {
		err = m.preallocate(n, c.useSlack)
	}
	if err == nil {
		c.frame, err = m.pager.Pin(n.mapPage())
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Apply makes the change part of a group, after the group's other pages.
func (c *Change) Apply(g *redo.Group) {
	l, n := g.Latch(c.frame), extentOf(c.Page)
	l.Patch(n.entryAt(), readEntry(l.Page(), n).with(c.owner, c.taken, c.freed).bytes())
	c.applied = true
}

// Close ends the change, after its group if it was applied. Only now can others
// have the pages that it freed, or that it reserved in vain.
func (c *Change) Close() {
	if c.frame != nil {
		c.frame.Unpin()
	}
	released := c.taken
	if c.applied {
		released = c.freed
	}
	if released == 0 {
		return
	}
	m, n := c.space, extentOf(c.Page)
	m.mu.Lock()
	defer m.mu.Unlock()
	old := m.extents[n]
	if m.set(n, old.with(old.owner, 0, released)); old.isHome() && m.extents[n].used == 0 {
		delete(m.accounts, old.ownerID())
	}
}

// Drop frees all of the account's extents, which nobody may use any more. The
// home goes first: after a crash, Load frees extents whose owner has none.
func (a *Account) Drop() error {
	if err := a.space.freeWhere(func(e entry) bool { return e.ownerID() == a.Owner && e.isHome() }); err != nil {
		return err
	}
	return a.space.freeWhere(func(e entry) bool { return e.ownerID() == a.Owner })
}

// Allocated lists the account's pages, but for its HomePages.
func (a *Account) Allocated() iter.Seq[device.PageID] {
	return func(yield func(device.PageID) bool) {
		for _, x := range a.space.inUse(func(e entry) bool { return e.ownerID() == a.Owner }) {
			for id := x.no.firstPage(); extentOf(id) == x.no; id++ {
				if x.used&bitOf(id) != 0 && (id < a.Home || id >= a.Home+HomePages) && !yield(id) {
					return
				}
			}
		}
	}
}

type extent struct {
	no extentNo
	entry
}

// inUse returns the extents in use that match.
func (m *Map) inUse(match func(entry) bool) (found []extent) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for n, e := range m.extents {
		if e.used != 0 && match(e) {
			found = append(found, extent{extentNo(n), e})
		}
	}
	return found
}

// freeWhere frees the extents in use that match.
func (m *Map) freeWhere(match func(entry) bool) error {
	for _, x := range m.inUse(match) {
		c, err := m.prepare(&Change{Page: x.no.firstPage(), freed: allUsed})
		if err != nil {
			return err
		}
		g := m.pager.Begin()
		c.Apply(g)
		err = g.Commit()
		if c.Close(); err != nil {
			return err
		}
	}
	return nil
}
