package device

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/tacetdb/tacet/internal/format"
)

const (
	// SectorSize is the unit that a power cut cannot tear.
	SectorSize = 512
	// BlockSize is the alignment of direct I/O.
	BlockSize = 4096
	// PageSize is the unit of caching in every tier.
	PageSize = 8192
	// ExtentPages is the unit of allocation, and of temperature.
	ExtentPages = 32
	// SealSize is the length of the seal that starts every page:
	//
	//	0  4  CRC-32C of the rest of the page
	//	4  4  page id
	SealSize = 8
)

// ErrCorrupt is matched by every error that reports damaged stored data.
var ErrCorrupt = errors.New("stored data is damaged")

// ErrNewerFormat is matched by the refusal of a file that a later release of Tacet wrote.
// The file is not damaged, and is left as it is.
var ErrNewerFormat = format.ErrNewer

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// PageID is a page's position in the data file.
type PageID uint32

// Page is one page of a batch. Data is PageSize long and aligned to BlockSize.
type Page struct {
	ID PageID
	// FromSSD is set by a read that the SSD tier served.
	FromSSD bool
	Data    []byte
}

// PageStore is all that the bufferpool knows of what lies below it.
// Calls may be concurrent, but no two at a time name the same page.
type PageStore interface {
	// ReadPages fills each page and verifies its seal.
	ReadPages(pages []Page) error
	// WritePages writes pages that the caller has sealed.
	WritePages(pages []Page) error
	// Sync makes all earlier writes durable on the data volume.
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
func (p Page) Verify() error {
	if crc32.Checksum(p.Data[4:], castagnoli) != p.Checksum() {
		return fmt.Errorf("%w: page %d fails its checksum", ErrCorrupt, p.ID)
	}
	if id := PageID(binary.LittleEndian.Uint32(p.Data[4:])); id != p.ID {
		return fmt.Errorf("%w: page %d holds the contents of page %d", ErrCorrupt, p.ID, id)
	}
	return nil
}
