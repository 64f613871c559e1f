package device

import (
	"os"

	"golang.org/x/sys/unix"

	"github.com/tacetdb/tacet/device/internal/uring"
)

// rings serves every file of the process.
var rings uring.Pool

func noteCall() { rings.NoteCall() }

// adviseHugePages spares most random accesses a walk of the page tables, and direct I/O the
// pinning of each small page. The kernel may refuse.
func adviseHugePages(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }

func bypassCache(fd uintptr) error {
	flags, err := unix.FcntlInt(fd, unix.F_GETFL, 0)
	if err == nil {
		_, err = unix.FcntlInt(fd, unix.F_SETFL, flags|unix.O_DIRECT)
	}
	return err
}

func syncData(file *os.File) error {
	return control(file, "sync", func(fd uintptr) error {
		return uninterrupted(func() error { return unix.Fdatasync(int(fd)) })
	})
}

func reserve(file *os.File, offset, length int64) error {
	return control(file, "allocate", func(fd uintptr) error {
		return uninterrupted(func() error { return unix.Fallocate(int(fd), 0, offset, length) })
	})
}

// tryVectored returns how many bytes of r one system call moved.
func (f *osFile) tryVectored(op Op, r run) (moved int) {
	call := unix.Preadv
	if op == OpWrite {
		call = unix.Pwritev
	}
	err := control(f.file, string(op), func(fd uintptr) (err error) {
		moved, err = call(int(fd), r.buffers(), r[0].Offset)
		return err
	})
	if err != nil {
		return 0
	}
	return moved
}

// tryRing returns how many bytes of each run io_uring moved, or false if no ring was to be had.
func (f *osFile) tryRing(op Op, runs []run) (moved []int, ok bool) {
	if f.noRings {
		return nil, false
	}
	transfers := make([]uring.Transfer, len(runs))
	for i, r := range runs {
		transfers[i] = uring.Transfer{Write: op == OpWrite, Offset: r[0].Offset, Buffers: r.buffers()}
	}
	err := control(f.file, string(op), func(fd uintptr) (err error) {
		moved, err = rings.Run(int(fd), transfers)
		return err
	})
	return moved, err == nil
}

func (r run) buffers() [][]byte {
	buffers := make([][]byte, len(r))
	for i, req := range r {
		buffers[i] = req.Data
	}
	return buffers
}
