// Package space hands out the pages of the data file. Each owner, a table or an
// index, grows by whole aligned extents of its own, so that the temperature of
// an extent says something about one kind of data.
//
// The truth is in the space map pages, which change in the same atomic group as
// the tree that takes or gives up a page. A copy in memory, which also counts
// pages that are promised but not yet logged, makes the choice without I/O.
package space

import (
	"encoding/binary"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
)

// A space map page has an entry for each of a run of extents (docs/formats.md).
//
// The first extent of each zone holds that zone's map pages, after one page that
// is the file's header in the first zone and unused in the others. So opening a
// database reads one extent for every 7.7 GiB.
const (
	mapCountAt = 20
	entriesAt  = 32
	entrySize  = 8

	extentsPerMap  = (device.PageSize - entriesAt) / entrySize
	mapsPerZone    = device.ExtentPages - 1
	extentsPerZone = extentsPerMap * mapsPerZone
	maxMaps        = 1 << 32 / device.ExtentPages / extentsPerMap

	homeBit = 1 << 31
	allUsed = 1<<device.ExtentPages - 1

	// MaxOwner is the highest owner that an entry can name.
	MaxOwner Owner = homeBit - 1
	// HomePages is the number of pages that an owner starts with and never frees.
	HomePages = 2
)

// Owner names a table or an index. Zero is nobody.
type Owner uint32

// extentNo numbers the extents of the file from zero.
type extentNo uint32

func extentOf(id device.PageID) extentNo { return extentNo(id / device.ExtentPages) }

func bitOf(id device.PageID) uint32 { return 1 << (id % device.ExtentPages) }

func (n extentNo) firstPage() device.PageID { return device.PageID(n) * device.ExtentPages }

func (n extentNo) holdsMaps() bool { return n%extentsPerZone == 0 }

func (n extentNo) mapPage() device.PageID { return mapPage(int(n / extentsPerMap)) }

func (n extentNo) entryAt() int { return entriesAt + int(n%extentsPerMap)*entrySize }

func mapPage(index int) device.PageID {
	return extentNo(index/mapsPerZone*extentsPerZone).firstPage() + 1 + device.PageID(index%mapsPerZone)
}

// entry describes one extent.
type entry struct {
	owner uint32 // with homeBit
	used  uint32
}

func (e entry) ownerID() Owner { return Owner(e.owner &^ homeBit) }

func (e entry) isHome() bool { return e.owner&homeBit != 0 }

// with returns the entry after taking and freeing pages.
func (e entry) with(owner, taken, freed uint32) entry {
	if used := (e.used | taken) &^ freed; used != 0 {
		return entry{owner, used}
	}
	return entry{}
}

func readEntry(p page.Page, n extentNo) entry {
	at := p[n.entryAt():]
	return entry{binary.LittleEndian.Uint32(at), binary.LittleEndian.Uint32(at[4:])}
}

func (e entry) bytes() []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, e.owner), e.used)
}
