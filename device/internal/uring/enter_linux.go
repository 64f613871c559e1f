package uring

import (
	"syscall"
	_ "unsafe" // for linkname

	"golang.org/x/sys/unix"
)

// The runtime keeps these two for outside callers (go.dev/issue/67401).

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()

// enter submits and waits. With yield it gives up the goroutine's processor first.
// Otherwise the runtime takes it back only by polling, and while none is idle it takes
// those of short reads too: on two cores that cost a batch as much as its I/O. But with
// nothing else to run, yielding puts the runtime to sleep, and waking it costs as much.
func enter(fd uintptr, submit, await uint32, yield bool) syscall.Errno {
	if yield {
		return enterYielding(fd, submit, await)
	}
	_, _, errno := unix.Syscall6(unix.SYS_IO_URING_ENTER, fd, uintptr(submit), uintptr(await), enterGetEvents, 0, 0)
	return errno
}

//go:nosplit
//go:norace
func enterYielding(fd uintptr, submit, await uint32) syscall.Errno {
	entersyscallblock()
	_, _, errno := syscall.RawSyscall6(unix.SYS_IO_URING_ENTER, fd, uintptr(submit), uintptr(await), enterGetEvents, 0, 0)
	exitsyscall()
	return errno
}
