package storage

import (
	"fmt"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/space"
)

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

func (v version) hasHeader() bool { return len(v) >= versionHeader || len(v) > 0 && v.is(flagFrozen) }

func (v version) isWellFormed() bool {
	return v.hasHeader() && (!v.is(flagLarge) || len(v.payload()) == chunkKeySize)
}
