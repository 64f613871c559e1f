package storage

import (
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
)

// PreloadKeys is the most keys that are worth giving to one Preload.
const PreloadKeys = device.ExtentPages

// ShouldPreload reports whether the pool has read any page since the last time that this was asked.
func (t *Tree) ShouldPreload() bool {
	misses := t.db.pager.Pool.Misses()
	return t.missesSeen.Load() != misses && t.missesSeen.Swap(misses) != misses
}

// Preload reads at once the pages that reading or locking these keys would read in turn.
// It is only a hint: whoever needs a page that it could not read hears why.
func (t *Tree) Preload(keys [][]byte) (pages buffer.Tally) {
	pages, _ = survey(t, func() (buffer.Tally, error) { return t.rows.Preload(keys), nil })
	return pages
}
