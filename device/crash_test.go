package device

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const keepNone, keepAll = 0, 1 // seeds

// outcomes returns the distinct descriptions of what many crashes leave.
func outcomes(m *MemFS, describe func(after *MemFS) string) []string {
	seen := map[string]bool{}
	for seed := range uint64(400) {
		seen[describe(m.Crash(seed))] = true
	}
	return slices.Sorted(maps.Keys(seen))
}

func wantOutcomes(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("crashes leave %q, want %q", got, want)
	}
}

// durableFile returns a file system whose file "f" durably holds data.
func durableFile(t testing.TB, data []byte) (*MemFS, File) {
	m := NewMemFS()
	f := create(t, m, "f", 0)
	write(t, f, 0, data)
	check(t, errors.Join(f.Sync(), m.SyncDir(".")))
	return m, f
}

// sectors describes "f" by one letter a sector, and fails if a sector is torn.
func sectors(t *testing.T, m *MemFS) string {
	var letters []byte
	for sector := range slices.Chunk(contents(t, m, "f"), SectorSize) {
		if bytes.Count(sector, sector[:1]) != len(sector) {
			t.Fatal("a sector is torn")
		}
		letters = append(letters, max(sector[0], '0'))
	}
	return string(letters)
}

func TestCrashKeepsAnyVersionOfEachSector(t *testing.T) {
	m, f := durableFile(t, filled(3*SectorSize, 'a'))
	write(t, f, 0, filled(2*SectorSize, 'b'))
	write(t, f, 0, filled(2*SectorSize, 'c'))
	got := outcomes(m, func(after *MemFS) string { return sectors(t, after) })
	wantOutcomes(t, got, "aaa", "aba", "aca", "baa", "bba", "bca", "caa", "cba", "cca")
	wantOutcomes(t, []string{sectors(t, m.Crash(keepNone)), sectors(t, m.Crash(keepAll))}, "aaa", "cca")
}

func TestCrashKeepsSizeAndDataIndependently(t *testing.T) {
	describe := func(after *MemFS) string { return sectors(t, after) }
	m, f := durableFile(t, filled(SectorSize, 'a'))
	write(t, f, SectorSize, filled(SectorSize, 'b'))
	wantOutcomes(t, outcomes(m, describe), "a", "a0", "ab")

	m, f = durableFile(t, filled(2*SectorSize, 'a'))
	check(t, errors.Join(f.Truncate(SectorSize), f.Allocate(3*SectorSize)))
	wantOutcomes(t, outcomes(m, describe), "a", "a00", "aa", "aa0")
}

func TestCrashKeepsAnyDirectoryChangeButRenamesAtomically(t *testing.T) {
	describe := func(after *MemFS) string {
		names, err := after.List(".")
		check(t, err)
		var s string
		for _, name := range names {
			s += fmt.Sprintf("%s=%s ", name, contents(t, after, name))
		}
		return s
	}
	replace := func() *MemFS {
		m, _ := durableFile(t, []byte("old"))
		tmp := create(t, m, "tmp", 0)
		write(t, tmp, 0, []byte("new"))
		check(t, errors.Join(tmp.Sync(), m.Rename("tmp", "f")))
		return m
	}
	wantOutcomes(t, outcomes(replace(), describe), "f=new ", "f=old ", "f=old tmp=new ")
	m := replace()
	check(t, errors.Join(m.SyncDir("."), m.Remove("f")))
	wantOutcomes(t, outcomes(m, describe), "", "f=new ")
}

func TestSyncDirCoversOneDirectory(t *testing.T) {
	m := NewMemFS()
	check(t, errors.Join(m.MkdirAll("a"), m.MkdirAll("b"), m.MkdirAll("c")))
	create(t, m, "a/moved", 0)
	create(t, m, "c/unsynced", 0)
	check(t, errors.Join(m.Rename("a/moved", "b/moved"), m.SyncDir("b"), m.SyncDir("a")))
	got := outcomes(m, func(after *MemFS) string { return fmt.Sprint(slices.Sorted(maps.Keys(after.files))) })
	wantOutcomes(t, got, fmt.Sprint([]string{filepath.Join("b", "moved"), filepath.Join("c", "unsynced")}), fmt.Sprint([]string{filepath.Join("b", "moved")}))
}

func TestCrashAfterTearsTheWriteAndStopsEverything(t *testing.T) {
	m, f := durableFile(t, filled(PageSize, 'a'))
	_, err := m.Lock("f")
	check(t, err)
	m.CrashAfter(3)
	write(t, f, 0, filled(PageSize, 'b'))
	contents(t, m, "f") // reads do not count
	check(t, f.Sync())
	_, writeErr := f.WriteAt(filled(PageSize, 'c'), 0)
	_, readErr := f.ReadAt(make([]byte, 1), 0)
	for _, err := range []error{writeErr, readErr, f.Sync(), m.Remove("f")} {
		wantError(t, err, ErrPowerCut)
	}
	check(t, f.Close())

	after := m.Crash(keepAll)
	got := sectors(t, after)
	if !strings.Contains(got, "b") || !strings.Contains(got, "c") || strings.Contains(got, "a") {
		t.Fatalf("the page holds sectors %s, want a mix of b and c", got)
	}
	_, err = after.Lock("f")
	check(t, err)
	// The same seed repeats the crash, and what survived one crash is durable.
	wantOutcomes(t, []string{sectors(t, m.Crash(keepAll)), sectors(t, after.Crash(keepNone))}, got, got)
}

func TestInterruptedSyncPromisesNothing(t *testing.T) {
	m, f := durableFile(t, filled(SectorSize, 'a'))
	write(t, f, 0, filled(SectorSize, 'b'))
	m.CrashAfter(1)
	wantError(t, f.Sync(), ErrPowerCut)
	wantOutcomes(t, outcomes(m, func(after *MemFS) string { return sectors(t, after) }), "a", "b")
}

func TestWriteThroughMakesOnlyItsOwnWritesDurable(t *testing.T) {
	const grants = 8 // a seed
	before, _ := durableFile(t, filled(2*SectorSize, 'a'))
	want := func(m *MemFS, want ...string) {
		t.Helper()
		wantOutcomes(t, outcomes(m, func(after *MemFS) string { return sectors(t, after) }), want...)
	}
	open := func(seed uint64) (m *MemFS, plain, through File) {
		m = before.Crash(seed)
		return m, create(t, m, "f", 0), create(t, m, "f", WriteThrough)
	}
	b, c := filled(SectorSize, 'b'), filled(SectorSize, 'c')

	m, _, through := open(keepNone) // which ignores the flag
	write(t, through, 0, c)
	want(m, "aa", "ca")

	m, plain, through := open(grants)
	check(t, through.Sync())
	write(t, plain, 0, b)
	write(t, through, 2*SectorSize, c)
	check(t, through.Sync())
	want(m, "aac", "bac")

	m, plain, through = open(grants) // the first sync covers what a killed process left
	write(t, plain, 0, b)
	check(t, errors.Join(through.Sync(), through.Allocate(3*SectorSize), through.Sync()))
	want(m, "ba0")

	m, _, through = open(grants)
	m.CrashAfter(1)
	_, err := through.WriteAt(filled(2*SectorSize, 'c'), 0)
	wantError(t, err, ErrPowerCut)
	want(m, "aa", "ac", "ca", "cc")
}

func TestUnsyncedHistoryIsBounded(t *testing.T) {
	n := newInode(image{blocks: map[int64]*block{}})
	for size := range int64(2 * maxUnsynced) {
		n.record(change{kind: grow, size: size})
	}
	if len(n.unsynced) > maxUnsynced || n.unsynced[0].size != n.durable.size+1 {
		t.Fatalf("%d changes from size %d follow a durable size of %d", len(n.unsynced), n.unsynced[0].size, n.durable.size)
	}
}

func TestFaultFailsOneRequestOfABatch(t *testing.T) {
	m, f := durableFile(t, []byte("aaa"))
	broken, writes := errors.New("broken"), 0
	m.SetFault(func(op Op, path string) error {
		if writes++; op == OpWrite && path == "f" && writes == 2 {
			return broken
		}
		return nil
	})
	b := []byte("b")
	wantError(t, f.WriteBatch([]Request{{0, b}, {1, b}, {2, b}}), broken)
	m.SetFault(nil)
	if got := contents(t, m, "f"); string(got) != "bab" {
		t.Fatalf("the file holds %q", got)
	}
}

func BenchmarkMemFSWriteAndSync(b *testing.B) {
	const size = 64 << 20
	_, f := durableFile(b, make([]byte, size))
	record := make([]byte, 200)
	for offset := 0; b.Loop(); offset = (offset + len(record)) % size {
		write(b, f, int64(offset), record)
		check(b, f.Sync())
	}
}
