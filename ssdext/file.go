package ssdext

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/tacetdb/tacet/device"
)

// The tier file is a header of one page, and then slot i at page i+1:
//
//	0  8  magic
//	8  4  format version
//
// A slot holds a page exactly as the data file does, seal and all.
const (
	magic         = "TacetSSD"
	formatVersion = 1
	headerSize    = device.PageSize
)

// ErrNotTier reports that the tier's path names some other file, which is left as it is.
var ErrNotTier = errors.New("the file exists and is not a Tacet SSD tier; choose another path or remove it")

func (s slot) offset() int64 { return headerSize + int64(s)*device.PageSize }

// format makes file an empty tier. The directory lives in memory only, so nothing
// of an earlier tier is trusted or needed beyond its magic number.
func format(file device.File, slots int) error {
	size, err := file.Size()
	if err != nil {
		return err
	}
	header := device.Aligned(headerSize)
	if _, err := file.ReadAt(header, 0); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	// A crash during creation leaves the magic number, or at most a header of zeros.
	unfinished := size <= headerSize && len(bytes.TrimLeft(header, "\x00")) == 0
	if !unfinished && !bytes.HasPrefix(header, []byte(magic)) {
		return ErrNotTier
	}
	clear(header)
	copy(header, magic)
	binary.LittleEndian.PutUint32(header[len(magic):], formatVersion)
	if _, err := file.WriteAt(header, 0); err != nil {
		return err
	}
	// The magic number must be durable before the file grows past the header.
	if err := file.Sync(); err != nil {
		return err
	}
	end := slot(slots).offset()
	if size > end {
		return file.Truncate(end)
	}
	if err := file.Allocate(end); err != nil {
		// A failed allocation may have taken all the space there was.
		return errors.Join(err, file.Truncate(headerSize))
	}
	return nil
}
