package blocking

import (
	"sync/atomic"
	"syscall"
	_ "unsafe" // for linkname
)

// The runtime keeps these two for outside callers (go.dev/issue/67401).

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()

// memory is the number of calls for which one that overlapped another counts as a sign of other work.
const memory = 16

var calls, lastOverlap atomic.Int64

// Call is syscall.Syscall6. The runtime takes a processor back from such a call only by polling,
// after up to 10 ms, so Call gives it up first. But with nothing else to run that puts the runtime
// to sleep, and waking it costs a third of a read. So a call that is not long yields only while others overlap.
//
//go:uintptrescapes
func Call(long bool, trap, a1, a2, a3, a4, a5 uintptr) (result uintptr, errno syscall.Errno) {
	number := calls.Add(1)
	if long || number-lastOverlap.Load() < memory {
		result, errno = yielding(trap, a1, a2, a3, a4, a5)
	} else {
		result, _, errno = syscall.Syscall6(trap, a1, a2, a3, a4, a5, 0)
	}
	if latest := calls.Load(); latest != number {
		lastOverlap.Store(latest)
	}
	return result, errno
}

//go:nosplit
//go:norace
func yielding(trap, a1, a2, a3, a4, a5 uintptr) (uintptr, syscall.Errno) {
	entersyscallblock()
	result, _, errno := syscall.RawSyscall6(trap, a1, a2, a3, a4, a5, 0)
	exitsyscall()
	return result, errno
}
