package ssdext

import (
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"github.com/tacetdb/tacet/device"
)

// maxSize keeps slot numbers well within 32 bits.
const maxSize = math.MaxInt32 * device.PageSize

// Options describe a tier.
type Options struct {
	// FS holds the tier file. Nil is device.OS().
	FS device.FS
	// Path is created if absent. Its directory must exist.
	Path string
	// Size is the room for pages, in bytes. The file is one page longer.
	Size  int64
	Costs Costs
	// Clock runs the SSD's writes beside the disk's. Nil is the real one.
	Clock device.Clock
}

// Stats count pages.
type Stats struct {
	// Slots is the tier's capacity, and Cached the part in use.
	Slots, Cached int64
	// Hits were read from the SSD and Misses from the disk.
	Hits, Misses int64
	// Bypassed are the misses that a scan sent straight to the disk.
	Bypassed int64
	// Admissions were written to the SSD after a miss, and Refreshes along with the disk.
	Admissions, Refreshes int64
	// Errors are the pages that the SSD failed to read or write, or returned damaged.
	Errors int64
}

// Tier is a device.PageStore that caches another on an SSD. It is safe for
// concurrent use, even by calls that name the same page.
type Tier struct {
	disk  device.PageStore
	clock device.Clock
	file  device.File
	lock  io.Closer

	mu          sync.Mutex
	policy      *tac
	bypassScans bool
	checksums   []uint32    // by slot: of the version that it holds
	states      []slotState // by slot
	scans       scanDetector
	// claims names, for each page on its way from the disk, the read that may
	// admit it. A write revokes the claim, since that read may have seen older data.
	claims map[device.PageID]readID
	reads  readID
	stats  Stats
}

type readID uint64

type slotState uint8

const (
	idle  slotState = iota // free, or holding the current version of its page
	busy                   // owned by a call that is reading or writing it
	stale                  // busy, and to be freed by its owner
)

// A lease is one call's ownership of a busy slot, for the page at index in its batch.
type lease struct {
	index    int
	slot     slot
	checksum uint32
}

// Open locks and preallocates the tier file and returns an empty tier over disk.
// It fails with ErrNotTier rather than overwrite a file of any other kind.
func Open(disk device.PageStore, o Options) (*Tier, error) {
	if o.Size < device.PageSize || o.Size > maxSize {
		return nil, fmt.Errorf("SSD tier %s: a size of %d bytes is not between 8 KiB and 16 TiB", o.Path, o.Size)
	}
	if o.FS == nil {
		o.FS = device.OS()
	}
	slots, costs := int(o.Size/device.PageSize), o.Costs.withDefaults()
	t := &Tier{disk: disk, clock: o.Clock, bypassScans: costs.diskStreamsFaster()}
	if err := t.openFile(o.FS, o.Path, slots); err != nil {
		return nil, fmt.Errorf("SSD tier %s: %w", o.Path, err)
	}
	t.policy = newTAC(slots, costs)
	t.checksums, t.states = make([]uint32, slots), make([]slotState, slots)
	t.claims = map[device.PageID]readID{}
	return t, nil
}

func (t *Tier) openFile(fs device.FS, path string, slots int) (err error) {
	if t.lock, err = fs.Lock(path); err != nil {
		return err
	}
	if t.file, err = fs.Open(path, device.Direct); err != nil {
		return errors.Join(err, t.lock.Close())
	}
	if err := format(t.file, slots); err != nil {
		return errors.Join(err, t.Close())
	}
	return nil
}

// SetCosts changes the costs from now on. The tier keeps its pages and their ranking.
func (t *Tier) SetCosts(c Costs) {
	c = c.withDefaults()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.bypassScans = c.diskStreamsFaster()
	t.policy.setCosts(c)
}

// Close releases the tier file, and leaves the disk open.
func (t *Tier) Close() error { return errors.Join(t.file.Close(), t.lock.Close()) }

// Sync implements device.PageStore. The SSD holds nothing that must last.
func (t *Tier) Sync() error { return t.disk.Sync() }

// Stats returns the totals since Open.
func (t *Tier) Stats() Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.stats
	s.Slots, s.Cached = int64(len(t.states)), int64(t.policy.cached())
	return s
}

// The rest need t.mu.

func (t *Tier) inUse(s slot) bool { return t.states[s] != idle }

func (t *Tier) acquire(index int, s slot, checksum uint32) lease {
	t.states[s], t.checksums[s] = busy, checksum
	return lease{index: index, slot: s, checksum: checksum}
}

// release ends a lease, and frees the slot unless it is good and still current.
func (t *Tier) release(l lease, good bool) {
	if !good || t.states[l.slot] == stale {
		t.policy.evict(l.slot)
	}
	t.states[l.slot] = idle
}

// invalidate makes sure that the page's cached copy, if any, is never served again.
func (t *Tier) invalidate(id device.PageID) {
	switch s, cached := t.policy.lookup(id); {
	case !cached:
	case t.inUse(s):
		t.states[s] = stale
	default:
		t.policy.evict(s)
	}
}

// requests returns the SSD transfers between the leased slots and their pages.
func requests(pages []device.Page, leases []lease) []device.Request {
	batch := make([]device.Request, len(leases))
	for i, l := range leases {
		batch[i] = device.Request{Offset: l.slot.offset(), Data: pages[l.index].Data}
	}
	return batch
}
