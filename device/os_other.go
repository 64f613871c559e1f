//go:build !linux

package device

import (
	"errors"
	"os"
)

// syncData is F_FULLFSYNC on macOS and FlushFileBuffers on Windows.
func syncData(file *os.File) error { return file.Sync() }

func reserve(*os.File, int64, int64) error { return errors.ErrUnsupported }

func (*osFile) tryVectored(Op, run) (moved int) { return 0 }

func (*osFile) tryRing(Op, []run) (moved []int, ok bool) { return nil, false }

func noteCall() {}

func adviseHugePages([]byte) {}
