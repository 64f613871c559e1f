package storage

import (
	"fmt"
	"sync"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/space"
)

// This file is what the database adds to the way of a page: pool, verifiedStore, tier, dataVolume.

// verifiedStore keeps a page that is sealed but malformed out of the pool. Those who
// use a page trust its layout, and do so under latches that a panic would leave held.
type verifiedStore struct{ *ssdext.Tier }

func (s verifiedStore) ReadPages(pages []device.Page) error {
	if err := s.Tier.ReadPages(pages); err != nil {
		return err
	}
	for _, p := range pages {
		if err := verifyPage(p.Data); err != nil {
			return fmt.Errorf("%w: page %d: %w", device.ErrCorrupt, p.ID, err)
		}
	}
	return nil
}

func verifyPage(p page.Page) error {
	if p.Kind() != page.Node {
		return nil
	}
	if err := p.CheckNode(); err != nil {
		return err
	}
	if holdsRows := p.Level() == 0 && p.Tag()%space.HomePages == 0; holdsRows {
		for slot := range p.Count() {
			if _, value := p.Cell(slot); !version(value).isWellFormed() {
				return fmt.Errorf("cell %d is not a row", slot)
			}
		}
	}
	return nil
}

// dataVolume is the data file under the tier. A checkpoint is not the only one to sync it,
// and the kernel reports lost pages only once, so a failure stops the database whoever meets it.
type dataVolume struct {
	*device.PageFile
	db      *DB
	syncing sync.Mutex
}

func (v *dataVolume) Sync() error {
	v.syncing.Lock()
	defer v.syncing.Unlock()
	if err := v.db.failed(); err != nil {
		return err
	}
	if err := v.PageFile.Sync(); err != nil {
		return v.db.fail(err)
	}
	return nil
}
