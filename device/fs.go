package device

import (
	"errors"
	"io"
)

// ErrLocked reports that another owner holds a lock file.
var ErrLocked = errors.New("locked by another process")

// OpenFlag changes how FS.Open opens a file, which is always for reading and writing.
type OpenFlag uint32

const (
	// Create makes the file, private to its owner, if it is absent.
	Create OpenFlag = 1 << iota
	// Direct bypasses the kernel's cache where the file system allows it.
	// Offsets, lengths and buffer addresses must be multiples of BlockSize.
	Direct
	// WriteThrough advises that nearly every write is followed by Sync, which must still be called.
	// Where the system can, one call then does both.
	WriteThrough
)

// FS is a file system. A missing path yields an error that matches fs.ErrNotExist.
// Creating, renaming and removing a file are durable only after SyncDir.
type FS interface {
	Open(path string, flags OpenFlag) (File, error)
	Remove(path string) error
	// Rename replaces newPath atomically.
	Rename(oldPath, newPath string) error
	// List returns the names in dir, sorted.
	List(dir string) ([]string, error)
	// MkdirAll creates dir and its parents, durably.
	MkdirAll(dir string) error
	SyncDir(dir string) error
	// Lock takes the exclusive lock on path, creating the file, or fails with ErrLocked.
	Lock(path string) (io.Closer, error)
}

// wrapped lets a file system embed another without exporting the field.
type wrapped = FS

// Request is one transfer of a batch.
type Request struct {
	Offset int64
	Data   []byte
}

// File is an open file, safe for concurrent use. Writes are durable only after
// Sync; until then a power cut keeps any subset of their sectors.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	// ReadBatch and WriteBatch issue the requests concurrently and wait for all
	// of them. Requests must not overlap. A short transfer is an error.
	ReadBatch(batch []Request) error
	WriteBatch(batch []Request) error
	Sync() error
	Size() (int64, error)
	// Allocate grows the file to at least size bytes, which read as zeros.
	Allocate(size int64) error
	Truncate(size int64) error
	// IsDirect reports whether transfers bypass the kernel's cache.
	IsDirect() bool
}
