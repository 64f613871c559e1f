//go:build unix

package device

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// lockFile uses flock, which belongs to the open file. A POSIX lock belongs to
// the process, so it would let one process open a database twice.
func lockFile(fd uintptr) error {
	err := uninterrupted(func() error { return unix.Flock(int(fd), unix.LOCK_EX|unix.LOCK_NB) })
	if errors.Is(err, unix.EWOULDBLOCK) {
		return ErrLocked
	}
	return err
}

func unlockFile(fd uintptr) error { return unix.Flock(int(fd), unix.LOCK_UN) }

func syncDir(dir string) error {
	file, err := os.Open(dir)
	if err != nil {
		return err
	}
	if err = file.Sync(); errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil // the file system has no such call, so there is nothing more to ask of it
	}
	return errors.Join(err, file.Close())
}

// uninterrupted repeats a system call for as long as signals interrupt it.
func uninterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}
