package device

import "golang.org/x/sys/unix"

func bypassCache(fd uintptr) error {
	_, err := unix.FcntlInt(fd, unix.F_NOCACHE, 1)
	return err
}
