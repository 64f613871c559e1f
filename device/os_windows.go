package device

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/windows"
)

func bypassCache(uintptr) error { return errors.ErrUnsupported }

// lockFile locks a byte far beyond the end, since Windows refuses I/O on locked bytes.
func lockFile(fd uintptr) error {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(fd), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: math.MaxInt32})
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return ErrLocked
	}
	return err
}

// syncDir relies on the NTFS journal: Windows cannot sync a directory.
func syncDir(dir string) error {
	_, err := os.Stat(dir)
	return err
}
