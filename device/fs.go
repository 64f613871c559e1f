package device

import "io"

// OpenFlag changes how FS.Open opens a file, which is always for reading and writing.
// An FS must ignore flags that it does not know: any that is added will be advice.
type OpenFlag uint32

const (
	// Create makes the file, empty and private to its owner, if it is absent. It never truncates.
	Create OpenFlag = 1 << iota
	// Direct bypasses the kernel's cache where the file system allows it. Whether it does or not,
	// offsets, lengths and buffer addresses must be multiples of BlockSize: see Aligned.
	Direct
	// WriteThrough advises that nearly every write is followed by Sync, which must still be called.
	// Where the system can, each write is then durable at once, and Sync has nothing left to do.
	WriteThrough
)

// FS is a file system, safe for concurrent use. Paths are those of package filepath, and a
// missing one yields an error that matches fs.ErrNotExist. The interface will gain no methods.
//
// Creating, renaming and removing a file are durable only after SyncDir. Until then a power
// cut keeps or undoes each such change as a whole, in any combination.
type FS interface {
	// Open opens a regular file. Files that are open on one path see each other's writes.
	Open(path string, flags OpenFlag) (File, error)
	// Remove removes a file or an empty directory. For an open file it either fails, as on
	// Windows, or leaves the File working.
	Remove(path string) error
	// Rename moves a file within a directory, atomically replacing any at newPath.
	// It may fail if either is open, or if the directories differ.
	Rename(oldPath, newPath string) error
	// List returns the names of the files and directories in dir, sorted.
	List(dir string) ([]string, error)
	// MkdirAll makes sure that dir exists, durably, creating it and its parents as needed.
	MkdirAll(dir string) error
	// SyncDir makes the names in dir durable, whoever changed them. It does not sync their contents.
	SyncDir(dir string) error
	// Lock takes the exclusive lock on path, creating the file if it is absent. It does not wait, but
	// fails with ErrLocked if this process or another holds the lock. The lock keeps nobody from using
	// the file, and ends with the process or with Close, which leaves the file in place.
	Lock(path string) (io.Closer, error)
}

// wrapped lets a file system embed another without exporting the field.
type wrapped = FS

// Request is one transfer of a batch: all of Data, at a byte offset in the file.
type Request struct {
	Offset int64
	Data   []byte
}

// File is an open file, safe for concurrent use. The interface will gain no methods.
//
// Concurrent transfers may overlap only if all are reads, and a write beyond the end must not
// run beside Allocate or Truncate. No call keeps a buffer after it returns. A failed write
// may have written any part of its data.
//
// Writes and changes of size are seen at once, but are durable only after Sync. Until then a
// power cut keeps any subset of them, and of a write's sectors. It harms no other sector.
type File interface {
	// ReadAt fills p, or returns what there is with io.EOF. Bytes never written are zeros.
	ReadAt(p []byte, offset int64) (n int, err error)
	// WriteAt writes all of p or fails. It grows the file as needed.
	WriteAt(p []byte, offset int64) (n int, err error)
	// ReadBatch issues the requests concurrently, in any order, and waits for all of them even if
	// one fails. One that passes the end of the file fails with io.ErrUnexpectedEOF.
	ReadBatch(batch []Request) error
	// WriteBatch is like ReadBatch, and grows the file as needed. Requests must not overlap.
	WriteBatch(batch []Request) error
	// Sync makes durable the writes and changes of size that have returned on this File, and all
	// that the file held when it was opened. If it fails they may be lost although they can still
	// be read, and no later success vouches for them.
	Sync() error
	// Size returns the length in bytes.
	Size() (int64, error)
	// Allocate grows the file to at least size bytes, and reserves the new space where the system
	// can. A failure may leave it partly grown; IsFull tells whether room was lacking.
	Allocate(size int64) error
	// Truncate sets the size, larger or smaller, and reserves nothing.
	Truncate(size int64) error
	// IsDirect reports whether Direct was asked for and granted. It never changes, even after Close.
	IsDirect() bool
	// Close does not sync. Later calls fail with an error that matches fs.ErrClosed.
	Close() error
}
