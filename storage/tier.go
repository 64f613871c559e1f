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

// Tier returns the SSD tier, which exists even without a cache. It closes with the database.
func (db *DB) Tier() *ssdext.Tier { return db.tier }

// openTier comes before recovery, and before anything is added to the log.
func (db *DB) openTier() error {
	db.rebuildFrom = db.control.redo
	db.tier = ssdext.New(device.NewPageFile(db.data), ssdext.Origin{
		Token: db.control.token, LogEnd: func() uint64 { return uint64(db.log.Durable()) },
		Rebuild: db.rebuild, Logger: db.options.Logger,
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
	return db.tier.Checkpoint(func(token uint64) error {
		if token == db.control.token {
			return nil // there was no cache, and there is none
		}
		db.control.token = token
		return db.control.write(db.controlFile)
	})
}

// rebuildFrames bounds the memory of a rebuild.
const rebuildFrames = 1024

// rebuild is recovery for a few pages, while transactions go on. Each has changed since
// the last checkpoint began, so the log has its image and all that followed. If one has
// changed again in the pool, the disk gets a version that is early, but logged.
func (db *DB) rebuild(pages []device.PageID) (err error) {
	db.recycling.Lock()
	defer db.recycling.Unlock()
	pool, err := buffer.New(device.NewPageFile(db.data), buffer.Options{Frames: rebuildFrames, Tuning: buffer.Tuning{Concurrency: 32}})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, pool.Close()) }()
	pager, found := redo.NewPager(pool, nil, 0), make([]bool, len(pages))
	err = db.log.Replay(db.rebuildFrom, func(_, end wal.LSN, record []byte) error {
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
	if i := slices.Index(found, false); err == nil && i >= 0 {
		err = fmt.Errorf("%w: the log has no image of page %d", device.ErrCorrupt, pages[i])
	}
	if err == nil {
		err = pool.Flush()
	}
	if err != nil {
		return db.fail(err) // the sync may be what failed
	}
	return nil
}
