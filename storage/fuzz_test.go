package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"log/slog"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

func fuzzedKey(i int) []byte { return fmt.Appendf(nil, "key%04d", i) }

// fuzzedImage returns the files of a closed database with inner nodes, leaves and a large value.
func fuzzedImage(t testing.TB) *device.MemFS {
	fs, f := device.NewMemFS(), &fixture{TB: t}
	f.open(smallOptions(fs))
	f.commit(func(tx *Tx) {
		for i := range 60 {
			f.ok(tx.Insert(ctx, f.tree, fuzzedKey(i), make([]byte, 300+i/59*9000)))
		}
	})
	f.ok(f.db.Close())
	return fs
}

func rewriteFile(t *testing.T, fs device.FS, name string, offset int64, size int, change func([]byte)) {
	f, b := &fixture{TB: t}, make([]byte, size)
	file, err := fs.Open("db/"+name, 0)
	f.ok(err)
	_, err = file.ReadAt(b, offset)
	f.ok(err)
	change(b)
	_, err = file.WriteAt(b, offset)
	f.ok(errors.Join(err, file.Close()))
}

// useDamaged reads, splits, merges, undoes and checks. Any step may fail, but none may panic or hang.
func useDamaged(fs device.FS) {
	o := smallOptions(fs)
	o.Logger = slog.New(slog.DiscardHandler)
	db, err := Open("db", o)
	if repanic(err); err != nil {
		return
	}
	defer func() { repanic(db.Close()) }()
	tree, err := db.Tree(CatalogTree)
	if err != nil {
		return
	}
	for _, end := range []func(*Tx) error{(*Tx).Rollback, (*Tx).Commit} {
		tx := db.Begin(RepeatableRead)
		view := tx.Snapshot()
		for i := range 60 {
			if i < 8 {
				_ = tx.Update(ctx, tree, fuzzedKey(i), make([]byte, 3000))
			} else {
				_ = tx.Delete(ctx, tree, fuzzedKey(i))
			}
		}
		_, _ = contents(view, tree, nil, nil)
		_, _ = tree.Estimate(fuzzedKey(5), fuzzedKey(50))
		cursor := view.Cursor(tree)
		for cursor.ScanReverse(nil, nil); cursor.Next(); {
		}
		view.Close()
		_ = end(tx)
	}
	_ = db.check()
}

// repanic keeps a panic under a latch, which only stops the database, from passing for damage.
func repanic(err error) {
	if err != nil && strings.Contains(err.Error(), "internal error") {
		panic(err)
	}
}

// FuzzPage overwrites part of a page in use, and seals it again.
func FuzzPage(f *testing.F) {
	ids := []device.PageID{1, 32, 33, 34, 35, 36, 37, 38}
	for which := range uint8(len(ids)) {
		for _, at := range []uint16{8, 16, 17, 18, 20, 24, 28, 30, 36, 40, 7860, 7870, 8180} {
			f.Add(which, at, []byte{0xff, 0x7f})
		}
	}
	f.Add(uint8(7), uint16(16), []byte{0xa9, 0xff, 0x7f}) // of no known kind, and the neighbour in a merge
	image := fuzzedImage(f)
	f.Fuzz(func(t *testing.T, which uint8, at uint16, patch []byte) {
		fs, id := image.Crash(0), ids[int(which)%len(ids)]
		rewriteFile(t, fs, dataName, int64(id)*device.PageSize, device.PageSize, func(b []byte) {
			copy(b[at%device.PageSize:], patch)
			device.Page{ID: id, Data: b}.Seal()
			_ = verifyPage(b) // the pool would hide its panic
		})
		useDamaged(fs)
	})
}

// FuzzControl overwrites part of both copies of the checkpoint, and corrects their checksums.
func FuzzControl(f *testing.F) {
	for at := uint8(8); at < controlSize; at += 4 {
		f.Add(at, []byte{0, 0, 0, 0})
		f.Add(at, []byte{0xff, 0xff, 0xff, 0xff})
	}
	image := fuzzedImage(f)
	f.Fuzz(func(t *testing.T, at uint8, patch []byte) {
		fs := image.Crash(0)
		rewriteFile(t, fs, controlName, 0, 2*device.BlockSize, func(b []byte) {
			copy(b[at%controlSize:controlSize], patch)
			binary.LittleEndian.PutUint32(b[controlSize-4:], crc32.Checksum(b[:controlSize-4], castagnoli))
			copy(b[device.BlockSize:], b[:controlSize])
		})
		useDamaged(fs)
	})
}

// FuzzRecovery ends the log with a transaction's real records, and then any record: of redo or of undo.
func FuzzRecovery(f *testing.F) {
	image := fuzzedImage(f)
	interrupted := func(t testing.TB, last func(*DB) []byte) *device.MemFS {
		fs, x := image.Crash(0), &fixture{TB: t}
		x.open(smallOptions(fs))
		tx := x.begin()
		x.ok(tx.Update(ctx, x.tree, fuzzedKey(1), []byte("short")))
		x.ok(tx.Delete(ctx, x.tree, fuzzedKey(2)))
		x.ok(tx.Insert(ctx, x.tree, []byte("key0001+"), []byte("new")))
		_, end, err := x.db.log.Append(last(x.db))
		x.ok(errors.Join(err, x.db.log.Flush(end)))
		survivor := fs.Crash(0)
		_, _ = tx.Rollback(), x.db.Close()
		return survivor
	}
	interrupted(f, func(db *DB) []byte {
		if err := errors.Join(db.log.Flush(db.log.End()), db.log.Replay(db.openedAt, func(_, _ wal.LSN, record []byte) error {
			f.Add(bytes.Clone(record))
			return nil
		})); err != nil {
			f.Fatal(err)
		}
		return []byte{recordCheckpoint}
	})
	f.Fuzz(func(t *testing.T, record []byte) {
		useDamaged(interrupted(t, func(*DB) []byte { return record[:min(len(record), 1<<15)] }))
	})
}
