package ssdext

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"testing"

	"github.com/tacetdb/tacet/device"
)

const savedSlots = 16

var savedPages = span(0, 10, 40)

// savedRig has version 1 of savedPages, on the disk and in two saves.
func savedRig(t testing.TB, tuning Tuning) *rig {
	r := newRig(t, savedSlots, tuning)
	r.write(1, savedPages...)
	r.read(savedPages...)
	r.checkpoint()
	r.close()
	return r
}

func areaOffset(save uint64) int64 { return (&tierFile{slots: savedSlots}).areaOffset(save) }

func TestWarmStart(t *testing.T) {
	for name, between := range map[string]func(r *rig){
		"clean stop":      func(*rig) {},
		"power cut":       func(r *rig) { r.crash(0) },
		"larger":          func(r *rig) { r.options.Size *= 3 },
		"another tuning":  func(r *rig) { r.options.Tuning = Tuning{Mode: writeCache, Writes: sequentialWrites} },
		"damaged trailer": func(r *rig) { r.overwrite(fileSize(savedSlots)-headerSize, []byte("damage")) },
		"damaged save 1":  func(r *rig) { r.overwrite(areaOffset(1)+9, []byte("damage")) },
		"damaged save 2":  func(r *rig) { r.overwrite(areaOffset(2)+device.BlockSize, []byte("damage")) },
		"failed commit": func(r *rig) {
			r.open()
			if err := r.Checkpoint(func(uint64) error { return errBroken }); !errors.Is(err, errBroken) {
				r.t.Errorf("got error %v", err)
			}
			r.close()
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, tuning := range []Tuning{through, back, writeCached} {
				r := savedRig(t, tuning)
				between(r)
				r.open()
				r.expect(fromSSD, 1, savedPages...)
				r.expectState("on", 0)
			}
		})
	}
}

func TestColdStart(t *testing.T) {
	truncate := func(size int64) func(*rig) { return func(r *rig) { check(r.t, r.file().Truncate(size)) } }
	bothSaves := func(offset int64) func(*rig) {
		return func(r *rig) {
			r.overwrite(areaOffset(1)+offset, []byte("damage"))
			r.overwrite(areaOffset(2)+offset, []byte("damage"))
		}
	}
	for name, between := range map[string]func(r *rig){
		"another database":         func(r *rig) { r.token += 2 },
		"a database without token": func(r *rig) { r.token = 0 },
		"a copy with less log":     func(r *rig) { r.logEnd.Store(0) },
		"an older database": func(r *rig) {
			old := r.token
			r.open()
			r.checkpoint()
			r.close()
			r.token = old
		},
		"an older tier": func(r *rig) {
			r.crash(1)
			old := r.ssd.Crash(1)
			r.ssd = r.ssd.Crash(1)
			r.options.FS = r.ssd
			r.open()
			r.checkpoint()
			r.close()
			r.options.FS = old
		},
		"a run without it":     func(r *rig) { r.Tier = New(r.disk, Origin{Token: r.token}); r.checkpoint() },
		"removed":              func(r *rig) { check(r.t, r.ssd.Remove("tier")) },
		"truncated to nothing": truncate(0),
		"truncated in a slot":  truncate(slotOffset(3) + 100),
		"truncated in a save":  truncate(areaOffset(2) + device.BlockSize + 8),
		"damaged magic":        func(r *rig) { r.overwrite(0, []byte("damage")) },
		"damaged size":         func(r *rig) { r.overwrite(16, []byte{99}) },
		"damaged heads":        bothSaves(20),
		"damaged entries":      bothSaves(device.BlockSize),
		"damaged temperatures": bothSaves(2 * device.BlockSize),
	} {
		t.Run(name, func(t *testing.T) {
			r := savedRig(t, back)
			between(r)
			if r.open(); r.Stats().Restored != 0 {
				t.Errorf("got %+v", r.Stats())
			}
			r.expect(fromDisk, 1, savedPages...)
			r.checkpoint()
			r.close()
			r.open()
			r.expect(fromSSD, 1, savedPages...)
			r.expectState("on", 0)
		})
	}
}

func TestTemperaturesAreRestored(t *testing.T) {
	for _, policy := range []string{"tac", "tac-page"} {
		const slots = 9000 // a save of several chunks
		r := newRig(t, slots, Tuning{Policy: policy})
		c, ids := r.cache.Load(), span(7, 2200, device.ExtentPages)
		for i, id := range ids {
			for range 1 + i%5 {
				c.policy.Requested(id, i%7 == 0)
			}
		}
		r.checkpoint()
		r.crash(0)
		r.open()
		for _, id := range ids {
			if got, want := r.cache.Load().policy.Warmth(id), c.policy.Warmth(id); got != want || want == 0 {
				t.Fatalf("%s: page %d has the warmth %v, want %v", policy, id, got, want)
			}
		}
	}
}

func TestSavesKeepUpWithoutCheckpoints(t *testing.T) {
	r := newRig(t, 256, back)
	r.checkpoint()
	for _, id := range span(0, 200, 2) {
		r.read(id)
	}
	r.crash(0)
	if r.open(); r.read(span(0, 200, 2)...) < 180 {
		t.Errorf("got %+v", r.Stats())
	}
}

func TestSlotOverwrittenSinceItsSaveIsAQuietMiss(t *testing.T) {
	r := savedRig(t, back)
	r.overwrite(slotOffset(0), newPage(999, 1).Data)
	r.open()
	r.expect(fromDisk, 1, savedPages[0])
	r.expectState("on", 0)
}

func TestRecoveryWritesThroughAndKeepsTheTierWarm(t *testing.T) {
	for _, tuning := range []Tuning{through, back, writeCached} {
		r := savedRig(t, tuning)
		r.open()
		r.recovering.Store(true)
		r.disk.writes = nil
		r.write(2, savedPages...)
		r.expectWrites(savedPages)
		r.expect(fromSSD, 2, savedPages...)
		r.expectState("recovering", 0)
	}
}

// FuzzTierFile opens any header and save. It can mend their checksums, to get past them.
func FuzzTierFile(f *testing.F) {
	le := binary.LittleEndian
	const token, bodyBytes = 7, 2 * device.BlockSize
	head, _ := binary.Append(nil, le, saveHead{Number: 2, Token: token, Regions: 2})
	entry := le.AppendUint64(nil, uint64(newPage(3, 0).Checksum())<<32|3)
	f.Add(header(1, savedSlots)[:24], head, entry, make([]byte, 64), true)
	f.Add(header(1, savedSlots)[:20], head, bytes.Repeat(entry, 20), bytes.Repeat([]byte{0xff, 0x7f}, 32), true)
	f.Add(header(1, 1<<32-1)[:24], head, entry, []byte{}, false)
	f.Fuzz(func(t *testing.T, start, head, entries, regions []byte, mend bool) {
		area, first := make([]byte, device.BlockSize+bodyBytes), make([]byte, 20)
		copy(first, start)
		copy(area[:device.BlockSize], head)
		copy(area[device.BlockSize:][:device.BlockSize], entries)
		copy(area[2*device.BlockSize:], regions)
		if mend {
			le.PutUint32(first[16:], crc32.Checksum(first[:16], castagnoli))
			le.PutUint32(area[headBytes-4:], crc32.Checksum(area[device.BlockSize:], castagnoli))
			le.PutUint32(area[headBytes:], crc32.Checksum(area[:headBytes], castagnoli))
		}
		tunings := []Tuning{back, {Policy: "arc", DailyWriteBytes: 1 << 20}, writeCached}
		r := newRig(t, 8, tunings[len(regions)%len(tunings)], func(r *rig) {
			r.token = token
			r.overwrite(0, first)
			r.overwrite(slotOffset(0), newPage(3, 0).Data)
			r.overwrite(areaOffset(2), area)
		})
		for _, id := range append(span(0, 12, 3), pageID(le.Uint32(area[device.BlockSize:]))) {
			pages := []device.Page{newPage(id, 9)}
			if err := r.ReadPages(pages); err != nil || pages[0].Verify() != nil || versionOf(pages[0]) != 0 {
				t.Fatalf("page %d is version %d, with error %v", id, versionOf(pages[0]), err)
			}
		}
		r.write(1, 3, 99)
		r.checkpoint()
	})
}
