// Package format holds the one number that covers every byte of a database, and the stamp
// that carries it at the start of each file. docs/formats.md has the layouts and the rules.
package format

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"
)

// Number is the format that this release writes.
const Number = 1

// StampSize is the length of a stamp: a magic, a format number, and the CRC-32C of both.
// That layout is the same in every format, so any release can tell a newer file from a damaged one.
const StampSize = 16

// Magic is the first eight bytes of a kind of file.
type Magic string

// The kinds of file.
const (
	Control Magic = "TacetCtl"
	Data    Magic = "TacetDat"
	Log     Magic = "TacetLog"
	Tier    Magic = "TacetSSD"
)

// ErrNewer is matched by every refusal of a newer format.
var ErrNewer = errors.New("use a newer Tacet")

// Check refuses a format that this release does not know yet. What names the thing that has it.
func Check(what string, number uint32) error {
	if number > Number {
		return fmt.Errorf("%s has format %d, and this Tacet reads format %d: %w", what, number, Number, ErrNewer)
	}
	return nil
}

// Stamp returns the start of a file in a format.
func (m Magic) Stamp(number uint32) []byte {
	stamp := binary.LittleEndian.AppendUint32([]byte(m), number)
	return binary.LittleEndian.AppendUint32(stamp, crc32.Checksum(stamp, crc32.MakeTable(crc32.Castagnoli)))
}

// Check refuses a header with an intact stamp of a newer format. Damage is for the caller to find.
func (m Magic) Check(what string, header []byte) error {
	number := binary.LittleEndian.Uint32(header[len(m):])
	if string(header[:StampSize]) != string(m.Stamp(number)) {
		return nil
	}
	return Check(what, number)
}

const segmentSuffix = ".wal"

// SegmentName returns the name of the file that holds a segment of the log.
func SegmentName(number uint64) string { return fmt.Sprintf("%012x%s", number, segmentSuffix) }

// SegmentNumber inverts SegmentName. Other names are of files that others keep beside the log.
func SegmentNumber(name string) (number uint64, ok bool) {
	number, err := strconv.ParseUint(strings.TrimSuffix(name, segmentSuffix), 16, 64)
	return number, err == nil && name == SegmentName(number)
}
