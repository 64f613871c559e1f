package device

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestFilesArePrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("no permission bits")
	}
	dir := filepath.Join(t.TempDir(), "db")
	check(t, OS().MkdirAll(dir))
	file := filepath.Join(dir, "f")
	create(t, OS(), file, 0)
	for path, want := range map[string]os.FileMode{dir: 0o700, file: 0o600} {
		info, err := os.Stat(path)
		check(t, err)
		if got := info.Mode().Perm(); got != want {
			t.Errorf("%s has mode %v, want %v", path, got, want)
		}
	}
}

func BenchmarkRandomPages(b *testing.B) {
	const filePages = 8192
	path := filepath.Join(b.TempDir(), "f")
	// The first write to a merely allocated block costs more than later ones.
	write(b, create(b, OS(), path, Direct), 0, Aligned(filePages*PageSize))
	for _, op := range []Op{OpRead, OpWrite} {
		for _, how := range []string{"default", "goroutines"} {
			f := create(b, osFS{noRings: how == "goroutines"}, path, Direct).(*osFile)
			for _, size := range []int{1, 8, 16, 32} {
				b.Run(fmt.Sprintf("%s/%s/%d", op, how, size), func(b *testing.B) {
					batch, data := make([]Request, size), Aligned(size*PageSize)
					for b.Loop() {
						for i := range batch {
							page := i*(filePages/size) + rand.IntN(filePages/size)
							batch[i] = Request{int64(page) * PageSize, data[i*PageSize:][:PageSize]}
						}
						check(b, f.transfer(op, batch))
					}
					b.ReportMetric(float64(b.N*size)/b.Elapsed().Seconds(), "pages/s")
				})
			}
		}
	}
}
