//go:build !linux

package device

import (
	"errors"
	"os"
)

// syncData is F_FULLFSYNC on macOS and FlushFileBuffers on Windows.
func syncData(file *os.File) error { return file.Sync() }

func reserve(*os.File, int64, int64) error { return errors.ErrUnsupported }

func (*osFile) vectored(Op, run) (moved int, err error) { return 0, nil }

func (*osFile) tryRing(Op, []run) (moved []int, ok bool) { return nil, false }

const writeThroughMode = 0

func honoursWriteThrough(string) bool { return false }
