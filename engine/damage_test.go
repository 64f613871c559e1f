package engine_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/ssdext"
)

var damageSeeds = flag.Int("damage.seeds", 3, "how often to damage each file in each way")

// usedUnits returns the offsets of the pieces of a file that are not all zeros.
func usedUnits(contents []byte, size int) (offsets []int) {
	zeros := make([]byte, size)
	for at := 0; at+size <= len(contents); at += size {
		if !bytes.Equal(contents[at:at+size], zeros) {
			offsets = append(offsets, at)
		}
	}
	return offsets
}

// spoil flips a bit, or writes one piece of the file in the place of another.
func spoil(fs device.FS, path string, unit int, misdirect bool, random *rand.Rand) string {
	f := must(fs.Open(path, 0))
	defer f.Close()
	contents := make([]byte, must(f.Size()))
	must(f.ReadAt(contents, 0))
	used := usedUnits(contents, unit)
	from, to := used[random.IntN(len(used))], used[random.IntN(len(used))]
	if misdirect {
		must(f.WriteAt(contents[from:from+unit], int64(to)))
		return fmt.Sprintf("%s has at %d what belongs at %d", path, to, from)
	}
	to += random.IntN(unit)
	must(f.WriteAt([]byte{contents[to] ^ 1<<random.IntN(8)}, int64(to)))
	return fmt.Sprintf("%s has a flipped bit at %d", path, to)
}

// crashedShelf returns a database that lost power, with committed work in its log.
// Without a checkpoint, recovery needs all of that log, which fits into one segment.
func crashedShelf(t *testing.T, mode string, checkpoint bool) (*device.MemFS, shelf) {
	image := device.NewMemFS()
	o := shelfOptions(newFaultyDisk(image), mode)
	o.CheckpointEvery = 16 * engine.MiB
	s := newShelf(t, o)
	for range 3 { // warms the tier
		s.verify()
	}
	if checkpoint {
		s.ok(s.engine.Checkpoint())
	}
	s.ok(s.edit(relabel(20, 2400)))
	// Damage in the last write of the log passes for a torn end, so that write changes no row.
	must(s.db.Exec("CREATE DATABASE last"))
	image.Crash(0)
	_ = s.close() // without power
	return image, s.model
}

// meetDamage reads everything, and returns the first failure.
func meetDamage(t *testing.T, fs *device.MemFS, mode string, model shelf, what string) error {
	s, err := openShelf(t, shelfOptions(newFaultyDisk(fs), mode), model)
	if err != nil {
		return err
	}
	got, err := readShelf(s.db)
	if !model.agrees(got, err) {
		t.Errorf("%s: a wrong answer of %d rows, with error %v", what, len(got), err)
	}
	return errors.Join(err, check(s.engine), s.close())
}

func TestDamageIsNeverReturnedAsRows(t *testing.T) {
	type target struct {
		file, tierMode string
		unit           int
		names          []string // one of which the error has; without any, there must be no error
	}
	targets := []target{
		{"/db/tacet.data", "", device.PageSize, []string{"page ", "tacet.data"}},
		{"/db/wal", "", device.SectorSize, []string{"LSN ", ".wal"}},
		{"/db/tacet.control", "", 16, nil},
	}
	seeds := *damageSeeds
	if testing.Short() {
		targets, seeds = targets[:1], 2
	} else {
		for _, mode := range ssdext.ModeNames() {
			targets = append(targets, target{"/tier", mode, device.PageSize, nil})
		}
	}
	for _, c := range targets {
		t.Run(c.file[1:]+" "+c.tierMode, func(t *testing.T) {
			image, model := crashedShelf(t, c.tierMode, c.file != "/db/wal")
			reported := 0
			for seed := range 2 * seeds {
				fs, path, random := image.Crash(0), c.file, rand.New(rand.NewPCG(uint64(seed), 0))
				if path == "/db/wal" {
					path += "/" + must(fs.List(path))[0] // the rest are spares
				}
				what := spoil(fs, path, c.unit, seed%2 == 1, random)
				err := meetDamage(t, fs, c.tierMode, model, what)
				if err == nil {
					continue // nothing needed that piece, or it had a copy
				}
				reported++
				named := false
				for _, name := range c.names {
					named = named || strings.Contains(err.Error(), name)
				}
				if !named || !errors.Is(err, device.ErrCorrupt) {
					t.Errorf("%s: %v", what, err)
				}
			}
			if t.Logf("%d of %d reported", reported, 2*seeds); reported == 0 && c.names != nil {
				t.Error("no damage was met")
			}
		})
	}
}

// A tier that is in use may hold the only copy of a page outside the log.
func TestDamageToALiveTierIsRepaired(t *testing.T) {
	modes := ssdext.ModeNames()
	if testing.Short() {
		modes = modes[:1]
	}
	for _, mode := range modes {
		fs := device.NewMemFS()
		o := shelfOptions(newFaultyDisk(fs), mode)
		o.CheckpointEvery = 16 * engine.MiB
		s, random := newShelf(t, o), rand.New(rand.NewPCG(1, 0))
		for round := 0; s.engine.Stats().SSD.Errors == 0; round++ {
			if round == 20 {
				t.Fatalf("%s: the tier noticed no damage", mode)
			}
			s.ok(s.edit(relabel(2, 2500-round)))
			for i := range 10 {
				spoil(fs, "/tier", device.PageSize, i%2 == 1, random)
			}
			s.verify()
		}
		s.ok(errors.Join(check(s.engine), s.close()))
	}
}

// spillSpoiler flips a bit in whatever is read from a temporary file.
type spillSpoiler struct{ device.FS }

type spoiledFile struct{ device.File }

func (s spillSpoiler) Open(path string, flags device.OpenFlag) (device.File, error) {
	f, err := s.FS.Open(path, flags)
	if err == nil && strings.HasPrefix(filepath.ToSlash(path), "/db/tmp/") {
		f = spoiledFile{f}
	}
	return f, err
}

func (f spoiledFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.File.ReadAt(p, offset)
	p[len(p)/2] ^= 1
	return n, err
}

func TestDamageToASpillFileIsReported(t *testing.T) {
	s := newShelf(t, shelfOptions(spillSpoiler{newFaultyDisk(device.NewMemFS())}, ""))
	got, err := readShelf(s.db)
	if !s.model.agrees(got, err) || !errors.Is(err, device.ErrCorrupt) || !strings.Contains(err.Error(), "temporary file") {
		t.Errorf("%d rows, and error %v", len(got), err)
	}
	s.ok(s.close())
}
