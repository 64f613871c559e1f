package engine

import (
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage"
)

// Stats are an engine's counters since Open, and the levels of the moment.
type Stats struct {
	// Uptime is the time since Open.
	Uptime time.Duration
	// SQL counts sessions and statements.
	SQL sql.Stats
	// Storage counts transactions, the log and, in its Pool, the DRAM bufferpool.
	Storage storage.Stats
	// SSD counts the pages of the SSD tier.
	SSD ssdext.Stats
	// IO counts the requests to each device.
	IO IOStats
}

// IOStats are the requests for the data, the SSD tier and the log. Disk leaves out the
// log, even where the two share a device.
type IOStats struct{ Disk, SSD, WAL device.Stats }

// Stats returns the counters. They are not read at a single instant.
func (e *Engine) Stats() Stats {
	return Stats{
		Uptime: device.RealClock().Now().Sub(e.opened), SQL: e.sql.Stats(), Storage: e.store.Stats(), SSD: e.store.SSDStats(),
		IO: IOStats{Disk: e.disk.meter.Stats(), SSD: e.ssd.meter.Stats(), WAL: e.wal.meter.Stats()},
	}
}

// Extents visits the extents of all tables and their indexes in disk order, and says where their
// pages are cached. It does no I/O, and other work goes on meanwhile.
func (e *Engine) Extents(visit func(database, table string, extent storage.Extent)) {
	e.sql.Extents(visit)
}
