package device

import (
	"errors"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tacetdb/tacet/device/internal/blocking"
	"github.com/tacetdb/tacet/device/internal/uring"
)

// rings serves every file of the process.
var rings uring.Pool

const writeThroughMode = unix.O_DSYNC

// honoursWriteThrough trusts only two file systems. A FUSE one can accept O_DSYNC and never sync.
func honoursWriteThrough(path string) bool {
	var fs unix.Statfs_t
	return unix.Statfs(path, &fs) == nil && (fs.Type == unix.EXT4_SUPER_MAGIC || fs.Type == unix.XFS_SUPER_MAGIC)
}

// allowsDirect reads what Linux 6.1 and later say of a file. Setting O_DIRECT proves less: ext4 may
// still use the cache, and a device with larger sectors than BlockSize fails each transfer.
func allowsDirect(s *unix.Statx_t) bool {
	return s.Mask&unix.STATX_DIOALIGN == 0 || s.Dio_offset_align > 0 && max(s.Dio_offset_align, s.Dio_mem_align) <= BlockSize
}

func bypassCache(fd uintptr) error {
	var s unix.Statx_t
	if unix.Statx(int(fd), "", unix.AT_EMPTY_PATH, unix.STATX_DIOALIGN, &s) == nil && !allowsDirect(&s) {
		return errors.ErrUnsupported
	}
	flags, err := unix.FcntlInt(fd, unix.F_GETFL, 0)
	if err == nil {
		_, err = unix.FcntlInt(fd, unix.F_SETFL, flags|unix.O_DIRECT)
	}
	return err
}

func syncData(file *os.File) error {
	return control(file, "sync", func(fd uintptr) error {
		return uninterrupted(func() error {
			_, errno := blocking.Call(true, unix.SYS_FDATASYNC, fd, 0, 0, 0, 0)
			return asError(errno)
		})
	})
}

func asError(errno unix.Errno) error {
	if errno == 0 {
		return nil
	}
	return errno
}

func reserve(file *os.File, offset, length int64) error {
	return control(file, "allocate", func(fd uintptr) error {
		return uninterrupted(func() error { return unix.Fallocate(int(fd), 0, offset, length) })
	})
}

// vectored returns how many bytes of r one system call moved.
func (f *osFile) vectored(op Op, r run) (moved int, err error) {
	trap := uintptr(unix.SYS_PREADV)
	if op == OpWrite {
		trap = unix.SYS_PWRITEV
	}
	vectors := make([]unix.Iovec, len(r))
	for i, req := range r {
		vectors[i].Base = unsafe.SliceData(req.Data)
		vectors[i].SetLen(len(req.Data))
	}
	// The offset takes two arguments, of which a 64-bit kernel ignores the second.
	low, high := uintptr(r[0].Offset), uintptr(r[0].Offset>>32)
	err = control(f.file, string(op), func(fd uintptr) error {
		return uninterrupted(func() error {
			n, errno := blocking.Call(f.syncsIn(op), trap, fd, uintptr(unsafe.Pointer(&vectors[0])), uintptr(len(vectors)), low, high)
			if errno == 0 {
				moved = int(n)
			}
			return asError(errno)
		})
	})
	return moved, err
}

// tryRing returns how many bytes of each run io_uring moved, or false if no ring was to be had.
func (f *osFile) tryRing(op Op, runs []run) (moved []int, ok bool) {
	if f.noRings || f.syncsIn(op) { // whose errors a ring would hide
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
