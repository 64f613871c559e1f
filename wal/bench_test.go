package wal

import (
	"fmt"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// BenchmarkCommit syncs one record at a time to new segments on the real disk.
func BenchmarkCommit(b *testing.B) {
	for _, size := range []int{500, 50_000} {
		b.Run(fmt.Sprint(size, " bytes"), func(b *testing.B) {
			l, record := mustOpen(b, Options{FS: device.OS(), Dir: b.TempDir(), SegmentBytes: 16 << 20}), make([]byte, size)
			for b.Loop() {
				commit(b, l, record)
			}
			must(b, l.Close())
		})
	}
}
