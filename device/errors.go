package device

import (
	"errors"
	"io/fs"
	"runtime"
	"syscall"

	"github.com/tacetdb/tacet/internal/format"
)

var (
	// ErrLocked is matched by the error of FS.Lock when the lock has another owner, in any process.
	ErrLocked = errors.New("locked by another process, or elsewhere in this one")
	// ErrCorrupt is matched by every error that reports damaged stored data.
	ErrCorrupt = errors.New("stored data is damaged")
	// ErrNewerFormat is matched by the refusal of a file that a later release of Tacet wrote.
	// The file is not damaged, and is left as it is.
	ErrNewerFormat = format.ErrNewer
)

// IsFull reports whether err says that a file system, or the user's quota on it, has no room left.
// An FS of any system can say so by wrapping syscall.ENOSPC.
func IsFull(err error) bool {
	errno, ok := errors.AsType[syscall.Errno](err)
	if ok && runtime.GOOS == "windows" {
		const handleDiskFull, diskFull, quotaExceeded = 39, 112, 1295
		if errno == handleDiskFull || errno == diskFull || errno == quotaExceeded {
			return true
		}
	}
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}

// pathError names the operation and the file in err, unless err is nil.
func pathError(op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}
