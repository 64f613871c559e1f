package device

import (
	"errors"
	"fmt"
	"unsafe"
)

var errMisaligned = errors.New("direct I/O needs an aligned offset, length and buffer")

// Aligned returns n zero bytes of heap memory that start on a BlockSize boundary, as Direct needs.
//
//go:noinline
func Aligned(n int) []byte {
	// Inlining could put the bytes on a stack, and stacks move.
	// The allocator aligns most whole numbers of blocks by itself.
	if b := make([]byte, n); misalignment(b) == 0 {
		return b
	}
	b := make([]byte, n+BlockSize)
	skip := (BlockSize - misalignment(b)) % BlockSize
	return b[skip : skip+n : skip+n]
}

func misalignment(b []byte) int {
	return int(uintptr(unsafe.Pointer(unsafe.SliceData(b))) % BlockSize)
}

// checkRequests rejects what no file, or no direct file, can transfer.
func checkRequests(direct bool, batch ...Request) error {
	for _, r := range batch {
		if r.Offset < 0 {
			return fmt.Errorf("negative offset %d", r.Offset)
		}
		if direct && len(r.Data) > 0 && (r.Offset%BlockSize != 0 || len(r.Data)%BlockSize != 0 || misalignment(r.Data) != 0) {
			return fmt.Errorf("%w: %d bytes at offset %d", errMisaligned, len(r.Data), r.Offset)
		}
	}
	return nil
}
