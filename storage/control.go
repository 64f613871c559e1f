package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"path/filepath"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/internal/format"
	"github.com/tacetdb/tacet/wal"
)

const controlName = "tacet.control"

// control is the last checkpoint. Its file holds it twice, in separate blocks (docs/formats.md).
// A torn write leaves the old or the new in each copy, and either will do: the
// log is recycled only after both are durable.
type control struct {
	segmentBytes  uint32
	id            uint64
	redo, durable wal.LSN
	oldest        mark
	nextTx        txID
	nextTree      TreeID
	token         uint64
}

const controlSize = 84

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// isNew reports that the database has not had its first checkpoint.
func (c control) isNew() bool { return c.durable == 0 }

func (c control) write(f device.File) error {
	le := binary.LittleEndian
	b := format.Control.Stamp(format.Number)
	for _, v := range []uint64{c.id, uint64(c.redo), uint64(c.durable), uint64(c.oldest.lsn), uint64(c.oldest.id), uint64(c.nextTx)} {
		b = le.AppendUint64(b, v)
	}
	b = le.AppendUint32(le.AppendUint32(le.AppendUint64(b, c.token), uint32(c.nextTree)), c.segmentBytes)
	b = le.AppendUint32(b, crc32.Checksum(b, castagnoli))
	blocks := make([]byte, 2*device.BlockSize)
	copy(blocks, b)
	copy(blocks[device.BlockSize:], b)
	if _, err := f.WriteAt(blocks, 0); err != nil {
		return err
	}
	return f.Sync()
}

func createControl(fs device.FS, path string, c control) error {
	f, err := fs.Open(path+".new", device.Create)
	if err != nil {
		return err
	}
	if err := errors.Join(c.write(f), f.Close()); err != nil {
		return err
	}
	if err := fs.Rename(path+".new", path); err != nil {
		return err
	}
	return fs.SyncDir(filepath.Dir(path))
}

// readControl returns the newer of the intact copies. One that is cut off is damaged like any other.
func readControl(f device.File) (newest control, err error) {
	blocks := make([]byte, 2*device.BlockSize)
	if _, err := f.ReadAt(blocks, 0); err != nil && !errors.Is(err, io.EOF) {
		return newest, fmt.Errorf("read %s: %w", controlName, err)
	}
	le, found := binary.LittleEndian, false
	err = fmt.Errorf("%w: both copies in %s", device.ErrCorrupt, controlName)
	for b := range slices.Chunk(blocks, device.BlockSize) {
		if err := format.Control.Check(controlName, b); err != nil {
			return control{}, err
		}
		if !bytes.HasPrefix(b, format.Control.Stamp(format.Number)) {
			continue
		}
		c := control{
			segmentBytes: le.Uint32(b[76:]), id: le.Uint64(b[16:]),
			redo: wal.LSN(le.Uint64(b[24:])), durable: wal.LSN(le.Uint64(b[32:])),
			oldest: mark{lsn: wal.LSN(le.Uint64(b[40:])), id: txID(le.Uint64(b[48:]))},
			nextTx: txID(le.Uint64(b[56:])), token: le.Uint64(b[64:]), nextTree: TreeID(le.Uint32(b[72:])),
		}
		if crc32.Checksum(b[:controlSize-4], castagnoli) == le.Uint32(b[controlSize-4:]) && c.durable >= newest.durable {
			newest, found = c, true
		}
	}
	if found {
		return newest, nil
	}
	return newest, err
}
