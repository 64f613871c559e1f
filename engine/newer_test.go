package engine_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/storage"
)

const firstSegment = "db/wal/000000000000.wal"

// smallDatabase returns the files of one database, as a power cut leaves them and as a close does.
func smallDatabase(t *testing.T) (crashed, closed fileSet) {
	fs := device.NewMemFS()
	f := openFixture(t, fixtureOptions(fs, true))
	f.run("CREATE TABLE t (a INT)", "INSERT INTO t VALUES (7)")
	crashed = filesOf(t, fs)
	f.close()
	return crashed, filesOf(t, fs)
}

// stamped returns the files with the stamp of format 2 at some offsets of one.
func (files fileSet) stamped(name string, offsets ...int) fileSet {
	files = maps.Clone(files)
	files[name] = bytes.Clone(files[name])
	for _, at := range offsets {
		stamp := files[name][at:]
		binary.LittleEndian.PutUint32(stamp[8:], 2)
		binary.LittleEndian.PutUint32(stamp[12:], crc32.Checksum(stamp[:12], crc32.MakeTable(crc32.Castagnoli)))
	}
	return files
}

func (files fileSet) without(names ...string) fileSet {
	files = maps.Clone(files)
	for _, name := range names {
		delete(files, name)
	}
	return files
}

// withCatalogRecord returns the files of a closed database with one record of its catalog replaced.
func (files fileSet) withCatalogRecord(t *testing.T, key, value string) fileSet {
	fs := files.mount(t)
	store := must(storage.Open("/db", storage.Options{FS: fs, PoolBytes: 1 << 20}))
	tx := store.Begin(storage.ReadCommitted)
	insist(t, errors.Join(tx.Update(t.Context(), must(store.Tree(storage.CatalogTree)), []byte(key), []byte(value)), tx.Commit(), store.Close()))
	return filesOf(t, fs)
}

func expectNewer(t *testing.T, files fileSet, what string, tier bool) {
	for _, mustExist := range []bool{false, true} {
		fs := files.mount(t)
		o := fixtureOptions(fs, tier)
		o.MustExist = mustExist
		e, err := engine.Open("/db", o)
		if err == nil {
			t.Fatalf("it opens, and closes with %v", e.Close())
		}
		if !errors.Is(err, engine.ErrNewerFormat) || errors.Is(err, device.ErrCorrupt) ||
			!strings.Contains(err.Error(), what+" has format 2, and this Tacet reads format 1") {
			t.Errorf("got error %v", err)
		}
		if !maps.EqualFunc(filesOf(t, fs), files, bytes.Equal) {
			t.Error("the files have changed")
		}
	}
}

func TestANewerDatabaseIsRefusedAndUntouched(t *testing.T) {
	const control, data = "db/tacet.control", "db/tacet.data"
	crashed, closed := smallDatabase(t)
	catalog := closed.withCatalogRecord(t, "\x00", `{"format":2,"counters":"elsewhere"}`)
	for name, c := range map[string]struct {
		files fileSet
		what  string
	}{
		"control":                 {crashed.stamped(control, 0, 4096), "tacet.control"},
		"first copy of control":   {crashed.stamped(control, 0), "tacet.control"},
		"second copy of control":  {crashed.stamped(control, 4096), "tacet.control"},
		"nothing but control":     {fileSet{control: crashed.stamped(control, 0)[control][:16]}, "tacet.control"},
		"data":                    {crashed.stamped(data, 0), "tacet.data"},
		"data without control":    {crashed.stamped(data, 0).without(control), "tacet.data"},
		"log":                     {crashed.stamped(firstSegment, 0), ".wal"},
		"catalog, behind control": {catalog.stamped(control, 0, 4096), "tacet.control"},
	} {
		t.Run(name, func(t *testing.T) {
			expectNewer(t, c.files, c.what, true)
			expectNewer(t, c.files.without("db/tacet.lock", "db/wal/lock", "tier"), c.what, true)
		})
	}
	// No release leaves this, since the control file is raised first. A tier would get a new token.
	t.Run("catalog alone", func(t *testing.T) { expectNewer(t, catalog, "the catalog", false) })
}

func TestANewerDatabaseKeepsNoCalibration(t *testing.T) {
	_, closed := smallDatabase(t)
	dir := t.TempDir()
	insist(t, os.WriteFile(filepath.Join(dir, "tacet.control"), closed.stamped("db/tacet.control", 0)["db/tacet.control"], 0o600))
	kept, err := engine.KeepCalibration(dir, device.Calibration{Direct: true})
	if names := must(os.ReadDir(dir)); kept || !errors.Is(err, engine.ErrNewerFormat) || len(names) != 1 {
		t.Errorf("kept: %t, with error %v and files %v", kept, err, names)
	}
}

func TestADamagedNumberIsNoNewerFormat(t *testing.T) {
	for _, name := range []string{"db/tacet.control", "db/tacet.data", firstSegment} {
		files, _ := smallDatabase(t)
		files[name][8] ^= 2
		o := fixtureOptions(files.mount(t), false)
		if name == "db/tacet.control" { // which has another copy
			f := openFixture(t, o)
			f.expect("SELECT a FROM t", rowsOf("7"))
			f.close()
		} else if _, err := engine.Open("/db", o); !errors.Is(err, device.ErrCorrupt) || errors.Is(err, engine.ErrNewerFormat) {
			t.Errorf("%s: got error %v", name, err)
		}
	}
}

func TestAnUnknownFieldOfTheCatalogIsNotIgnored(t *testing.T) {
	_, closed := smallDatabase(t)
	files := closed.withCatalogRecord(t, "main\x01", `{"database":{"name":"main","collation":1,"read_only":true}}`)
	if _, err := engine.Open("/db", fixtureOptions(files.mount(t), false)); err == nil || !strings.Contains(err.Error(), "read_only") {
		t.Errorf("got error %v", err)
	}
}

func TestANewerTierIsLeftAlone(t *testing.T) {
	crashed, _ := smallDatabase(t)
	files := crashed.stamped("tier", 0)
	fs := files.mount(t)
	var log strings.Builder
	o := fixtureOptions(fs, true)
	o.Logger = slog.New(slog.NewTextHandler(&log, nil))
	f := openFixture(t, o)
	f.expect("SELECT a FROM t", rowsOf("7"))
	if err := f.engine.ChangeSSD(func(*engine.Options) {}); !errors.Is(err, engine.ErrNewerFormat) {
		t.Errorf("attaching it gives error %v", err)
	}
	f.close()
	if !strings.Contains(log.String(), "has format 2, and this Tacet reads format 1") {
		t.Errorf("the log says: %s", &log)
	}
	if !bytes.Equal(filesOf(t, fs)["tier"], files["tier"]) {
		t.Error("the tier's file has changed")
	}
}
