package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	iofs "io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/redo"
	"github.com/tacetdb/tacet/wal"
)

// A backup is what a crash could have left: a checkpoint, the data file as it was read at
// any times after that, and the log from the checkpoint to beyond the last of those reads.
// Each page that has changed since the checkpoint has an image in that log, so it does not
// matter if it was read torn, rested in the pool or on the SSD, or lay beyond the file's
// end. Every other page in use is on the data volume and at rest, and must be intact.
//
// The data file is named first and the control file last, and Open refuses the one without
// the other. The copy has an id of its own, so it never accepts the original's log.
type backup struct {
	ctx      context.Context
	progress func(stage string, done, total int64)
	db       *DB
	fs       device.FS
	dir      string
	control  control
	data     device.File
	whole    pageSet       // copied intact, or rebuilt by the log
	pages    device.PageID // copied so far
}

// BackupOptions configures a backup. The zero value is the default.
type BackupOptions struct {
	// FS holds the copy. The default is the operating system's.
	FS device.FS
	// Progress, if set, is told often how far each stage has got. The stages are named for
	// people, and may change. The backup waits for each call.
	Progress func(stage string, done, total int64)
}

// Backup makes a durable copy of the database in dir, which must be new or empty, while
// work goes on. The copy holds every commit from before the call, and has its log inside.
// Damage in the original fails it with [device.ErrCorrupt]. What a failed backup leaves does not open.
func (db *DB) Backup(ctx context.Context, dir string, o BackupOptions) error {
	if !db.enter() {
		return ErrClosed
	}
	defer db.leave()
	b := &backup{ctx: ctx, progress: o.Progress, db: db, fs: cmp.Or(o.FS, device.OS()), dir: dir}
	if err := b.run(); err != nil {
		return fmt.Errorf("back up to %s: %w", dir, err)
	}
	return nil
}

func (b *backup) run() (err error) {
	if err := errors.Join(b.interruption(), b.isEmptyBut()); err != nil {
		return err
	}
	if err := b.fs.MkdirAll(b.dir); err != nil {
		return err
	}
	owner, err := b.fs.Lock(filepath.Join(b.dir, lockName))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, owner.Close()) }()
	if err := b.isEmptyBut(lockName); err != nil { // another backup may have come between
		return err
	}
	if b.data, err = b.fs.Open(filepath.Join(b.dir, dataName), device.Create|device.Direct); err != nil {
		return err
	}
	if err = b.fs.SyncDir(b.dir); err == nil {
		err = b.copy()
	}
	if err != nil {
		b.discard()
	}
	return errors.Join(err, b.data.Close())
}

// discard gives back the space of a failed backup, which the original may need.
// The data file's name stays, so that Open refuses.
func (b *backup) discard() {
	_ = b.fs.Remove(filepath.Join(b.dir, controlName))
	_ = b.data.Truncate(0)
	names, _ := b.fs.List(b.logDir())
	for _, name := range names {
		_ = b.fs.Remove(filepath.Join(b.logDir(), name))
	}
}

func (b *backup) logDir() string { return filepath.Join(b.dir, "wal") }

func (b *backup) interruption() error { return cmp.Or(context.Cause(b.ctx), b.db.failed()) }

// proceed reports progress, and fails if the backup should not go on.
func (b *backup) proceed(stage string, done, total int64) error {
	if b.progress != nil {
		b.progress(stage, done, total)
	}
	return b.interruption()
}

func (b *backup) isEmptyBut(allowed ...string) error {
	names, err := b.fs.List(b.dir)
	if errors.Is(err, iofs.ErrNotExist) {
		return nil
	}
	if err == nil && !slices.Equal(names, allowed) {
		return errors.New("the directory is not empty")
	}
	return err
}

func (b *backup) copy() error {
	db := b.db
	_ = db.checkpointIf(db.canAffordCheckpoint) // only shortens the log to copy; a failure that matters stops the database
	db.checkpointing.Lock()
	b.control = db.control
	release := db.log.Hold(b.control.oldest.lsn)
	db.checkpointing.Unlock()
	defer release()
	b.control.id, b.control.token = rand.Uint64(), 0

	if err := b.copyData(); err != nil {
		return err
	}
	census, err := db.space.Census()
	if err != nil {
		return err
	}
	if err := db.log.Flush(db.log.End()); err != nil {
		return err
	}
	end, err := b.excuseLogged()
	if err != nil {
		return err
	}
	for _, id := range census.MapPages() {
		if err := b.require(id); err != nil {
			return err
		}
	}
	for id := range census.Unreached() {
		if err := b.require(id); err != nil {
			return err
		}
	}
	size, err := db.data.Size()
	if err != nil {
		return err
	}
	if err := errors.Join(b.data.Allocate(size), b.data.Sync()); err != nil {
		return err
	}
	from := b.control.oldest.lsn
	err = db.log.Copy(wal.CopyOptions{
		FS: b.fs, Dir: b.logDir(), DatabaseID: b.control.id, From: from, To: end,
		Progress: func(at wal.LSN) error { return b.proceed("bytes of log copied", int64(at-from), int64(end-from)) },
	})
	if err := cmp.Or(err, db.failed()); err != nil {
		return err
	}
	// A copy that loses the end of its log is refused. The end itself would mean a clean close.
	b.control.durable = max(b.control.durable, end-1)
	return createControl(b.fs, filepath.Join(b.dir, controlName), b.control)
}

func (b *backup) copyData() error {
	size, err := b.db.data.Size()
	if err != nil {
		return err
	}
	size -= size % device.PageSize
	if err := b.data.Allocate(size); err != nil {
		return err
	}
	buffer := device.Aligned(1 << 20)
	for offset := int64(0); offset < size; offset += int64(len(buffer)) {
		if err := b.proceed("pages copied", int64(b.pages), size/device.PageSize); err != nil {
			return err
		}
		chunk := buffer[:min(int64(len(buffer)), size-offset)]
		if _, err := b.db.data.ReadAt(chunk, offset); err != nil {
			return fmt.Errorf("read %s from page %d on: %w", dataName, b.pages, err)
		}
		for data := range slices.Chunk(chunk, device.PageSize) {
			if b.pages == 0 {
				clear(data)
				copy(data, dataHeader(b.control.id))
			} else if (device.Page{ID: b.pages, Data: data}).Verify() == nil {
				b.whole.add(b.pages)
			}
			b.pages++
		}
		if _, err := b.data.WriteAt(chunk, offset); err != nil {
			return err
		}
	}
	return nil
}

// excuseLogged notes the pages that the durable log rebuilds, and returns its end.
func (b *backup) excuseLogged() (end wal.LSN, err error) {
	from, durable := b.control.redo, b.db.log.Durable()
	err = b.db.log.Replay(from, func(start, next wal.LSN, record []byte) error {
		end = next
		err := b.proceed("bytes of log read", int64(start-from), int64(max(durable, end)-from))
		if err != nil || len(record) == 0 || record[0] != redo.RecordKind {
			return err
		}
		return b.db.pager.Replay(record, next, func(id device.PageID) bool {
			b.whole.add(id)
			return false
		})
	})
	return end, err
}

// require fails unless the backup can restore a page.
func (b *backup) require(id device.PageID) error {
	if b.whole.has(id) {
		return nil
	}
	return fmt.Errorf("%w: page %d of %s fails its checksum, is misplaced or is missing", device.ErrCorrupt, id, dataName)
}

// pageSet has a bit for each page.
type pageSet []uint64

func (s *pageSet) add(id device.PageID) {
	for int(id/64) >= len(*s) {
		*s = append(*s, 0)
	}
	(*s)[id/64] |= 1 << (id % 64)
}

func (s *pageSet) has(id device.PageID) bool {
	return int(id/64) < len(*s) && (*s)[id/64]&(1<<(id%64)) != 0
}
