package ssdext

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/tacetdb/tacet/device"
)

func open(fs device.FS, path string, slots int64) (*Tier, error) {
	return Open(&versionDisk{}, Options{FS: fs, Path: path, Size: slots * device.PageSize})
}

func TestOtherFilesAreNeverOverwritten(t *testing.T) {
	for name, data := range map[string][]byte{
		"text":             []byte("notes"),
		"a data page":      newPage(0, 1).Data,
		"zeros, then data": append(make([]byte, headerSize), 1),
		"a damaged magic":  append([]byte("TacetSSd"), make([]byte, 3*headerSize)...),
	} {
		path := filepath.Join(t.TempDir(), "file")
		check(t, os.WriteFile(path, data, 0o600))
		for range 2 { // the refusal releases the lock
			if _, err := open(nil, path, 4); !errors.Is(err, ErrNotTier) {
				t.Errorf("%s: got error %v", name, err)
			}
		}
		if after, err := os.ReadFile(path); err != nil || !bytes.Equal(after, data) {
			t.Errorf("%s: the file has changed (error %v)", name, err)
		}
	}
}

func TestEveryOpenLocksResizesAndStartsCold(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tier")
	check(t, os.WriteFile(path, []byte(magic+"a damaged header"), 0o600))
	for _, slots := range []int64{4, 4, 9, 2} {
		tier, err := open(nil, path, slots)
		check(t, err)
		if _, err := open(nil, path, 1); !errors.Is(err, device.ErrLocked) {
			t.Errorf("a second open returned %v", err)
		}
		for _, want := range []bool{fromDisk, fromSSD} {
			pages := []device.Page{newPage(1, 0)}
			if err := tier.ReadPages(pages); err != nil || pages[0].FromSSD != want {
				t.Errorf("FromSSD is %v, want %v (error %v)", pages[0].FromSSD, want, err)
			}
		}
		check(t, tier.Close())
		data, err := os.ReadFile(path)
		check(t, err)
		if int64(len(data)) != (slots+1)*device.PageSize || !bytes.HasPrefix(data, []byte("TacetSSD\x01\x00\x00\x00")) {
			t.Errorf("%d slots: a file of %d bytes that starts %q", slots, len(data), data[:12])
		}
	}
}

func TestCrashDuringCreationLeavesAFileThatOpens(t *testing.T) {
	for calls, created := 1, false; !created; calls++ {
		fs := device.NewMemFS()
		fs.CrashAfter(calls)
		_, err := open(fs, "tier", 4)
		if created = err == nil; !created && !errors.Is(err, device.ErrPowerCut) {
			t.Fatal(err)
		}
		for seed := range uint64(64) {
			if _, err := open(fs.Crash(seed), "tier", 4); err != nil {
				t.Fatalf("power cut in call %d, seed %d: %v", calls, seed, err)
			}
		}
	}
}

func TestFailedOpenCanBeRepeated(t *testing.T) {
	for _, op := range []device.Op{device.OpLock, device.OpOpen, device.OpStat, device.OpRead, device.OpWrite, device.OpSync, device.OpResize} {
		fs := device.NewMemFS()
		fs.SetFault(failing(op))
		if _, err := open(fs, "tier", 4); !errors.Is(err, errBroken) {
			t.Errorf("with a failing %s, got error %v", op, err)
		}
		fs.SetFault(nil)
		_, err := open(fs, "tier", 4)
		check(t, err)
	}
}

func TestImpossibleSizesAreRefused(t *testing.T) {
	for _, slots := range []int64{-1, 0, 1 << 32} {
		if _, err := open(device.NewMemFS(), "tier", slots); err == nil {
			t.Errorf("opened a tier of %d slots", slots)
		}
	}
}
