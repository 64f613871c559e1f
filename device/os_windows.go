package device

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/windows"
)

func bypassCache(uintptr) error { return errors.ErrUnsupported }

// lockedByte lies far beyond the end, since Windows refuses I/O on locked bytes.
func lockedByte() *windows.Overlapped { return &windows.Overlapped{OffsetHigh: math.MaxInt32} }

func lockFile(fd uintptr) error {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(fd), flags, 0, 1, 0, lockedByte())
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return ErrLocked
	}
	return err
}

func unlockFile(fd uintptr) error {
	return windows.UnlockFileEx(windows.Handle(fd), 0, 1, 0, lockedByte())
}

// syncDir flushes a handle to the directory, which must be open for writing. Not every file system
// or directory allows that, so a refusal is no error.
func syncDir(dir string) error {
	file, err := os.OpenFile(dir, os.O_WRONLY|windows.FILE_FLAG_BACKUP_SEMANTICS, dirMode)
	if err == nil {
		err = errors.Join(file.Sync(), file.Close())
	}
	for _, refusal := range []error{
		os.ErrPermission, errors.ErrUnsupported, windows.ERROR_INVALID_FUNCTION, windows.ERROR_INVALID_PARAMETER,
		windows.ERROR_SHARING_VIOLATION, windows.ERROR_WRITE_PROTECT,
	} {
		if errors.Is(err, refusal) {
			return nil
		}
	}
	return err
}
