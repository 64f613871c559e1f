package wal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// FuzzSectors overwrites part of a log and corrects the checksums. The log must be
// refused as damaged, or else be readable to its end and keep what is appended.
func FuzzSectors(f *testing.F) {
	f.Add(uint16(0), []byte{})
	f.Add(uint16(10), []byte{0xff, 0xff})                          // payload bytes in use
	f.Add(uint16(12), []byte{0xff, 0xff, 0xff, 0xff})              // the durable LSN
	f.Add(uint16(sectorHeader), []byte{0xff, 0xff, 0xff, 0xff, 1}) // a record's length
	f.Add(uint16(sectorHeader), bytes.Repeat([]byte{0x80}, 12))
	f.Fuzz(func(t *testing.T, at uint16, patch []byte) {
		o := options(device.NewMemFS())
		l := mustOpen(t, o)
		for _, size := range []int{3, 700, 0, 1500, 40} {
			commit(t, l, bytes.Repeat([]byte{7}, size))
		}
		path := l.segments.path(0)
		must(t, l.Close())
		file, err := o.FS.Open(path, 0)
		must(t, err)
		raw := make([]byte, device.BlockSize)
		_, err = file.ReadAt(raw, device.BlockSize)
		must(t, err)
		copy(raw[int(at)%len(raw):], patch)
		for s := raw; len(s) > 0; s = s[device.SectorSize:] {
			binary.LittleEndian.PutUint32(s, crc32.Checksum(s[4:device.SectorSize], castagnoli))
		}
		_, err = file.WriteAt(raw, device.BlockSize)
		must(t, errors.Join(err, file.Close()))

		if l, err = Open(o); errors.Is(err, device.ErrCorrupt) {
			return
		}
		must(t, err)
		before := len(replayAll(t, l, 0))
		commit(t, l, []byte("later"))
		must(t, l.Close())
		l = mustOpen(t, o)
		defer l.Close()
		if records := replayAll(t, l, 0); len(records) != before+1 || string(records[before]) != "later" {
			t.Errorf("%d records and one more came back as %d", before, len(records))
		}
	})
}
