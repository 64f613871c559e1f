package wal

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/tacetdb/tacet/device"
)

// A sector carries sectorPayload bytes of the stream, after a header (docs/formats.md).
const (
	sectorHeader    = 16
	sectorPayload   = device.SectorSize - sectorHeader
	sectorsPerBlock = device.BlockSize / device.SectorSize
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// sectorNo numbers the sectors of the stream from zero.
type sectorNo uint64

func sectorOf(lsn LSN) sectorNo { return sectorNo(lsn / sectorPayload) }

func (n sectorNo) start() LSN { return LSN(n) * sectorPayload }

// blockStart returns the first sector of the aligned block that holds n.
func (n sectorNo) blockStart() sectorNo { return n - n%sectorsPerBlock }

// sealSector completes a sector whose first used payload bytes are in place.
func sealSector(raw []byte, n sectorNo, used int, durable LSN) {
	end := (n + 1).start()
	clear(raw[sectorHeader+used : device.SectorSize])
	binary.LittleEndian.PutUint64(raw[4:], uint64(n)|uint64(used)<<48)
	binary.LittleEndian.PutUint32(raw[12:], uint32(end-min(durable, end)))
	binary.LittleEndian.PutUint32(raw, crc32.Checksum(raw[4:device.SectorSize], castagnoli))
}

// parseSector reports false unless raw starts with an intact sector n.
func parseSector(raw []byte, n sectorNo) (payload []byte, durable LSN, ok bool) {
	word := binary.LittleEndian.Uint64(raw[4:])
	used := int(word >> 48)
	if sectorNo(word<<16>>16) != n || used == 0 || used > sectorPayload ||
		binary.LittleEndian.Uint32(raw) != crc32.Checksum(raw[4:device.SectorSize], castagnoli) {
		return nil, 0, false
	}
	durable = (n + 1).start() - LSN(binary.LittleEndian.Uint32(raw[12:]))
	return raw[sectorHeader : sectorHeader+used], durable, true
}

// unpack moves the payloads of consecutive sectors to the front of raw and
// returns them, up to the first sector that is short or not intact.
func unpack(raw []byte, first sectorNo) []byte {
	stream := raw[:0]
	for at := 0; at < len(raw); at += device.SectorSize {
		payload, _, _ := parseSector(raw[at:], first+sectorNo(at/device.SectorSize))
		stream = append(stream, payload...)
		if len(payload) < sectorPayload {
			break
		}
	}
	return stream
}
