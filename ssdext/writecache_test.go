package ssdext

import (
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// These follow the captions and the text of Ou and Härder's figures.

// paperPages moves the paper's pages, four to a track, to tracks of an extent.
func paperPages(ids ...pageID) []pageID {
	for i, id := range ids {
		ids[i] = id/4*device.ExtentPages + id%4
	}
	return ids
}

func (r *rig) writeEach(version uint64, ids ...pageID) {
	for _, id := range ids {
		r.write(version, id)
	}
}

func (r *rig) expectSlots(ids []pageID, want ...slot) {
	r.t.Helper()
	var got []slot
	for _, id := range ids {
		got = append(got, r.slotOf(id))
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("the pages %v are in the slots %v, want %v", ids, got, want)
	}
}

func TestWriteCacheAdmitsOnlyOnWrite(t *testing.T) {
	r := newRig(t, 5, writeCached)
	r.expect(fromDisk, 0, 1, 1)
	r.write(1, 1)
	r.expect(fromSSD, 1, 1)
	r.expectWrites()
}

func TestFigure2SequentialCacheWrites(t *testing.T) {
	r := newRig(t, 5, Tuning{Mode: writeCache, Writes: sequentialWrites, Flush: "page"})
	r.writeEach(1, 10, 11, 12)
	r.write(2, 11) // slot 2 was just written, so it goes to slot 3, and slot 1 is invalid
	r.write(1, 13)
	r.expectSlots([]pageID{10, 11, 12, 13}, 0, 3, 2, 4)
	r.expect(fromSSD, 1, 10)
	r.expectWrites()
	r.writeEach(1, 14, 15) // the victim is the next slot, though its page is warm and another is free
	r.expectWrites([]pageID{10})
	r.expectSlots([]pageID{10, 14, 15}, noSlot, 0, 1)
	r.expect(fromSSD, 2, 11)
}

func TestFigure3RandomCacheWrites(t *testing.T) {
	r := newRig(t, 5, Tuning{Mode: writeCache, Flush: "page"})
	r.writeEach(1, 0, 1, 2, 3, 4)
	r.read(2)
	r.writeEach(2, 0, 4)
	r.read(1)
	r.read(3)
	r.expectSlots(span(0, 5, 1), 0, 1, 2, 3, 4)
	r.writeEach(1, span(10, 5, 1)...)
	r.expectSlots(span(10, 5, 1), 2, 0, 4, 1, 3)
	r.expectWrites([]pageID{2}, []pageID{0}, []pageID{4}, []pageID{1}, []pageID{3})
}

func TestFigure4VirtualTracks(t *testing.T) {
	for policy, victims := range map[string][]pageID{"lru": paperPages(5, 6), "dtf": paperPages(8, 9, 11)} {
		r := newRig(t, 6, Tuning{Mode: writeCache, Policy: policy, Flush: "cf"})
		r.writeEach(1, paperPages(9, 0, 6, 11, 5, 8)...)
		r.read(0)
		r.writeEach(1, span(1000, len(victims), 100)...) // one flush frees a slot for each
		r.expectWrites(victims)
		if got := r.Stats().Seeks; got != 1 {
			t.Errorf("%s: %d seeks", policy, got)
		}
		r.expect(fromDisk, 1, victims...)
	}
}

func TestFigure5PiggyBacking(t *testing.T) {
	for _, writes := range writeNames() {
		for flush, want := range map[string][][]pageID{"pb": {paperPages(5, 6)}, "cf": nil} {
			r := newRig(t, 6, Tuning{Mode: writeCache, Writes: writes, Flush: flush})
			r.writeEach(1, paperPages(6, 3, 5, 8)...)
			r.expect(fromDisk, 0, paperPages(7)...)
			if r.expectWrites(want...); r.Stats().Seeks != 1 {
				t.Errorf("%s, %s: %+v", writes, flush, r.Stats())
			}
		}
	}
}

func TestRingFlushesItsVictimsTrack(t *testing.T) {
	r := newRig(t, 4, Tuning{Mode: writeCache, Writes: sequentialWrites, Flush: "cf"})
	r.writeEach(1, 2, 100, 1, 200, 300, 400, 500)
	r.expectWrites([]pageID{1, 2}, []pageID{100})
}

func TestBatchGetsRoomThoughItsOwnPageIsAVictim(t *testing.T) {
	r := newRig(t, 2, Tuning{Mode: writeCache, Policy: "fifo", Flush: "page"})
	r.writeEach(1, 1, 100)
	r.write(2, 1, 200)
	r.expect(fromSSD, 2, 1, 200)
}

func TestTable1AndOtherRefusals(t *testing.T) {
	for _, writes := range writeNames() {
		for _, flush := range flushNames() {
			check(t, Tuning{Mode: writeCache, Writes: writes, Flush: flush}.Validate())
		}
	}
	for tuning, reason := range map[Tuning]string{
		{Mode: writeCache, Writes: sequentialWrites, Policy: "lru"}: "next slot",
		{Mode: writeCache, Writes: sequentialWrites, Policy: "dtf"}: "next slot",
		{Mode: writeCache, Policy: "dtf", Flush: "pb"}:              "whole tracks",
		{Mode: writeCache, Policy: "tac"}:                           "as they are read",
		{Policy: "dtf"}:                                             "need ssd-mode write-cache",
		{Mode: writeThrough, Flush: "cf"}:                           "need ssd-mode write-cache",
		{Policy: "opt"}:                                             "choose from",
		{Mode: "write-around"}:                                      "choose from",
		{DailyWriteBytes: -1}:                                       "negative",
	} {
		if err := tuning.Validate(); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%+v: got error %v, want %q", tuning, err, reason)
		}
	}
}
