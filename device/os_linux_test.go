package device

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

func TestIsDirectTellsTheTruth(t *testing.T) {
	for _, flags := range []OpenFlag{0, Direct} {
		f := create(t, OS(), filepath.Join(t.TempDir(), "f"), flags)
		status, err := unix.FcntlInt(f.(*osFile).file.Fd(), unix.F_GETFL, 0)
		check(t, err)
		if direct := status&unix.O_DIRECT != 0; f.IsDirect() != direct || direct && flags == 0 {
			t.Errorf("with flags %d: IsDirect is %v and O_DIRECT is %v", flags, f.IsDirect(), direct)
		}
	}
}

func TestBatchReportsTheSystemsError(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	create(t, OS(), path, 0)
	readOnly, err := os.Open(path)
	check(t, err)
	for _, noRings := range []bool{false, true} {
		f, b := &osFile{file: readOnly, noRings: noRings}, make([]byte, 10)
		wantError(t, f.WriteBatch([]Request{{0, b}, {10, b}, {90, b}}), unix.EBADF)
	}
	check(t, readOnly.Close())
}

func TestOpenRefusesSpecialFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	check(t, unix.Mkfifo(path, 0o600))
	_, err := OS().Open(path, Create)
	wantError(t, err, errNotRegular)
}

func TestDirectFallsBackWhereItIsRefused(t *testing.T) {
	f, err := OS().Open("/proc/self/comm", Direct) // procfs has no direct I/O
	if err != nil {
		t.Skip(err)
	}
	if n, err := f.ReadAt(Aligned(BlockSize), 0); n == 0 || f.IsDirect() {
		t.Errorf("read %d bytes with error %v, and IsDirect is %v", n, err, f.IsDirect())
	}
	check(t, f.Close())
}

// Sync does nothing more for such a file, so the kernel must really have been told.
func TestWriteThroughSyncsEachWrite(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	f := create(t, OS(), path, Direct|WriteThrough).(*osFile)
	if flags, err := unix.FcntlInt(f.file.Fd(), unix.F_GETFL, 0); err != nil || (flags&unix.O_DSYNC != 0) != f.writeThrough {
		t.Fatalf("the file's flags are %#x: %v", flags, err)
	}
	if honoursWriteThrough("/proc") || f.writeThrough != honoursWriteThrough(filepath.Dir(path)) {
		t.Error("a file system is trusted that is not known to deserve it")
	}
	for _, resize := range []func(int64) error{f.Allocate, f.Truncate} {
		if check(t, resize(3*BlockSize)); f.synced.Load() {
			t.Error("a change of size is taken for durable")
		}
		check(t, f.Sync())
	}
	write(t, f, BlockSize, filled(BlockSize, 2))
	check(t, f.WriteBatch([]Request{{0, filled(BlockSize, 1)}, {2 * BlockSize, filled(BlockSize, 3)}}))
	if !bytes.Equal(contents(t, OS(), path), slices.Concat(filled(BlockSize, 1), filled(BlockSize, 2), filled(BlockSize, 3))) {
		t.Error("the contents differ")
	}
	check(t, f.Close())
	wantError(t, f.Sync(), fs.ErrClosed)
}

// A child process holds such a duplicate from its fork until its exec.
func TestLockEndsWithCloseDespiteADuplicate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lock")
	lock, err := OS().Lock(path)
	check(t, err)
	duplicate, err := unix.Dup(int(lock.(heldLock).file.Fd()))
	check(t, err)
	defer os.NewFile(uintptr(duplicate), path).Close()
	check(t, lock.Close())
	lock, err = OS().Lock(path)
	check(t, err)
	check(t, lock.Close())
}

func TestFailedSyncIsNeverForgotten(t *testing.T) {
	f := create(t, OS(), filepath.Join(t.TempDir(), "f"), 0).(*osFile)
	pipe, other, err := os.Pipe() // which cannot be synced
	check(t, err)
	defer pipe.Close()
	defer other.Close()
	for _, f.file = range []*os.File{pipe, f.file} {
		wantError(t, f.Sync(), unix.EINVAL)
	}
}

func TestDirectoryThatCannotBeSyncedIsNoError(t *testing.T) { check(t, OS().SyncDir("/proc")) }

func TestMkdirAllUnderAParentThatCannotBeRead(t *testing.T) {
	if os.Geteuid() == 0 { // whom no mode stops
		const nobody = 65534
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		check(t, unix.Setfsuid(nobody))
		defer func() { check(t, unix.Setfsuid(0)) }()
	}
	parent, err := os.MkdirTemp("", "tacet")
	if err != nil {
		t.Skip(err)
	}
	defer func() { check(t, errors.Join(os.Chmod(parent, 0o700), os.RemoveAll(parent))) }()
	check(t, os.Chmod(parent, 0o300))
	for _, dir := range []string{"db", "db", "deep/db"} {
		check(t, OS().MkdirAll(filepath.Join(parent, dir)))
	}
	check(t, os.Chmod(parent, 0o100))
	check(t, OS().MkdirAll(filepath.Join(parent, "db")))
}

func TestDirectNeedsAnAlignmentThatBlocksMeet(t *testing.T) {
	for align, want := range map[uint32]bool{0: false, 512: true, 4096: true, 16384: false} {
		s := unix.Statx_t{Mask: unix.STATX_DIOALIGN, Dio_offset_align: align, Dio_mem_align: min(align, 512)}
		if allowsDirect(&s) != want {
			t.Errorf("an alignment of %d: want %v", align, want)
		}
	}
	if !allowsDirect(&unix.Statx_t{}) {
		t.Error("a kernel that does not say is taken to refuse")
	}
}
