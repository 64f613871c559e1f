package socket

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// direct reads and writes a socket without telling Go's scheduler, which is safe since the
// calls never block. A reply wakes its client, which may well take the processor before
// the write returns. Told of that call, the scheduler would take it for a blocked one, and
// wake another thread for which there is no processor.
type direct struct {
	raw syscall.RawConn
	// The call under way, for a callback that is made once and so allocates nothing.
	attempt func(fd uintptr) (done bool)
	trap    uintptr
	p       []byte
	n       int
	errno   syscall.Errno
}

func newDirect(c *net.TCPConn) *direct {
	d := &direct{}
	d.raw, _ = c.SyscallConn() // fails only for a nil connection
	d.attempt = func(fd uintptr) bool {
		n, _, errno := unix.RawSyscall6(d.trap, fd, uintptr(unsafe.Pointer(unsafe.SliceData(d.p))), uintptr(len(d.p)), unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0)
		d.n, d.errno = max(int(n), 0), errno
		return errno != unix.EAGAIN || d.trap == unix.SYS_SENDTO
	}
	return d
}

// Read is that of the connection. p is not empty.
func (d *direct) Read(p []byte) (int, error) {
	d.trap, d.p = unix.SYS_RECVFROM, p
	err := d.raw.Read(d.attempt)
	switch d.p = nil; {
	case err != nil:
		return 0, err
	case d.errno != 0:
		return 0, os.NewSyscallError("read", d.errno)
	case d.n == 0:
		return 0, io.EOF
	}
	return d.n, nil
}

// offer writes as much of p as the socket takes at once. An ordinary write of the rest will meet any error.
func (d *direct) offer(p []byte) int {
	d.trap, d.p, d.n = unix.SYS_SENDTO, p, 0
	_ = d.raw.Write(d.attempt)
	d.p = nil
	return d.n
}
