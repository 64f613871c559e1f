package engine

import (
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage"
)

// Stats are the counters of every tier and device, since Open.
type Stats struct {
	Uptime time.Duration
	SQL    sql.Stats
	// Storage counts transactions, the log and, in its Pool, the DRAM tier.
	Storage storage.Stats
	Tier    ssdext.Stats
	// Disk leaves out the log, even where the two share a device.
	Disk, SSD, Log device.Stats
}

// Stats returns the counters. They are not read at a single instant.
func (e *Engine) Stats() Stats {
	s := Stats{
		Uptime: device.RealClock().Now().Sub(e.opened), SQL: e.sql.Stats(), Storage: e.store.Stats(), Tier: e.store.Tier().Stats(),
		Disk: e.disk.meter.Stats(), SSD: e.ssd.meter.Stats(), Log: e.log.meter.Stats(),
	}
	return s
}

// Extents visits the extents of all tables and their indexes in disk order, and says where their
// pages are cached. It does no I/O, and other work goes on meanwhile.
func (e *Engine) Extents(visit func(database, table string, extent storage.Extent)) {
	e.sql.Extents(visit)
}
