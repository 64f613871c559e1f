package ssdext

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
)

// restore fills a new cache from the latest valid save under a token, as the file was laid
// out before. Whatever goes wrong, the cache starts cold.
func (c *cache) restore(token uint64) {
	f := c.file
	heads := f.readHeads()
	if len(heads) == 0 {
		return
	}
	// The SSD wears whichever database wrote to it.
	f.saves, c.health.wear = heads[0].Number, wear{time.Unix(heads[0].DayBegan, 0), heads[0].Written}
	for i, head := range heads {
		if token != 0 && head.Token == token && head.WALEnd <= c.logEnd() && f.isWhole(head) {
			// Regions go first, since the policy ranks an entry by them. Should the file now
			// read differently, an entry still has to match the checksum of a sealed page.
			_ = f.readSave(head, regionsPart, func(chunk []byte, first int) { c.decodeRegions(chunk, first, int(head.Regions)) })
			_ = f.readSave(head, entriesPart, func(chunk []byte, first int) { c.decodeEntries(chunk, first, f.slots) })
			c.stats.Restored, c.unsaved = c.stats.Cached, 0
			f.saves += uint64(i) // so that the next save spares this one
			return
		}
	}
}

// readHeads returns those that are intact, the latest first.
func (f *tierFile) readHeads() (heads []saveHead) {
	block := device.Aligned(device.BlockSize)
	for area := uint64(0); area < 2 && f.slots > 0; area++ {
		var head saveHead
		_, err := f.ReadAt(block, f.areaOffset(area))
		_, _ = binary.Decode(block, binary.LittleEndian, &head) // it fits
		intact := crc32.Checksum(block[:headBytes], castagnoli) == binary.LittleEndian.Uint32(block[headBytes:])
		if err == nil && intact && head.Number%2 == area && int(head.Regions) <= maxRegions(f.slots) {
			heads = append(heads, head)
		}
	}
	slices.SortFunc(heads, func(a, b saveHead) int { return cmp.Compare(b.Number, a.Number) })
	return heads
}

func (f *tierFile) isWhole(head saveHead) bool {
	var sum uint32
	add := func(chunk []byte, _ int) { sum = crc32.Update(sum, castagnoli, chunk) }
	return f.readSave(head, entriesPart, add) == nil && f.readSave(head, regionsPart, add) == nil && sum == head.Checksum
}

func (f *tierFile) readSave(head saveHead, wanted part, use func(chunk []byte, first int)) error {
	return f.eachChunk(head, func(chunk []byte, offset int64, p part, first int) (err error) {
		if p != wanted {
			return nil
		}
		if _, err = f.ReadAt(chunk, offset); err == nil {
			use(chunk, first)
		}
		return err
	})
}

// decodeEntries keeps the slots that the cache still has. A page may have moved during
// the save; either entry will do, since the log has touched it or the two are the same.
func (c *cache) decodeEntries(chunk []byte, first, count int) {
	for s := first; s < min(count, len(c.flags)) && len(chunk) > 0; s, chunk = s+1, chunk[entryBytes:] {
		entry := binary.LittleEndian.Uint64(chunk)
		if page := device.PageID(entry); entry != 0 && c.directory.Lookup(page) == noSlot {
			c.occupy(slot(s), page, uint32(entry>>32), unverified)
		}
	}
}

func (c *cache) decodeRegions(chunk []byte, first, count int) {
	le := binary.LittleEndian
	heat := func(b []byte) policy.Heat {
		if h := math.Float32frombits(le.Uint32(b)); h > 0 && h < math.MaxFloat32/2 {
			return h
		}
		return 0
	}
	for i := first; i < count && len(chunk) > 0; i, chunk = i+1, chunk[regionBytes:] {
		r := c.temperatures.Of(policy.RegionID(le.Uint32(chunk)))
		r.Random, r.Sequential = heat(chunk[4:]), heat(chunk[8:])
		copy(r.Reads[:], chunk[16:])
	}
}
