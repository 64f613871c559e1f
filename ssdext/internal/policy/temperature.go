package policy

import (
	"iter"
	"maps"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// Heat is the disk time that caching would have saved, in random reads.
type Heat = float32

// A RegionID numbers an extent, the unit of temperature. It is also the write cache's track.
type RegionID uint32

// RegionOf returns a page's region.
func RegionOf(id device.PageID) RegionID { return RegionID(id / device.ExtentPages) }

// First returns the region's first page.
func (r RegionID) First() device.PageID { return device.PageID(r) * device.ExtentPages }

// Region is what the tier knows of an extent.
type Region struct {
	Random, Sequential Heat
	// Reads counts each page's random reads in four bits, for tac-page.
	Reads  [device.ExtentPages / 2]byte
	Hits   uint32
	Cached uint8
}

// Heat returns the region's temperature.
func (r *Region) Heat() Heat { return r.Random + r.Sequential }

const (
	regionsPerChunk = 16
	// forgotten is the heat, of a whole region, that counts as none.
	forgotten = 1e-6
)

// Temperatures holds the regions that are cached or were read lately, at 32 bytes
// for each 256 KiB of data.
type Temperatures struct {
	// ScanWeight is the heat of a sequential read: ΔS / ΔR.
	ScanWeight Heat
	chunks     map[RegionID]*[regionsPerChunk]Region
}

// Of returns a region for changing.
func (t *Temperatures) Of(id RegionID) *Region {
	chunk := t.chunks[id/regionsPerChunk]
	if chunk == nil {
		if t.chunks == nil {
			t.chunks = map[RegionID]*[regionsPerChunk]Region{}
		}
		chunk = new([regionsPerChunk]Region)
		t.chunks[id/regionsPerChunk] = chunk
	}
	return &chunk[id%regionsPerChunk]
}

var unknown Region

// Peek returns a region for reading.
func (t *Temperatures) Peek(id RegionID) *Region {
	if chunk := t.chunks[id/regionsPerChunk]; chunk != nil {
		return &chunk[id%regionsPerChunk]
	}
	return &unknown
}

// Known yields, in order, at least every region that has heat or a cached page now.
// The sequence does not look at t again.
func (t *Temperatures) Known() iter.Seq[RegionID] {
	chunks := slices.Collect(maps.Keys(t.chunks))
	return func(yield func(RegionID) bool) {
		slices.Sort(chunks)
		for _, chunk := range chunks {
			for i := range RegionID(regionsPerChunk) {
				if !yield(chunk*regionsPerChunk + i) {
					return
				}
			}
		}
	}
}

// halve ages all heat, and forgets the regions that have none left.
func (t *Temperatures) halve() {
	for id, chunk := range t.chunks {
		keep := false
		for i := range chunk {
			r := &chunk[i]
			if r.Random, r.Sequential = r.Random/2, r.Sequential/2; r.Heat() < forgotten {
				r.Random, r.Sequential = 0, 0
			}
			for j, pair := range r.Reads {
				r.Reads[j] = pair >> 1 & 0x77
			}
			keep = keep || r.Heat() > 0 || r.Cached > 0
		}
		if !keep {
			delete(t.chunks, id)
		}
	}
}
