package spill

import (
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/device"
)

// Space is where temporary files go.
type Space struct {
	FS  device.FS
	Dir string
	// Observe, if set, is called before each transfer with the bytes to be
	// written, if any. Its error ends the work, which is how to cancel it.
	Observe func(written int) error
}

const namePrefix = "tacet-spill-"

// Sweep removes the files that a crash has left. Where an open file can be
// removed, its user has done so already; where not, it is safe from this.
func (s Space) Sweep() {
	names, _ := s.FS.List(s.Dir) // without the folder there is nothing to do
	for _, name := range names {
		if strings.HasPrefix(name, namePrefix) {
			_ = s.FS.Remove(filepath.Join(s.Dir, name)) // in use, or another user's
		}
	}
}

func (s Space) observe(written int) error {
	if s.Observe == nil {
		return nil
	}
	return s.Observe(written)
}

// File is a heap of blocks, which is created with the first of them.
type File struct {
	Space Space

	file     device.File
	leftover string // the path, if it could not be removed while open
	size     int64
	largest  int // block
}

// Block is the place of some bytes in a File.
type Block struct {
	offset int64
	size   int
	sum    uint32 // CRC-32C, which stays in memory, so that a lost write shows too
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (f *File) create() (err error) {
	path := filepath.Join(f.Space.Dir, namePrefix+rand.Text())
	opened, err := f.Space.FS.Open(path, device.Create)
	if errors.Is(err, fs.ErrNotExist) { // only then, since MkdirAll syncs
		if err = f.Space.FS.MkdirAll(f.Space.Dir); err == nil {
			opened, err = f.Space.FS.Open(path, device.Create)
		}
	}
	if err != nil {
		return err
	}
	// Where the system allows this, not even a crash leaves the file behind.
	if err := f.Space.FS.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		f.leftover = path
	}
	f.file = opened
	return nil
}

// Append writes a block.
func (f *File) Append(data []byte) (Block, error) {
	err := f.Space.observe(len(data))
	if err == nil && f.file == nil {
		err = f.create()
	}
	if err != nil {
		return Block{}, err
	}
	block := Block{f.size, len(data), crc32.Checksum(data, castagnoli)}
	f.size, f.largest = f.size+int64(len(data)), max(f.largest, len(data))
	_, err = f.file.WriteAt(data, block.offset)
	return block, err
}

// Read returns a block, in buffer if that is large enough.
func (f *File) Read(block Block, buffer []byte) ([]byte, error) {
	buffer = slices.Grow(buffer[:0], block.size)[:block.size]
	if err := f.Space.observe(0); err != nil || block.size == 0 {
		return buffer, err
	}
	_, err := f.file.ReadAt(buffer, block.offset)
	if err == nil && crc32.Checksum(buffer, castagnoli) != block.sum {
		err = fmt.Errorf("%w: a temporary file in %s, at byte %d", device.ErrCorrupt, f.Space.Dir, block.offset)
	}
	return buffer, err
}

// Close drops all blocks. f may then be used again.
func (f *File) Close() error {
	if f.file == nil {
		return nil
	}
	err := f.file.Close()
	if f.leftover != "" {
		err = errors.Join(err, f.Space.FS.Remove(f.leftover))
	}
	*f = File{Space: f.Space}
	return err
}
