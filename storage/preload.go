package storage

import "github.com/tacetdb/tacet/device"

// PreloadKeys is the most keys that are worth giving to one Preload.
const PreloadKeys = device.ExtentPages

// Misses counts the pages that the pool has read for anyone. While it stands still, Preload has nothing to gain.
func (v *View) Misses() int64 { return v.db.pager.Pool.Misses() }

// Preload reads at once the pages that Gets or Scans from these keys would read in turn.
// It does not move the cursor.
func (c *Cursor) Preload(keys [][]byte) {
	if c.view.canRead(c.tree) == nil {
		c.tree.rows.Preload(keys, &c.finger)
	}
}
