package ssdext

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"path/filepath"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/internal/format"
)

// The tier file is a header page, the slots, two areas for saves (save.go), and a last
// page that repeats the header, so that a file whose start is damaged is still known.
// docs/formats.md has the layout.
const headerSize = device.PageSize

// errNotTier reports that the tier's path names some other file, which is left as it is.
var errNotTier = errors.New("the file exists and is not a Tacet SSD tier; choose another path or remove it")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func slotOffset(s slot) int64 { return headerSize + int64(s)*device.PageSize }

// tierFile is locked, and is known to be ours.
type tierFile struct {
	device.File
	lock  io.Closer
	blank bool
	slots int // 0 if the header does not say
	// saves is the number of the last save. Their areas take turns. It is guarded by Tier.token.
	saves uint64
}

func (f *tierFile) areaOffset(save uint64) int64 {
	return slotOffset(slot(f.slots)) + int64(save%2)*areaSize(f.slots)
}

func openFile(o Options) (_ *tierFile, err error) {
	f := &tierFile{blank: o.Blank}
	if f.lock, err = o.FS.Lock(o.Path); err != nil {
		return nil, err
	}
	if f.File, err = o.FS.Open(o.Path, device.Direct); err != nil {
		return nil, errors.Join(err, f.lock.Close())
	}
	if err := f.recognise(); err != nil {
		return nil, errors.Join(err, f.close())
	}
	// A new file must outlast a power cut. If this fails, the worst is a cold start.
	if f.slots == 0 {
		_ = o.FS.SyncDir(filepath.Dir(o.Path))
	}
	return f, nil
}

func (f *tierFile) close() error { return errors.Join(f.Close(), f.lock.Close()) }

func (f *tierFile) recognise() error {
	size, err := f.Size()
	if err != nil {
		return err
	}
	first, last, lastAt := device.Aligned(headerSize), device.Aligned(headerSize), max(size/headerSize-1, 0)*headerSize
	for i, page := range [][]byte{first, last} {
		if _, err := f.ReadAt(page, int64(i)*lastAt); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if err := format.Tier.Check("the tier's file", page); err != nil {
			return err
		}
		if f.slots = slotsIn(first); f.slots > 0 {
			return nil
		}
	}
	// A crash during creation leaves the magic number, or at most a header of zeros.
	// The last page of some other file must not pass for ours, so it has to be whole.
	if bytes.HasPrefix(first, []byte(format.Tier)) || size <= headerSize && len(bytes.TrimLeft(first, "\x00")) == 0 ||
		slotsIn(last) > 0 && lastAt == fileSize(slotsIn(last))-headerSize {
		return nil
	}
	return errNotTier
}

func fileHeader(slots int) []byte {
	fields := binary.LittleEndian.AppendUint32(format.Tier.Stamp(format.Number), uint32(slots))
	return binary.LittleEndian.AppendUint32(fields, crc32.Checksum(fields, castagnoli))
}

// slotsIn returns 0 unless the page is an intact header.
func slotsIn(page []byte) int {
	if slots := int(binary.LittleEndian.Uint32(page[format.StampSize:])); bytes.HasPrefix(page, fileHeader(slots)) {
		return slots
	}
	return 0
}

func fileSize(slots int) int64 { return slotOffset(slot(slots)) + 2*areaSize(slots) + headerSize }

// reserve makes room for so many slots, and leaves what the file holds where it is.
func (f *tierFile) reserve(slots int) error {
	if f.blank {
		return nil
	}
	// The magic number must be durable before the size changes. One that was read need not be:
	// a killed process may have written it and no more.
	if err := f.writeHeader(cmp.Or(f.slots, slots), 0); err != nil {
		return err
	}
	size, err := f.Size()
	if err != nil {
		return err
	}
	if err := f.Allocate(fileSize(slots)); err != nil {
		// A failed allocation may have taken all the space there was.
		return errors.Join(err, f.Truncate(size))
	}
	return nil
}

// format lays the file out for the slots that were reserved. Those that it had keep their contents.
func (f *tierFile) format(slots int) error {
	if f.slots = slots; f.blank {
		return nil
	}
	if err := f.Truncate(fileSize(slots)); err != nil {
		return err
	}
	return errors.Join(f.writeHeader(slots, 0), f.writeHeader(slots, fileSize(slots)-headerSize))
}

func (f *tierFile) writeHeader(slots int, offset int64) error {
	header := device.Aligned(headerSize)
	copy(header, fileHeader(slots))
	if _, err := f.WriteAt(header, offset); err != nil {
		return err
	}
	return f.Sync()
}
