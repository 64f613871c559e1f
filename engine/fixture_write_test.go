package engine_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/internal/format"
	"github.com/tacetdb/tacet/storage"
)

var writeFixture = flag.Bool("fixture.write", false, "write the fixture of the current format, unless it exists")

func fixturePath(number int) string { return fmt.Sprintf("testdata/format%d.tar.gz", number) }

func TestWriteFixture(t *testing.T) {
	if !*writeFixture {
		t.Skip("needs -fixture.write")
	}
	path := fixturePath(format.Number)
	if _, err := os.Stat(path); !errors.Is(err, os.ErrNotExist) {
		t.Fatalf("%s stands for databases that users have, and is never written again", path)
	}
	files := filesOf(t, format1().play(t))
	var archive bytes.Buffer
	zip := must(gzip.NewWriterLevel(&archive, gzip.BestCompression))
	out := tar.NewWriter(zip)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		insist(t, out.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: int64(len(files[name]))}))
		must(out.Write(files[name]))
	}
	insist(t, errors.Join(out.Close(), zip.Close(), os.MkdirAll("testdata", 0o750)))
	insist(t, os.WriteFile(path, archive.Bytes(), 0o600))
}

// play returns what a power cut leaves at the end of the history.
func (h *history) play(t *testing.T) *device.MemFS {
	fs := device.NewMemFS()
	o := fixtureOptions(fs, true)
	first := openFixture(t, o)
	first.run(h.settled...)
	first.close()

	f := openFixture(t, o)
	for range 3 { // fills the tier
		for _, k := range h.tables {
			if k.name != "main.recent" {
				f.rows("SELECT * FROM " + k.name)
			}
		}
	}
	loser, reader, dropper := f.another(), f.another(), f.another()
	loser.run("BEGIN")
	loser.run(h.unfinished[0]...)
	reader.run("BEGIN", "SELECT * FROM ledger")
	insist(t, f.engine.Checkpoint())
	f.run(h.committed...)
	loser.run(h.unfinished[1]...)
	creator := f.engine.Store().Begin(storage.ReadCommitted) // definitions run one at a time, and the one below drops
	must(creator.CreateTree())
	ctx, cancel := context.WithCancel(t.Context())
	dropped := make(chan error)
	go func() {
		_, err := dropper.conn.ExecContext(ctx, "DROP DATABASE spared")
		dropped <- err
	}()
	awaitLockWait(f.engine)
	f.run("UPDATE ledger SET entry = 'touched' WHERE id = 1", "UPDATE ledger SET entry = 'untouched' WHERE id = 1") // makes the log durable

	image := fs.Crash(1)
	if cancel(); <-dropped == nil {
		t.Fatal("the database was dropped")
	}
	for _, conn := range []*sql.Conn{f.conn, loser.conn, reader.conn, dropper.conn} {
		_ = conn.Close() // without power
	}
	_, _, _ = creator.Rollback(), f.db.Close(), f.engine.Close()
	return image
}

func fixtureOptions(fs device.FS, tier bool) engine.Options {
	// Segments of 1 MiB, and no checkpoint but those that are asked for.
	o := quietly(engine.Options{FS: fs, Pool: engine.MiB, CheckpointEvery: 8*engine.MiB - 1})
	if tier {
		o.SSD, o.SSDSize = "/tier", 512*engine.KiB
	}
	return o
}
