package ssdext

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
)

// saveHead begins a save: the directory and the temperatures, for a warm start. Its fields are
// stored in this order (docs/formats.md).
//
// A save is valid for a database with its token whose log is at least as long. A copy
// of the database from before the save may lack changes that are on the SSD.
type saveHead struct {
	Number, Token, WALEnd uint64
	DayBegan, Written     int64
	Regions, Checksum     uint32
}

const (
	headBytes, entryBytes, regionBytes = 48, 8, 32
	// saveChunk is what a save copies under one hold of the lock.
	saveChunk = 64 << 10
)

func inBlocks(bytes int) int64 {
	return int64((bytes + device.BlockSize - 1) / device.BlockSize * device.BlockSize)
}

// maxRegions covers data of eight times the tier's size. Beyond it, regions without a cached page go first.
func maxRegions(slots int) int { return slots/4 + 256 }

// areaSize is a whole number of pages.
func areaSize(slots int) int64 {
	size := device.BlockSize + inBlocks(slots*entryBytes) + inBlocks(maxRegions(slots)*regionBytes)
	return size + size%device.PageSize
}

// isSaveDue needs c.mu. A save is then out of date by a thirty-second at most, and is a
// small part of what is written even while a large tier is nearly empty.
func (c *cache) isSaveDue() bool {
	return c.tier.origin.WALEnd != nil && c.unsaved > max(int(c.stats.Cached)/32, len(c.flags)/128, 16)
}

// save needs Tier.token or the gate closed. Its failure is the SSD's, which the next call meets.
func (c *cache) save(token uint64) {
	c.mu.Lock()
	skip := token == 0 || c.Blank || c.failure != nil
	c.unsaved = 0
	c.mu.Unlock()
	if skip {
		return
	}
	err := c.writeSave(token)
	c.mu.Lock()
	defer c.mu.Unlock()
	_ = c.fail(err)
}

func (c *cache) writeSave(token uint64) error {
	f, regions := c.file, c.regionsToSave()
	head := saveHead{Number: f.saves + 1, Token: token, Regions: uint32(len(regions))}
	err := f.eachChunk(head, func(chunk []byte, offset int64, p part, first int) error {
		c.mu.Lock()
		if clear(chunk); p == entriesPart {
			c.encodeEntries(chunk, first)
		} else {
			c.encodeRegions(chunk, regions[first:])
		}
		c.health.written += int64(len(chunk))
		c.mu.Unlock()
		head.Checksum = crc32.Update(head.Checksum, castagnoli, chunk)
		_, err := f.WriteAt(chunk, offset)
		return err
	})
	if err != nil {
		return err
	}
	head.WALEnd = c.logEnd() // last, so that it covers every entry
	c.mu.Lock()
	head.DayBegan, head.Written = c.health.dayBegan.Unix(), c.health.written
	c.mu.Unlock()
	block := device.Aligned(device.BlockSize)
	_, _ = binary.Encode(block, binary.LittleEndian, head) // it fits
	binary.LittleEndian.PutUint32(block[headBytes:], crc32.Checksum(block[:headBytes], castagnoli))
	if _, err := f.WriteAt(block, f.areaOffset(head.Number)); err != nil {
		return err
	}
	f.saves++
	return f.Sync()
}

func (c *cache) logEnd() uint64 {
	if c.tier.origin.WALEnd == nil {
		return 0
	}
	return uint64(c.tier.origin.WALEnd())
}

// A part is one half of the body of a save.
type part int

const (
	entriesPart part = iota
	regionsPart
)

// eachChunk walks the body of a save. It passes a buffer, its place in the file, and the index of its first record.
func (f *tierFile) eachChunk(head saveHead, visit func(chunk []byte, offset int64, p part, first int) error) error {
	buffer, offset := device.Aligned(saveChunk), f.areaOffset(head.Number)+device.BlockSize
	for p, records := range [...]struct{ count, size int }{entriesPart: {f.slots, entryBytes}, regionsPart: {int(head.Regions), regionBytes}} {
		for first := 0; first < records.count; first += saveChunk / records.size {
			chunk := buffer[:min(saveChunk, inBlocks((records.count-first)*records.size))]
			if err := visit(chunk, offset, part(p), first); err != nil {
				return err
			}
			offset += int64(len(chunk))
		}
	}
	return nil
}

// regionsToSave takes the lock for one at a time, since there may be millions.
func (c *cache) regionsToSave() []policy.RegionID {
	c.mu.Lock()
	known := c.temperatures.Known()
	c.mu.Unlock()
	var cached, others []policy.RegionID
	for id := range known {
		c.mu.Lock()
		r := *c.temperatures.Peek(id)
		c.mu.Unlock()
		if r.Cached > 0 {
			cached = append(cached, id)
		} else if r.Heat() > 0 {
			others = append(others, id)
		}
	}
	return slices.Concat(cached, others)[:min(len(cached)+len(others), maxRegions(len(c.flags)))]
}

// encodeEntries leaves out the slots that are filling, since a drained queue is not worth waiting for.
func (c *cache) encodeEntries(chunk []byte, first int) {
	for s := slot(first); int(s) < len(c.flags) && len(chunk) > 0; s, chunk = s+1, chunk[entryBytes:] {
		if c.flags[s]&(used|filling) == used {
			binary.LittleEndian.PutUint64(chunk, uint64(c.checksums[s])<<32|uint64(c.directory.Page(s)))
		}
	}
}

func (c *cache) encodeRegions(chunk []byte, ids []policy.RegionID) {
	for i, id := range ids[:min(len(ids), len(chunk)/regionBytes)] {
		r, b, le := c.temperatures.Peek(id), chunk[i*regionBytes:], binary.LittleEndian
		le.PutUint32(b, uint32(id))
		le.PutUint32(b[4:], math.Float32bits(r.Random))
		le.PutUint32(b[8:], math.Float32bits(r.Sequential))
		copy(b[16:], r.Reads[:])
	}
}
