package spill

import (
	"bufio"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io"
	"path/filepath"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// Space is where temporary files go.
type Space struct {
	FS  device.FS
	Dir string
}

// file is a sequence of runs, each a sequence of records:
//
//	uvarint key size | uvarint value size | key | value
type file struct {
	device.File
	fs       device.FS
	leftover string // the path, if it could not be removed while open
	writer   *bufio.Writer
	size     int64
	runStart int64
}

func (s Space) create() (*file, error) {
	if err := s.FS.MkdirAll(s.Dir); err != nil {
		return nil, err
	}
	path := filepath.Join(s.Dir, "tacet-spill-"+rand.Text())
	opened, err := s.FS.Open(path, device.Create)
	if err != nil {
		return nil, err
	}
	f := &file{File: opened, fs: s.FS, writer: bufio.NewWriterSize(io.NewOffsetWriter(opened, 0), 64<<10)}
	// Where the system allows this, not even a crash leaves the file behind.
	if s.FS.Remove(path) != nil {
		f.leftover = path
	}
	return f, nil
}

func (f *file) close() error {
	err := f.Close()
	if f.leftover != "" {
		err = errors.Join(err, f.fs.Remove(f.leftover))
	}
	return err
}

func (f *file) append(key, value []byte) error {
	sizes := binary.AppendUvarint(f.writer.AvailableBuffer(), uint64(len(key)))
	sizes = binary.AppendUvarint(sizes, uint64(len(value)))
	for _, data := range [...][]byte{sizes, key, value} {
		if _, err := f.writer.Write(data); err != nil {
			return err
		}
		f.size += int64(len(data))
	}
	return nil
}

// endRun returns the records appended since the last call.
func (f *file) endRun() (*io.SectionReader, error) {
	run := io.NewSectionReader(f, f.runStart, f.size-f.runStart)
	f.runStart = f.size
	return run, f.writer.Flush()
}

// runReader reads a run one record at a time.
type runReader struct {
	*bufio.Reader
	number     int // earlier runs win ties
	key, value []byte
}

// advance returns io.EOF after the last record.
func (r *runReader) advance() error {
	keySize, err := binary.ReadUvarint(r)
	if err != nil {
		return err
	}
	valueSize, err := binary.ReadUvarint(r)
	if err == nil {
		record := slices.Grow(r.key[:0], int(keySize+valueSize))[:keySize+valueSize]
		r.key, r.value = record[:keySize], record[keySize:]
		_, err = io.ReadFull(r, record)
	}
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
