package device

import (
	"errors"
	"runtime"
	"syscall"
)

// IsFull reports whether err says that a file system, or the user's quota on it, has no room left.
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
