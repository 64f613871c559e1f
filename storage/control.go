package storage

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"path/filepath"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

const (
	controlName   = "tacet.control"
	controlMagic  = "TacetCtl"
	formatVersion = 1
)

// control is the last checkpoint. Its file holds it twice, in separate blocks:
//
//	 0  8  magic
//	 8  4  format version
//	12  4  bytes in a log segment
//	16  8  id of the database
//	24  8  redo point
//	32  8  an LSN that the log has reached durably
//	40  8  LSN where recovery starts to read
//	48  8  oldest transaction that recovery must look at
//	56  8  next transaction id
//	64  4  next tree id
//	68  8  token of the SSD tier's saved directory, or 0
//	76  4  CRC-32C of the above
//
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

const controlSize = 80

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// isNew reports that the database has not had its first checkpoint.
func (c control) isNew() bool { return c.durable == 0 }

func (c control) write(f device.File) error {
	le := binary.LittleEndian
	b := le.AppendUint32(le.AppendUint32([]byte(controlMagic), formatVersion), c.segmentBytes)
	for _, v := range []uint64{c.id, uint64(c.redo), uint64(c.durable), uint64(c.oldest.lsn), uint64(c.oldest.id), uint64(c.nextTx)} {
		b = le.AppendUint64(b, v)
	}
	b = le.AppendUint64(le.AppendUint32(b, uint32(c.nextTree)), c.token)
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

// readControl returns the newer of the intact copies.
func readControl(f device.File) (newest control, err error) {
	blocks := make([]byte, 2*device.BlockSize)
	if _, err := f.ReadAt(blocks, 0); err != nil {
		return newest, fmt.Errorf("read %s: %w", controlName, err)
	}
	le, found := binary.LittleEndian, false
	err = fmt.Errorf("%w: both copies in %s", device.ErrCorrupt, controlName)
	for b := range slices.Chunk(blocks, device.BlockSize) {
		if string(b[:8]) != controlMagic {
			continue
		}
		if version := le.Uint32(b[8:]); version != formatVersion {
			err = fmt.Errorf("the database has format %d; this build reads format %d", version, formatVersion)
			continue
		}
		c := control{
			segmentBytes: le.Uint32(b[12:]), id: le.Uint64(b[16:]),
			redo: wal.LSN(le.Uint64(b[24:])), durable: wal.LSN(le.Uint64(b[32:])),
			oldest: mark{lsn: wal.LSN(le.Uint64(b[40:])), id: txID(le.Uint64(b[48:]))},
			nextTx: txID(le.Uint64(b[56:])), nextTree: TreeID(le.Uint32(b[64:])), token: le.Uint64(b[68:]),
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
