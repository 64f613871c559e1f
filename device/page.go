package device

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

const (
	// SectorSize is the unit that a power cut cannot tear.
	SectorSize = 512
	// BlockSize is the alignment of direct I/O.
	BlockSize = 4096
	// PageSize is the unit of caching in every tier.
	PageSize = 8192
	// ExtentPages is the length of an extent, the unit of allocation and of temperature.
	ExtentPages = 32
	// SealSize is the length of the seal that starts every page:
	//
	//	0  4  CRC-32C of the rest of the page
	//	4  4  page id
	SealSize = 8
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// PageID is a page's position in the data file.
type PageID uint32

// Page is one page of a batch. Data is PageSize long and aligned to BlockSize,
// except on a Simulator.
type Page struct {
	// ID says where the page lies.
	ID PageID
	// FromSSD is set by a read that the SSD tier served.
	FromSSD bool
	// Data is the page, seal included.
	Data []byte
}

// PageStore is all that the bufferpool knows of what lies below it. The interface will gain no methods.
//
// Calls may be concurrent, but no page is named twice at a time, in one call or in two.
// A call neither reorders its slice nor keeps it or its buffers.
type PageStore interface {
	// ReadPages fills each page with its last written version, sets FromSSD and verifies its seal.
	// A bad seal is ErrCorrupt. After an error the contents of all the pages are undefined.
	ReadPages(pages []Page) error
	// WritePages writes pages that the caller has sealed, and leaves them unchanged.
	// After an error each may be stored as it was, as it is, or torn.
	WritePages(pages []Page) error
	// Sync makes all writes that have returned durable on the data volume, not just in a cache.
	// If it fails they may be lost, and no later success vouches for them.
	Sync() error
}

// Seal stamps the page with its id and checksum.
func (p Page) Seal() {
	binary.LittleEndian.PutUint32(p.Data[4:], uint32(p.ID))
	binary.LittleEndian.PutUint32(p.Data, crc32.Checksum(p.Data[4:], castagnoli))
}

// Checksum returns the checksum in the page's seal.
func (p Page) Checksum() uint32 { return binary.LittleEndian.Uint32(p.Data) }

// Verify detects a torn or damaged page, and one that was written to the wrong place.
// Its error matches ErrCorrupt.
func (p Page) Verify() error {
	if crc32.Checksum(p.Data[4:], castagnoli) != p.Checksum() {
		return fmt.Errorf("%w: page %d fails its checksum", ErrCorrupt, p.ID)
	}
	if id := PageID(binary.LittleEndian.Uint32(p.Data[4:])); id != p.ID {
		return fmt.Errorf("%w: page %d holds the contents of page %d", ErrCorrupt, p.ID, id)
	}
	return nil
}
