package ssdext

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/tacetdb/tacet/device"
)

func header(version, slots uint32) []byte {
	le := binary.LittleEndian
	stamp := le.AppendUint32([]byte("TacetSSD"), version)
	fields := le.AppendUint32(le.AppendUint32(stamp, crc32.Checksum(stamp, castagnoli)), slots)
	return append(le.AppendUint32(fields, crc32.Checksum(fields, castagnoli)), make([]byte, headerSize-24)...)
}

func TestOtherFilesAreNeverTouched(t *testing.T) {
	for name, data := range map[string][]byte{
		"text":                    []byte("notes"),
		"a data page":             newPage(0, 1).Data,
		"zeros, then data":        append(make([]byte, headerSize), 1),
		"a damaged magic":         append([]byte("TacetSSd"), make([]byte, 3*headerSize)...),
		"a header far down":       append(newPage(0, 1).Data, header(1, 4)...),
		"a later format":          header(2, 4),
		"a later format, damaged": append(append([]byte("TacetSSD"), make([]byte, headerSize-8)...), header(2, 4)...),
	} {
		path := filepath.Join(t.TempDir(), "file")
		check(t, os.WriteFile(path, data, 0o600))
		r := newRig(t, 4, back, func(r *rig) { r.options.FS, r.options.Path = nil, path })
		r.expectState("failed", 1)
		r.write(1, 1)
		r.checkpoint()
		want := errNotTier
		if strings.HasPrefix(name, "a later format") {
			want = device.ErrNewerFormat
		}
		if err := r.resize(8); !errors.Is(err, want) {
			t.Errorf("%s: got error %v", name, err)
		}
		if after, err := os.ReadFile(path); err != nil || !bytes.Equal(after, data) {
			t.Errorf("%s: the file has changed (error %v)", name, err)
		}
	}
}

func TestRealFileIsLockedAndResized(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tier")
	onFile := func(r *rig) { r.options.FS, r.options.Path = nil, path }
	r := newRig(t, 4, back, onFile)
	r.write(1, 1)
	other := newRig(t, 4, back, onFile)
	other.expectState("failed", 1)
	if err := other.resize(2); !errors.Is(err, device.ErrLocked) {
		t.Errorf("a second database got error %v", err)
	}
	for _, slots := range []int{4, 9, 2} {
		check(t, r.resize(int64(slots)))
		r.expect(fromSSD, 1, 1)
		data, err := os.ReadFile(path)
		check(t, err)
		if h := header(1, uint32(slots)); int64(len(data)) != fileSize(slots) || !bytes.HasPrefix(data, h) || !bytes.HasSuffix(data, h) {
			t.Errorf("%d slots: a file of %d bytes that starts %q", slots, len(data), data[:24])
		}
	}
}

func TestCrashDuringCreationOrResizeLeavesAFileThatOpens(t *testing.T) {
	for calls, done := 1, false; !done; calls++ {
		r := newRig(t, 4, back, func(r *rig) { r.ssd.CrashAfter(calls) })
		done = errors.Join(r.resize(9), r.resize(2)) == nil
		for seed := range uint64(16) {
			tier := New(r.disk, Origin{})
			if err := tier.Attach(Options{FS: r.ssd.Crash(seed), Path: "tier", Size: device.PageSize}); err != nil {
				t.Fatalf("power cut in call %d, seed %d: %v", calls, seed, err)
			}
		}
	}
}

func TestFailedOpenFollowedByAResize(t *testing.T) {
	for _, op := range []device.Op{device.OpLock, device.OpOpen, device.OpStat, device.OpRead, device.OpWrite, device.OpSync, device.OpResize} {
		r := newRig(t, 4, back, func(r *rig) { r.ssd.SetFault(failing(op, errBroken)) })
		r.write(1, 1)
		if err := r.resize(6); !errors.Is(err, errBroken) {
			t.Errorf("with a failing %s, got error %v", op, err)
		}
		r.expectState("failed", 1)
		r.ssd.SetFault(nil)
		check(t, r.resize(8))
		r.expect(fromDisk, 1, 1)
		r.expect(fromSSD, 1, 1)
		r.expectState("on", 1)
	}
}

func TestResizeKeepsWhatFits(t *testing.T) {
	r, ids := newRig(t, 20, back), span(0, 30, 2)
	r.checkpoint()
	r.write(1, ids[:8]...)
	r.read(ids[8:20]...)
	check(t, r.resize(30))
	r.expect(fromDisk, 0, ids[20:]...)
	r.expect(fromSSD, 0, ids[8:]...)
	check(t, r.resize(5))
	r.crash(0) // before any checkpoint
	r.open()
	r.expect(fromSSD, 1, ids[:5]...)
	r.expect(fromDisk, 1, ids[5:8]...)
}

// cappedFS has room for small files only.
type cappedFS struct{ device.FS }

type cappedFile struct{ device.File }

func (fs cappedFS) Open(path string, flags device.OpenFlag) (device.File, error) {
	f, err := fs.FS.Open(path, flags)
	return cappedFile{f}, err
}

func (f cappedFile) Allocate(size int64) error {
	const room = 1 << 20
	if err := f.File.Allocate(min(size, room)); err != nil || size <= room {
		return err
	}
	return syscall.ENOSPC
}

func TestFailedResizeKeepsTheOldSize(t *testing.T) {
	r := newRig(t, 8, back, func(r *rig) { r.options.FS = cappedFS{r.ssd} })
	r.write(1, 1)
	// The directory of the largest would take 50 GiB.
	for _, slots := range []int64{1000, maxSize / device.PageSize, -1, 0, 1 << 32} {
		err := r.resize(slots)
		if size, _ := r.file().Size(); err == nil || r.Stats().Slots != 8 || size != fileSize(8) {
			t.Errorf("%d slots: error %v, %d bytes and %+v", slots, err, size, r.Stats())
		}
		r.expect(fromSSD, 1, 1)
		r.expectState("on", 0)
	}
}

// The header of a process that was killed can be read, and is not yet durable.
func TestFileIsStillKnownAfterAKillAndAPowerCut(t *testing.T) {
	for cut := 1; cut < 8; cut++ {
		o := Options{FS: device.NewMemFS(), Path: "tier", Size: 4 * device.PageSize}.withDefaults()
		fs := o.FS.(*device.MemFS)
		killed, err := fs.Open(o.Path, device.Create)
		check(t, err)
		_, err = killed.WriteAt(header(1, 4), 0)
		check(t, errors.Join(err, killed.Close(), fs.SyncDir(".")))
		fs.CrashAfter(cut)
		if c, err := openCache(New(nil, Origin{}), o, 0); err == nil {
			check(t, c.file.close())
		}
		for seed := range uint64(32) {
			o.FS = fs.Crash(seed)
			f, err := openFile(o)
			if err != nil {
				t.Fatalf("cut %d, seed %d: %v", cut, seed, err)
			}
			check(t, f.close())
		}
	}
}
