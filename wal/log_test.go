package wal

import (
	"bytes"
	"errors"
	iofs "io/fs"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/tacetdb/tacet/device"
)

const testSegment = 256 << 10

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func options(fs device.FS) Options {
	return Options{FS: fs, Dir: "wal", DatabaseID: 7, SegmentBytes: testSegment}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t testing.TB, o Options) *Log {
	t.Helper()
	l, err := Open(o)
	must(t, err)
	return l
}

func randomRecord(r *rand.Rand) []byte {
	record := make([]byte, r.IntN(1+[]int{20, 600, 40000}[r.IntN(3)]))
	for i := range record {
		record[i] = byte(r.Uint32())
	}
	return record
}

func commit(t testing.TB, l *Log, record []byte) (start LSN) {
	t.Helper()
	start, end, err := l.Append(record)
	must(t, err)
	must(t, l.Flush(end))
	return start
}

func replayAll(t *testing.T, l *Log, from LSN) (records [][]byte) {
	t.Helper()
	must(t, l.Replay(from, func(_, _ LSN, record []byte) error {
		records = append(records, bytes.Clone(record))
		return nil
	}))
	return records
}

func TestConcurrentRecordsReadBackFromRingAndFiles(t *testing.T) {
	l := mustOpen(t, options(device.NewMemFS()))
	defer l.Close()
	var wg sync.WaitGroup
	for seed := range uint64(4) {
		wg.Go(func() {
			r := rand.New(rand.NewPCG(seed, 0))
			written := map[LSN][]byte{}
			for range 100 {
				record := randomRecord(r)
				start, _, err := l.Append(record)
				if err != nil {
					t.Error(err)
					return
				}
				written[start] = record
			}
			for lsn, want := range written {
				if got, err := l.Read(lsn, nil); err != nil || !bytes.Equal(got, want) {
					t.Errorf("seed %d: record at %d differs: %v", seed, lsn, err)
				}
			}
		})
	}
	wg.Wait()
}

// Each life of the log continues the last, so that what one crash leaves behind
// has the chance to pass for records after the next. Half of the later lives are
// on a file system that grants device.WriteThrough.
func TestCrashesKeepAPrefixWithEveryFlushedRecord(t *testing.T) {
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 1))
		fs := device.NewMemFS()
		var appended [][]byte
		flushed := 0
		for life := range 6 {
			fs.CrashAfter(1 + r.IntN(40))
			if l, err := Open(options(fs)); err == nil {
				got := replayAll(t, l, 0)
				if len(got) < flushed || len(got) > len(appended) {
					t.Fatalf("seed %d, life %d: %d records, with %d flushed and %d appended", seed, life, len(got), flushed, len(appended))
				}
				for i := range got {
					if !bytes.Equal(got[i], appended[i]) {
						t.Fatalf("seed %d, life %d: record %d differs", seed, life, i)
					}
				}
				appended, flushed = got, len(got)
				for err == nil {
					appended = append(appended, randomRecord(r))
					var end LSN
					if _, end, err = l.Append(appended[len(appended)-1]); err == nil && r.IntN(3) == 0 {
						if err = l.Flush(end); err == nil {
							flushed = len(appended)
						}
					}
				}
				_ = l.Close()
			} else if !errors.Is(err, device.ErrPowerCut) {
				t.Fatalf("seed %d, life %d: %v", seed, life, err)
			}
			fs = fs.Crash(r.Uint64())
		}
	}
}

// A power cut tears a record across two segments, the Open that erases its
// remains is killed before it syncs, and the power fails again.
func TestErasedRemainsDoNotComeBack(t *testing.T) {
	failSync := func(fs *device.MemFS) {
		fs.SetFault(func(op device.Op, path string) error {
			if op == device.OpSync && strings.HasSuffix(path, "01.wal") {
				return errors.New("killed")
			}
			return nil
		})
	}
	tear := func(fs *device.MemFS, l *Log, letter string) {
		failSync(fs)
		_, end, err := l.Append([]byte(strings.Repeat(letter, 2400)))
		if must(t, err); l.Flush(end) == nil {
			t.Fatal("the record does not reach the second segment")
		}
		fs.Crash(0)
		_ = l.Close()
	}
	first := device.NewMemFS()
	l := mustOpen(t, options(first))
	for l.End() < testSegment/device.SectorSize*sectorPayload-1100 {
		commit(t, l, make([]byte, 100))
	}
	_, err := l.segments.writable(1)
	must(t, err)
	tear(first, l, "A")
	for seed := range uint64(24) {
		second := first.Crash(seed)
		failSync(second)
		if l, err := Open(options(second)); err == nil {
			_ = l.Close()
		}
		second.SetFault(nil)
		tear(second, mustOpen(t, options(second)), "B")
		for next := range uint64(16) {
			l := mustOpen(t, options(second.Crash(next)))
			for _, record := range replayAll(t, l, 0) {
				if bytes.ContainsRune(record, 'A') && bytes.ContainsRune(record, 'B') {
					t.Errorf("seeds %d and %d: a record is spliced from two", seed, next)
				}
			}
			must(t, l.Close())
		}
	}
}

func TestDamageBeforeDurableRecordsIsReported(t *testing.T) {
	damage := map[string]func(fs device.FS){
		"flipped bit": func(fs device.FS) {
			f, err := fs.Open("wal/000000000001.wal", 0)
			must(t, err)
			defer f.Close()
			_, err = f.WriteAt([]byte{'y'}, 20100)
			must(t, err)
		},
		"short segment": func(fs device.FS) {
			f, err := fs.Open("wal/000000000001.wal", 0)
			must(t, err)
			must(t, errors.Join(f.Truncate(testSegment/2), f.Close()))
		},
		"missing segment": func(fs device.FS) { must(t, fs.Remove("wal/000000000001.wal")) },
		"long hole": func(fs device.FS) {
			for _, n := range "1234" {
				must(t, fs.Remove("wal/00000000000"+string(n)+".wal"))
			}
		},
	}
	for name, apply := range damage {
		fs := device.NewMemFS()
		l := mustOpen(t, options(fs))
		for l.End() < 6*testSegment {
			commit(t, l, bytes.Repeat([]byte{'x'}, 3000))
		}
		must(t, l.Close())
		apply(fs)
		if _, err := Open(options(fs)); !errors.Is(err, device.ErrCorrupt) {
			t.Errorf("%s: Open returned %v", name, err)
		}
	}
}

func TestWrongLogIsRefused(t *testing.T) {
	fs := device.NewMemFS()
	l := mustOpen(t, options(fs))
	commit(t, l, []byte("one"))
	if _, err := Open(options(fs)); !errors.Is(err, device.ErrLocked) {
		t.Errorf("second Open returned %v", err)
	}
	must(t, l.Close())
	for want, change := range map[string]func(*Options){
		"another database": func(o *Options) { o.DatabaseID++ },
		"holds no log":     func(o *Options) { o.Dir, o.Durable = "elsewhere", 4 },
		"breaks off":       func(o *Options) { o.Durable = 5 },
	} {
		o := options(fs)
		change(&o)
		if _, err := Open(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRecycledSegmentsBoundTheLogAndHideOldRecords(t *testing.T) {
	fs := device.NewMemFS()
	l := mustOpen(t, options(fs))
	o := options(fs)
	for i := range 300 {
		o.Start = commit(t, l, bytes.Repeat([]byte{byte(i)}, 10000))
		must(t, l.Recycle(o.Start, func() int64 { return 2 * testSegment }))
	}
	must(t, l.Close())
	if names, _ := fs.List("wal"); len(names) > 5 {
		t.Errorf("files after recycling: %v", names)
	}
	l = mustOpen(t, o)
	defer l.Close()
	if got := replayAll(t, l, o.Start); len(got) != 1 || got[0][0] != 299%256 {
		t.Errorf("replayed %d records, want the last one alone", len(got))
	}
}

func TestNothingIsDurableAfterAFailedSync(t *testing.T) {
	fs := device.NewMemFS()
	l := mustOpen(t, options(fs))
	defer l.Close()
	broken := errors.New("sync failed")
	fs.SetFault(func(op device.Op, _ string) error {
		if op == device.OpSync {
			return broken
		}
		return nil
	})
	_, end, err := l.Append([]byte("one"))
	must(t, err)
	first := l.Flush(end)
	fs.SetFault(nil)
	_, _, appendErr := l.Append([]byte("two"))
	for _, err := range []error{first, l.Flush(end), appendErr} {
		if !errors.Is(err, broken) {
			t.Errorf("got %v, want the sync's error", err)
		}
	}
}

func TestCommitsThatArriveDuringAFlushShareTheNext(t *testing.T) {
	fs := device.NewMemFS()
	l := mustOpen(t, options(fs))
	defer l.Close()
	const followers = 20
	var appended, done sync.WaitGroup
	appended.Add(followers)
	fs.SetFault(func(device.Op, string) error { appended.Wait(); return nil })
	for range followers {
		done.Go(func() {
			_, end, err := l.Append([]byte("commit"))
			appended.Done()
			if err := errors.Join(err, l.Flush(end)); err != nil {
				t.Error(err)
			}
		})
	}
	done.Wait()
	if n := l.Flushes(); n > 2 {
		t.Errorf("%d flushes for %d commits", n, followers)
	}
}

func TestClosedLogRefusesWork(t *testing.T) {
	l := mustOpen(t, options(device.NewMemFS()))
	_, end, err := l.Append([]byte("one"))
	must(t, errors.Join(err, l.Close()))
	l.FlushSoon()
	_, _, err = l.Append([]byte("two"))
	for _, err := range []error{err, l.Flush(end), l.Close()} {
		if !errors.Is(err, iofs.ErrClosed) {
			t.Errorf("got %v, want a closed log", err)
		}
	}
}

func TestOtherFilesAreNotTakenForSegments(t *testing.T) {
	fs := device.NewMemFS()
	must(t, fs.MkdirAll("wal"))
	for _, name := range []string{"db.wal", "1.wal", "000000000001"} {
		f, err := fs.Open("wal/"+name, device.Create)
		must(t, err)
		must(t, f.Close())
	}
	must(t, mustOpen(t, options(fs)).Close())
}

func TestHeldRecordsOutlastRecyclingAndAreCopied(t *testing.T) {
	l, target := mustOpen(t, options(device.NewMemFS())), device.NewMemFS()
	defer l.Close()
	commit(t, l, []byte("not copied"))
	from, records := l.End(), 0
	release, twin := l.Hold(from), l.Hold(from)
	twin()
	twin()
	for ; l.End() < 3*testSegment; records++ {
		must(t, l.Recycle(commit(t, l, make([]byte, 50000)), func() int64 { return 0 }))
	}
	c := CopyOptions{FS: target, Dir: "copy", DatabaseID: 8, From: from, To: l.End()}
	must(t, l.Copy(c))
	if l.Copy(c) == nil {
		t.Error("a copy overwrote a log")
	}
	if release(); !l.CanRecycle(l.End()) {
		t.Error("the hold outlasts its release")
	}
	copied := mustOpen(t, Options{FS: target.Crash(0), Dir: "copy", DatabaseID: 8, SegmentBytes: testSegment, Start: from})
	defer copied.Close()
	if got := replayAll(t, copied, from); len(got) != records || copied.End() != l.End() {
		t.Errorf("the copy has %d of %d records, and ends at %d", len(got), records, copied.End())
	}
}
