// Package page is the layout of the pages in the data file. It does no I/O, and
// each change is a function of the page's bytes and its arguments alone, so that
// recovery can repeat it.
//
// docs/formats.md has the offsets.
package page

import (
	"encoding/binary"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

const (
	lsnAt  = device.SealSize
	kindAt = lsnAt + 8
)

// Kind says what a page is for.
type Kind uint8

// The kinds of page.
const (
	Free     Kind = 0
	SpaceMap Kind = 1
	Node     Kind = 2
)

// Page is the bytes of one page.
type Page []byte

// LSN returns the end of the log record of the page's last change.
func (p Page) LSN() wal.LSN { return wal.LSN(binary.LittleEndian.Uint64(p[lsnAt:])) }

// SetLSN stamps the page.
func (p Page) SetLSN(lsn wal.LSN) { binary.LittleEndian.PutUint64(p[lsnAt:], uint64(lsn)) }

// Kind returns the page's kind.
func (p Page) Kind() Kind { return Kind(p[kindAt]) }

// Format empties the page.
func (p Page) Format(kind Kind) {
	clear(p[kindAt:])
	p[kindAt] = byte(kind)
}

// MaxImage is the most bytes that the two parts of an image hold.
const MaxImage = device.PageSize - kindAt

// Image returns the contents that matter: those before and after the free space.
func (p Page) Image() (head, tail []byte) {
	if p.Kind() == Node {
		return p[kindAt:p.slotAt(p.Count())], p[p.get(heapAt):]
	}
	end := len(p)
	for end > kindAt && p[end-1] == 0 {
		end--
	}
	return p[kindAt:end], nil
}

// Restore makes the page what it was when Image returned head and tail.
func (p Page) Restore(head, tail []byte) {
	clear(p[kindAt+copy(p[kindAt:], head):])
	copy(p[len(p)-len(tail):], tail)
}

func (p Page) get(at int) int { return int(binary.LittleEndian.Uint16(p[at:])) }
func (p Page) set(at, v int)  { binary.LittleEndian.PutUint16(p[at:], uint16(v)) }
