package device

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"testing"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func create(t testing.TB, fsys FS, path string, flags OpenFlag) File {
	t.Helper()
	f, err := fsys.Open(path, Create|flags)
	check(t, err)
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func filled(n int, value byte) []byte {
	b := Aligned(n)
	copy(b, bytes.Repeat([]byte{value}, n))
	return b
}

func write(t testing.TB, f File, offset int64, data []byte) {
	t.Helper()
	_, err := f.WriteAt(data, offset)
	check(t, err)
}

func contents(t testing.TB, fsys FS, path string) []byte {
	t.Helper()
	f, err := fsys.Open(path, 0)
	check(t, err)
	size, err := f.Size()
	check(t, err)
	data := make([]byte, size)
	_, err = f.ReadAt(data, 0)
	check(t, errors.Join(err, f.Close()))
	return data
}

// onEveryFS holds all file systems to the same contract.
func onEveryFS(t *testing.T, test func(t *testing.T, fsys FS, dir string)) {
	for name, fsys := range map[string]FS{
		"os":            OS(),
		"os-goroutines": osFS{noRings: true},
		"memory":        NewMemFS(),
		"wrapped":       NewMeter(Emulate(NewMemFS(), profile(t, "striped"), &virtualClock{})),
	} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "a", "b")
			check(t, fsys.MkdirAll(dir))
			test(t, fsys, dir)
		})
	}
}

func TestNames(t *testing.T) {
	onEveryFS(t, func(t *testing.T, fsys FS, dir string) {
		at := func(name string) string { return filepath.Join(dir, name) }
		for _, name := range []string{"c", "a", "b"} {
			f := create(t, fsys, at(name), 0)
			write(t, f, 0, []byte(name))
			check(t, f.Close())
		}
		check(t, errors.Join(fsys.MkdirAll(at("sub")), fsys.MkdirAll(at("gone")), fsys.Remove(at("gone"))))
		check(t, errors.Join(fsys.Rename(at("a"), at("c")), fsys.Remove(at("b")), fsys.SyncDir(dir)))
		names, err := fsys.List(dir)
		check(t, err)
		if got := contents(t, fsys, at("c")); !slices.Equal(names, []string{"c", "sub"}) || string(got) != "a" {
			t.Fatalf("the directory holds %v, and c holds %q", names, got)
		}

		_, openErr := fsys.Open(at("a"), 0)
		_, createErr := fsys.Open(at("no/file"), Create)
		_, listErr := fsys.List(at("no"))
		for _, err := range []error{openErr, createErr, listErr, fsys.Remove(at("a")), fsys.Rename(at("a"), at("z")), fsys.SyncDir(at("no"))} {
			wantError(t, err, fs.ErrNotExist)
		}
		_, openErr = fsys.Open(at("sub"), Create)
		for i, err := range []error{openErr, fsys.MkdirAll(at("c/d")), fsys.Remove(dir)} {
			if err == nil {
				t.Errorf("confusion %d of files and directories succeeded", i)
			}
		}
	})
}

func TestLockIsExclusiveUntilClosed(t *testing.T) {
	onEveryFS(t, func(t *testing.T, fsys FS, dir string) {
		path := filepath.Join(dir, "lock")
		for range 2 {
			lock, err := fsys.Lock(path)
			check(t, err)
			_, err = fsys.Lock(path)
			wantError(t, err, ErrLocked)
			write(t, create(t, fsys, path, 0), 0, []byte("a locked file can be written"))
			check(t, lock.Close())
		}
	})
}

func TestFileAgreesWithAByteSlice(t *testing.T) {
	onEveryFS(t, func(t *testing.T, fsys FS, dir string) {
		random := rand.New(rand.NewPCG(1, 0))
		path := filepath.Join(dir, "f")
		f := create(t, fsys, path, 0)
		var want []byte
		extend := func(size int) { want = append(want, make([]byte, max(size-len(want), 0))...) }
		for step := range 200 {
			at := random.IntN(5 * BlockSize)
			switch random.IntN(5) {
			case 0:
				check(t, f.Truncate(int64(at)))
				extend(at)
				want = want[:at]
			case 1:
				check(t, f.Allocate(int64(at)))
				extend(at)
			default:
				data := filled(1+random.IntN(2*BlockSize), byte(step))
				write(t, f, int64(at), data)
				extend(at + len(data))
				copy(want[at:], data)
			}
			if !bytes.Equal(contents(t, fsys, path), want) {
				t.Fatalf("contents differ after step %d", step)
			}
		}
		check(t, f.Sync())
		if n, err := f.ReadAt(make([]byte, 9), int64(len(want)-4)); n != 4 || !errors.Is(err, io.EOF) {
			t.Fatalf("a read across the end returned %d, %v", n, err)
		}
	})
}

// More goroutines than rings write batches larger than a ring, and runs longer than a vector.
func TestConcurrentBatches(t *testing.T) {
	const clients, blocks = 20, 300
	onEveryFS(t, func(t *testing.T, fsys FS, dir string) {
		f := create(t, fsys, filepath.Join(dir, "f"), Direct)
		check(t, f.Allocate(clients*2*blocks*BlockSize))
		var wg sync.WaitGroup
		for client := range clients {
			wg.Go(func() {
				stride, count := 1+client%2, blocks
				if client >= 2 {
					count = client - 1
				}
				var writes, reads []Request
				for _, i := range rand.New(rand.NewPCG(uint64(client), 0)).Perm(count) {
					offset := int64(client*2*blocks+i*stride) * BlockSize
					writes = append(writes, Request{offset, filled(BlockSize, byte(client+i)|1)})
					reads = append(reads, Request{offset, Aligned(BlockSize)})
				}
				if err := errors.Join(f.WriteBatch(writes), f.ReadBatch(reads)); err != nil {
					t.Error(err)
				}
				for i, w := range writes {
					alone := Aligned(BlockSize)
					if _, err := f.ReadAt(alone, w.Offset); err != nil || !bytes.Equal(alone, w.Data) || !bytes.Equal(reads[i].Data, w.Data) {
						t.Errorf("client %d reads back something else at offset %d (error %v)", client, w.Offset, err)
					}
				}
			})
		}
		wg.Wait()
	})
}

func TestShortReadFailsAfterTheRestOfTheBatch(t *testing.T) {
	onEveryFS(t, func(t *testing.T, fsys FS, dir string) {
		f := create(t, fsys, filepath.Join(dir, "f"), Direct)
		write(t, f, 0, filled(3*BlockSize, 7))
		for _, blocks := range [][]int64{{3}, {2, 3}, {9, 0, 2, 3}} {
			var batch []Request
			for _, b := range blocks {
				batch = append(batch, Request{b * BlockSize, Aligned(BlockSize)})
			}
			wantError(t, f.ReadBatch(batch), io.ErrUnexpectedEOF)
			for i, b := range blocks {
				if b < 3 && !bytes.Equal(batch[i].Data, filled(BlockSize, 7)) {
					t.Errorf("block %d of %v was not read", b, blocks)
				}
			}
		}
	})
}

func TestDirectReadStopsAtAnUnalignedEnd(t *testing.T) {
	onEveryFS(t, func(t *testing.T, fsys FS, dir string) {
		f, b := create(t, fsys, filepath.Join(dir, "f"), Direct), filled(2*BlockSize, 7)
		write(t, f, 0, b)
		check(t, f.Truncate(BlockSize+100))
		if n, err := f.ReadAt(b, 0); n != BlockSize+100 || !errors.Is(err, io.EOF) {
			t.Errorf("read %d bytes with error %v", n, err)
		}
		wantError(t, f.ReadBatch([]Request{{0, b}}), io.ErrUnexpectedEOF)
	})
}

func TestBadTransfers(t *testing.T) {
	onEveryFS(t, func(t *testing.T, fsys FS, dir string) {
		f := create(t, fsys, filepath.Join(dir, "f"), Direct)
		b := Aligned(2 * BlockSize)
		for _, r := range []Request{{512, b}, {0, b[:100]}, {0, b[8 : 8+BlockSize]}} {
			_, readErr := f.ReadAt(r.Data, r.Offset)
			_, writeErr := f.WriteAt(r.Data, r.Offset)
			for _, err := range []error{readErr, writeErr, f.ReadBatch([]Request{r}), f.WriteBatch([]Request{r})} {
				wantError(t, err, errMisaligned)
			}
		}
		if f.WriteBatch([]Request{{-BlockSize, b}}) == nil {
			t.Error("a write at a negative offset succeeded")
		}
		check(t, errors.Join(f.WriteBatch(nil), f.ReadBatch([]Request{{}, {}}), f.Close()))
		wantError(t, f.WriteBatch([]Request{{0, b}, {4 * BlockSize, b}}), fs.ErrClosed)
		wantError(t, f.Sync(), fs.ErrClosed)
	})
}

func TestMergeAdjacent(t *testing.T) {
	b := make([]byte, 10)
	var got [][2]int64
	for _, r := range mergeAdjacent([]Request{{50, b}, {10, b}, {70, nil}, {0, b}, {21, b}, {40, b}}) {
		got = append(got, [2]int64{r[0].Offset, r[len(r)-1].end()})
	}
	if want := [][2]int64{{0, 20}, {21, 31}, {40, 60}}; !slices.Equal(got, want) {
		t.Fatalf("got runs %v, want %v", got, want)
	}
}

func TestPageFileDetectsDamage(t *testing.T) {
	f := create(t, NewMemFS(), "data", Direct)
	store := NewPageFile(f)
	page := Page{ID: 2, Data: filled(PageSize, 5)}
	page.Seal()
	check(t, errors.Join(store.WritePages([]Page{page}), store.Sync()))
	got := []Page{{ID: 2, FromSSD: true, Data: Aligned(PageSize)}}
	check(t, store.ReadPages(got))
	if got[0].FromSSD || !bytes.Equal(got[0].Data, page.Data) {
		t.Fatal("the page came back changed")
	}
	write(t, f, PageSize, page.Data)
	write(t, f, 2*PageSize+BlockSize, filled(BlockSize, 6))
	for id := range PageID(4) { // never written, misdirected, torn, beyond the end
		wantError(t, store.ReadPages([]Page{{ID: id, Data: Aligned(PageSize)}}), ErrCorrupt)
	}
}

func TestMemoryIsAligned(t *testing.T) {
	for _, n := range []int{1, 100, BlockSize, 5 * BlockSize, 1<<20 + 1} {
		if b := Aligned(n); len(b) != n || misalignment(b) != 0 {
			t.Errorf("asked for %d bytes, got %d misaligned by %d", n, len(b), misalignment(b))
		}
	}
}

func TestMeterCountsRequestsBeforeMerging(t *testing.T) {
	meter := NewMeter(NewMemFS())
	f, g := create(t, meter, "f", 0), create(t, meter, "g", 0)
	b := make([]byte, 10)
	write(t, g, 0, b[:3])
	_, err := g.ReadAt(b[:2], 0)
	check(t, errors.Join(err, f.WriteBatch([]Request{{0, b}, {10, b}, {50, b}}), f.ReadBatch([]Request{{0, b}, {20, b}}), f.Sync()))
	want := Stats{Reads: 3, Writes: 4, ReadBatches: 2, WriteBatches: 2, ReadBytes: 22, WrittenBytes: 33, Syncs: 1}
	if got := meter.Stats(); got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}
