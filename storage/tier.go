package storage

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage/internal/redo"
	"github.com/tacetdb/tacet/wal"
)

// AttachSSD starts a cache on an SSD in place of any other, as [ssdext.Tier.Attach] does, while
// work goes on. If there was none, it can start warm only once a Checkpoint has followed.
func (db *DB) AttachSSD(o ssdext.Options) error { return db.tier.Attach(o) }

// DetachSSD writes the SSD's dirty pages to the disk and releases its file, if there is one.
func (db *DB) DetachSSD() error { return db.tier.Detach() }

// SetSSDCosts changes [ssdext.Options.Costs] for the cache that is attached, if any.
func (db *DB) SetSSDCosts(costs ssdext.Costs) { db.tier.SetCosts(costs) }

// SSDStats describes the SSD tier. Unlike Stats it takes constant time.
func (db *DB) SSDStats() ssdext.Stats { return db.tier.Stats() }

// openTier also writes the control file again. It comes before recovery, and before anything is added to the log.
func (db *DB) openTier() error {
	db.volume = &dataVolume{PageFile: device.NewPageFile(db.data), db: db}
	db.tier = ssdext.New(db.volume, ssdext.Origin{
		Token: db.control.token, WALEnd: db.log.Durable, Rebuild: db.rebuild, Logger: db.options.Logger,
	})
	db.closers = append(db.closers, db.tier)
	if o := db.options.SSD; o != nil {
		if err := db.tier.Resume(*o); err != nil {
			return err
		}
	}
	if db.control.isNew() {
		return nil
	}
	// Even if the token stays 0: what was read may be in one copy alone, or after a failed sync
	// only in the kernel's cache. The medium may then say that the database is still to be formatted.
	return db.tier.Checkpoint(func(token uint64) error {
		db.control.token = token
		return db.control.write(db.controlFile)
	})
}

// rebuild is recovery for some pages, while transactions go on. Each has changed since
// the last checkpoint began, so the log has its image and all that followed. If one has
// changed again in the pool, the disk gets a version that is early, but logged.
//
// It reads the log once for as many pages as it holds in memory: about an eighth of those
// that can change between checkpoints. A single pass would seek for nearly every record.
func (db *DB) rebuild(pages []device.PageID) error {
	db.recycling.Lock()
	defer db.recycling.Unlock()
	const minFrames, maxFrames = 16, 8192
	for part := range slices.Chunk(pages, int(min(max(db.options.CheckpointBytes/device.PageSize/8, minFrames), maxFrames))) {
		if err := db.failed(); err != nil {
			return err
		}
		if err := db.rebuildInMemory(part); err != nil {
			return db.fail(err)
		}
	}
	return nil
}

func (db *DB) rebuildInMemory(pages []device.PageID) (err error) {
	pool, err := buffer.New(db.volume, buffer.Options{Frames: len(pages), Tuning: buffer.Tuning{ACEOnDemand: true}})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, pool.Close()) }()
	pager, found := redo.NewPager(pool, nil, 0), make([]bool, len(pages))
	err = db.log.Replay(db.control.redo, func(_, end wal.LSN, record []byte) error {
		if len(record) == 0 || record[0] != redo.RecordKind {
			return nil
		}
		return pager.Replay(record, end, func(id device.PageID) bool {
			i, lost := slices.BinarySearch(pages, id)
			if lost {
				found[i] = true
			}
			return lost
		})
	})
	if err != nil {
		return err
	}
	if i := slices.Index(found, false); i >= 0 {
		return fmt.Errorf("%w: the log has no image of page %d", device.ErrCorrupt, pages[i])
	}
	return pool.Flush()
}
